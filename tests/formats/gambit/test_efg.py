import json
import random
import re

import pyspiel
import pytest
from support.trees import as_efg, random_tree

import sparring
from sparring import InputError
from sparring.formats.gambit.efg import parse_efg, read_efg
from sparring.games.tree.gambit import GambitGame
from sparring.games.tree.game import TreeGame

HEAD = 'EFG 2 R "" { "A" "B" }\n'
MOVE = 'p "" 1 1 "" { "l" "r" } 0\n'
END = 't "" 0\n'


def test_every_part_of_the_format_is_read():
    form = parse_efg(
        "a.efg",
        r"""EFG 2 D "a \"title\"" { "Ann \"A\"" "" "C" } "a comment
        of two lines"
        c "" 1 "" { "" .25 "" 3/4 } 7 "toll" { -1 0, 1e1 }
        p "" 1 5 "hers" { "same" "same" } 0
        t "" 0
        t "" 2 "" { 1/2 2 -3 }
        p "" 1 5 7
        t "" 2
        t "" 7 "toll"
        """,
    )
    assert form.players == ['Ann "A"', "", "C"]
    assert form.nodes[0].probabilities == [0.25, 0.75]
    assert form.nodes[1] is form.nodes[4]
    assert form.nodes[1].actions == ["same", "same"]
    assert form.returns == [(-1, 0, 10), (-0.5, 2, 7), (-1.5, 2, 17), (-3, 0, 30)]
    assert form.line_of(4) == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" ", "line 1: found the end of the file in place of the opening words"),
        ('NFG 1 R "" { "A" "B" }', 'line 1: found "NFG"'),
        ('EFG 2 R "" { "A" }\n' + END, "line 1: the game has only one player"),
        (HEAD + MOVE + END, "line 3: the file ends with 1 of the tree's nodes missing"),
        (HEAD + END + END, 'line 3: found "t" in place of the end of the file'),
        (HEAD + 'x "" 0', 'line 2: found "x" in place of a node'),
        (HEAD + 't "oops 0\n\n', "line 2: found a quotation mark that is never closed"),
        (HEAD + 'p "" 3 1 "" { "l" } 0', "line 2: there is no player 3"),
        (HEAD + 'p "" 1 1 0', "line 2: information set 1 of player 1 has no actions yet"),
        (HEAD + 'p "" 1 1 "" { } 0', "line 2: the node has no actions"),
        (HEAD + MOVE + 'p "" 1 1 "" { "l" } 0', "line 3: .* has 1 actions here and 2 before"),
        (HEAD + 't "" 4', "line 2: outcome 4 has no payoffs yet"),
        (HEAD + 't "" 1 "" { 1 }', "line 2: outcome 1 has 1 payoffs"),
        (HEAD + 't "" 0 "" { 1 2 }', "line 2: outcome 0 stands for no payoffs"),
        (HEAD + MOVE + 't "" 1 "" { 1 2 }\nt "" 1 "" { 1 3 }', "line 4: .* other payoffs here"),
        (HEAD + 't "" 1 "" { 1/0 2 }', 'line 2: found "1/0" in place of a payoff'),
        (HEAD + 't "" 1 "" { nan 2 }', 'line 2: found "nan"'),
        (HEAD + 't "" 1 "" { 1e999 2 }', 'line 2: found "1e999"'),
        (HEAD + 'c "" 1 "" { "" 1/2 "" 1/3 } 0', "line 2: the probabilities sum to 0.833333"),
        (HEAD + 'c "" 1 "" { "" 2 "" -1 } 0', "line 2: the probabilities include -1"),
        (
            HEAD + 'c "" 1 "" { "" 1 "" 0 } 0\nc "" 1 "" { "" 0 "" 1 } 0',
            "line 3: information set 1 of chance has other probabilities",
        ),
        (HEAD + MOVE + MOVE + END * 3, "perfect recall.* set 1 on line 2, and on line 3"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message, tmp_path):
    (tmp_path / "a.efg").write_text(text)
    for command in (sparring.solve, sparring.run):
        with pytest.raises(InputError, match=f"a.efg.*{message}"):
            command(tmp_path / "a.efg")


