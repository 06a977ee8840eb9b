import io
import itertools
import re

import pyspiel
import pytest

import sparring
from sparring.games.openspiel.person import Table, _ask


@pytest.fixture(scope="module")
def kuhn():
    return sparring.run("kuhn_poker", "nash", iterations=8)


@pytest.fixture
def typing(monkeypatch):
    return lambda text: monkeypatch.setattr("sys.stdin", io.StringIO(text))


class Scripted:
    def __init__(self, *actions):
        self.actions = itertools.cycle(actions)

    def step(self, state):
        return next(self.actions)


def test_a_seed_repeats_a_game_and_the_solution_plays_the_other_seat(kuhn, typing, capsys):
    def episode(seed):
        typing("bet\n")
        return sparring.play(kuhn, seed=seed), capsys.readouterr().out

    episodes = [episode(seed) for seed in range(30)]
    assert episode(3) == episodes[3]
    for payoff, shown in episodes:  # the highest card wins a call or a fold
        card, answer = re.search(r"^(\d)b([pb])$", shown, re.MULTILINE).groups()
        assert payoff == (1 if answer == "p" else 2 if card == "2" else payoff)
        assert f"Your payoff is {payoff:g}." in shown
    assert {payoff for payoff, _ in episodes} == {-2, 1, 2}


def test_what_is_shown_does_not_depend_on_the_others_card(typing, capsys):
    game, shown = pyspiel.load_game("kuhn_poker"), set()
    for seed in range(40):
        typing("Pass\n")
        assert Table(game, 1, {0: Scripted(1)}, seed).play() == -1
        shown.add(capsys.readouterr().out)
    assert len(shown) == 3  # one for each of the seat's own cards, out of six deals


@pytest.mark.parametrize(
    ("name", "moves"),
    [("phantom_ttt", [(0, 1), (6, 7)]), ("matrix_rps", [(0,), (2,)]), ("oshi_zumo", [(1,), (9,)])],
)
def test_hidden_and_simultaneous_moves_are_not_given_away(name, moves, typing, capsys):
    shown = set()
    for hidden in moves:
        typing("4\n" if name == "phantom_ttt" else "")
        assert Table(pyspiel.load_game(name), 1, {0: Scripted(*hidden)}, 0).play() is None
        shown.add(capsys.readouterr().out)
    assert len(shown) == 1


def test_a_private_deal_is_not_told_even_if_the_game_declares_perfect_information(typing, capsys):
    typing("")
    Table(pyspiel.load_game("coin_game"), 0, {1: Scripted(0)}, 0).play()
    assert "Chance" not in capsys.readouterr().out


def test_open_moves_are_told(typing, capsys):
    typing("paper\n")
    assert Table(pyspiel.load_game("matrix_rps"), 1, {0: Scripted(0)}, 0).play() == 1
    assert "Seat 1 plays Rock" in capsys.readouterr().out


def test_a_simultaneous_tree_is_played_in_its_own_form(typing):
    result = sparring.run("goofspiel(num_cards=3,imp_info=true)", iterations=2)
    typing("0\n1\n2\n")
    assert sparring.play(result, seat=2, seed=0) in (-1, 0, 1)


def test_bad_input_is_asked_again(typing, capsys):
    typing("\n7\n-1\n\x1b[2J\n²\n  bET \n")
    assert _ask({0: "Pass", 1: "Bet"}) == 1
    shown = capsys.readouterr().out
    assert (shown.count("Type a move's name"), "\x1b" in shown) == (5, False)
    typing("1\n#1\nquit\n")
    assert [_ask({0: "1", 1: "2"}) for _ in range(3)] == [0, 1, None]


def test_a_seat_or_a_game_that_cannot_be_played_is_refused(kuhn):
    with pytest.raises(sparring.InputError, match="seat"):
        sparring.play(kuhn, seat=3)
    with pytest.raises(sparring.InputError, match="Only an OpenSpiel game"):
        sparring.play(sparring.run("closed_game", iterations=1))
