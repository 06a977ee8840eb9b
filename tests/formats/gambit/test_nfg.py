import re
from fractions import Fraction

import numpy as np
import pytest

from sparring.formats.read import read_game

PAYOFF_FORM = 'NFG 1 R "title" { "Row" "Column" } { 3 2 }\n\n1 1 0 2/3 0 2 1e1 -1.5 0 3 .2 +0\n'
OUTCOME_FORM = r"""NFG 1 D "a \"title\" { with } 1 2" { "A" "B" }
{ { "say \"hi\"" "back\\slash" } { "x" "y" } } "a comment"
{ { "win }" 1, -1/2 } { "" 2E-1 3 } }
1 0 2 1"""


def test_payoff_form_runs_through_the_first_players_strategies_fastest(read):
    game = read(PAYOFF_FORM, "game.nfg").game
    assert game.payoffs.tolist() == [[[1, 10], [0, 0], [0, 0.2]], [[1, -1.5], [2 / 3, 3], [2, 0]]]
    assert game.roles == ("Row", "Column")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_outcome_form_with_escaped_quotes_and_the_null_outcome(read, encoding):
    game = read(OUTCOME_FORM.encode(encoding), "GAME.NFG").game
    assert game.payoffs.tolist() == [[[1, 0.2], [0, 1]], [[-0.5, 3], [0, -0.5]]]
    assert game.strategies == (('say "hi"', "back\\slash"), ("x", "y"))


def test_a_long_list_of_outcomes(read):
    outcomes = "\n".join(f'{{ "" {i}, {-i} }}' for i in range(600))
    text = f'NFG 1 R "" {{ "" "" }} {{ 30 20 }} {{\n{outcomes} }} '
    text += " ".join(map(str, range(1, 601)))
    assert (read(text, "game.nfg").game.payoffs[0] == np.arange(600).reshape(20, 30).T).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAYOFF_FORM + "7", "has 13 payoffs, but a 3 × 2 game needs 12"),
        (PAYOFF_FORM.replace(" +0", ""), "has 11 payoffs"),
        (PAYOFF_FORM.replace("2/3", "2/0"), 'line 3: found "2/0"'),
        (PAYOFF_FORM.replace("1e1", "nan"), 'line 3: found "nan"'),
        (PAYOFF_FORM.replace("1e1", "1e999999999"), "a finite number"),
        (PAYOFF_FORM.replace("3 2", "3 0"), "one or more"),
        (PAYOFF_FORM.replace("3 2", "3 -2"), "a number of strategies"),
        (PAYOFF_FORM.replace("NFG", "EFG"), "NFG 1 R"),
        (PAYOFF_FORM[:12], "quotation marks"),
        (OUTCOME_FORM + " 1", "has 5 outcome numbers"),
        (OUTCOME_FORM.replace("0 2 1", "0 3 1"), "profile 3 has outcome 3"),
        (OUTCOME_FORM.replace("2E-1 3", "2"), "line 3: an outcome has 1 payoffs"),
        (OUTCOME_FORM.replace("2E-1", "two"), 'line 3: found "two"'),
    ],
)
def test_a_fault_is_refused(refusal, text, message):
    assert message in refusal(text, "game.nfg")


def test_real_files_agree_with_a_plain_reading_of_their_numbers(shared_data):
    paths = sorted((shared_data / "nfg").glob("*.nfg"))
    assert paths
    for path in paths:
        game = read_game([path]).game
        text = re.sub(r'(?s)"(?:\\.|[^"\\])*"', "", path.read_text()).replace(",", " ")
        rows = [float(Fraction(word)) for word in text.rpartition("}")[2].split()]
        if len(rows) < game.payoffs.size:
            listed = re.findall(r"\{([^{}]*\d[^{}]*)\}", text)
            outcomes = [[0] * game.players, *([*map(Fraction, each.split())] for each in listed)]
            rows = [float(payoff) for number in rows for payoff in outcomes[int(number)]]
        assert game.payoffs.ravel(order="F").tolist() == rows, path.name
