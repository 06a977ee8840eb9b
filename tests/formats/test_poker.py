import pytest

import sparring

LEDUC = """\
# Leduc hold'em
GAMEDEF
limit
numPlayers = 2
numRounds = 2
blind = 1 1
raiseSize = 2 4
firstPlayer = 1 1
maxRaises = 2 2
numSuits = 2
numRanks = 3
numHoleCards = 1
numBoardCards = 0 1
END GAMEDEF
"""
KUHN = "gamedef\r\nLIMIT \r\nnumplayers 2\r\nnumrounds=1\r\nblind 1 1\r\nraisesize 1\r\n" + (
    "maxraises 1\r\nnumsuits 1\r\nnumranks 3\r\nnumholecards 1\r\nend gamedef\r\n"
)


def saved(folder, text, name="poker.game"):
    (path := folder / name).write_bytes(text.encode())
    return path


@pytest.mark.parametrize(("text", "value"), [(KUHN, -1 / 18), (LEDUC, -0.0856)])
def test_a_definition_has_the_value_of_its_game(tmp_path, text, value):
    assert sparring.solve(saved(tmp_path, text)).payoffs[0] == pytest.approx(value, abs=2e-3)


def test_no_limit_allows_every_size_of_bet(tmp_path):
    text = KUHN.replace("LIMIT", "nolimit").replace("raisesize 1", "stack 6 6")
    first = sparring.solve(saved(tmp_path, text)).decisions[0][0]
    assert len(first.actions) == 1 + 5  # a check, or a bet of 1 to 5


def test_a_run_needs_the_definition_no_more(tmp_path):
    path = saved(tmp_path, KUHN)
    sparring.run(path, "nash", iterations=1, out=tmp_path / "run")
    path.unlink()
    assert sparring.resume(tmp_path / "run", 20).regret < 1e-6


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("numRanks = 3", "numRank = 3", 'Did you mean "numranks"'),
        ("numRanks = 3", "", "does not give numRanks"),
        ("numRanks = 3", "numRanks = many", "line 11"),
        ("numRanks = 3", "numRanks = 14", "from 1 to 13"),
        ("numRanks = 3", "numRanks = 1", "too few cards"),
        ("numPlayers = 2", "numPlayers = 1", "from 2 to 10"),
        ("raiseSize = 2 4", "raiseSize = 2", "too few numbers for raiseSize"),
        ("firstPlayer = 1 1", "firstPlayer = 1 3", "from 1 to 2"),
        ("limit", "nolimit", "does not give stack"),
    ],
)
def test_a_bad_definition_is_refused(tmp_path, old, new, message):
    with pytest.raises(sparring.InputError, match=message):
        sparring.solve(saved(tmp_path, LEDUC.replace(old, new)))


def dealt(hands):
    lines = [f"STATE:{at}:cr20c:Ks|Qh:{won}:{names}" for at, (won, names) in enumerate(hands)]
    return "\n".join(["# name/game/hands/seed m kuhn.game 4 0", *lines, "SCORE:1|-1:a|b", ""])


def test_a_dealers_log_goes_by_the_chips(tmp_path):
    hands = [("-1|1", "big_v2.1|small"), ("1|-1", "small|big_v2.1"), ("-9.5|9.5", "small|big_v2.1")]
    saved(tmp_path, dealt(hands), "first.log")
    saved(tmp_path, dealt(hands), "second.log")
    result = sparring.rank(tmp_path)
    assert dict(zip(result.strategies, result.points, strict=True)) == {
        "big_v2.1": 15,
        "small": -15,
    }


def test_a_log_may_have_more_seats(tmp_path):
    hands = [("4|-1|-3", "a|b|c"), ("-2|0|2", "b|c|a"), ("1|1|-2", "c|a|b")]
    result = sparring.rank(saved(tmp_path, dealt(hands), "three.log"))
    assert dict(zip(result.strategies, result.points, strict=True)) == {"a": 7, "b": -5, "c": -2}


def test_a_hand_that_was_cut_short_is_named(tmp_path):
    with pytest.raises(sparring.InputError, match="line 3: this is not a hand"):
        sparring.rank(saved(tmp_path, dealt([("1|-1", "a|b"), ("1|-1", "b")]), "cut.log"))