def test_rounded_probabilities_and_odd_encodings_are_taken_and_noted(tmp_path):
    text = HEAD.replace("A", "甲") + 'c "" 1 "" { "" .333 "" .333 "" .333 } 0\n' + END * 3
    (tmp_path / "a.efg").write_bytes(text.encode("gbk") + b" " * 9)
    form = read_efg(tmp_path / "a.efg")
    assert form.nodes[0].probabilities == pytest.approx([1 / 3] * 3)
    assert "scaled to sum to 1" in form.description
    assert "--encoding" in form.description
    assert read_efg(tmp_path / "a.efg", "gbk").players[0] == "甲"


def test_gambits_own_files_have_gambits_regret_and_are_solved(shared_data):
    answers = json.loads((shared_data / "efg" / "answers.json").read_text())
    for path in sorted((shared_data / "efg").glob("*.efg")):
        if isinstance(answer := answers.get(path.name), str):
            with pytest.raises(InputError, match=answer):
                sparring.solve(path)
            continue
        if answer is not None:
            assert sparring.run(path, iterations=0).regret == pytest.approx(answer, abs=1e-9)
        assert sparring.solve(path).converged, path.name


def test_openspiels_kuhn_poker_file_is_kuhn_poker():
    game = GambitGame(parse_efg("kuhn", pyspiel.get_kuhn_poker_efg_data()))
    assert sparring.run(game, iterations=0).regret == pytest.approx(11 / 12)
    assert pyspiel.nash_conv(game, pyspiel.UniformRandomPolicy(game)) == pytest.approx(11 / 12)


def test_a_very_deep_file_is_read_solved_and_written(tmp_path):
    depth = 20_000
    lines = (f'p "" {1 + k % 2} {k + 1} "" {{ "stop" "go" }} 0\nt "" 0\n' for k in range(depth))
    (tmp_path / "a.efg").write_text(HEAD + "".join(lines) + 't "" 1 "" { 1 1 }')
    result = sparring.solve(tmp_path / "a.efg", policy=tmp_path / "a.json")
    assert result.converged
    assert sum(map(len, json.loads((tmp_path / "a.json").read_text())["players"])) == depth


def test_a_damaged_file_is_refused_with_its_line_or_is_a_game():
    rng, outcomes = random.Random(0), set()
    junk = [
        '"',
        "{",
        "}",
        "\\",
        "-1",
        "0",
        "1",
        "2",
        "1/0",
        "9" * 400,
        "1e400",
        "p",
        "c",
        "t",
        "٣",
        "\0",
    ]
    for seed in range(1500):
        words = re.split(r"( )", as_efg(random_tree(seed % 50, 2, depth=2), seed))
        for _ in range(rng.randint(1, 2)):
            place = rng.randrange(len(words))
            words[place : place + rng.randint(0, 2)] = rng.choice([[], [rng.choice(junk)]])
        try:
            game = TreeGame(GambitGame(parse_efg("a.efg", "".join(words))))
        except InputError as error:
            outcomes.add("refused" if re.search(r"line \d+", str(error)) else str(error))
        else:
            outcomes.add("read")
            assert game.tree.terminal_chance.min() >= 0
    assert outcomes == {"refused", "read"}


@pytest.mark.parametrize("again", ['"T" "H"', '"T" "X"'])
def test_a_repeated_information_set_must_list_the_same_actions_in_order(again):
    node = 'p "" 2 1 "" {{ {} }} 0 t "" 1 "" {{ 1 -1 }} t "" 2 "" {{ -1 1 }}\n'
    start = 'EFG 2 R "" { "a" "b" }\np "" 1 1 "" { "H" "T" } 0\n' + node.format('"H" "T"')
    assert len(parse_efg("pennies.efg", start + node.format('"H" "T"')).nodes) == 7
    with pytest.raises(InputError, match=r'line 4.* here and "H", "T" before'):
        parse_efg("pennies.efg", start + node.format(again))
