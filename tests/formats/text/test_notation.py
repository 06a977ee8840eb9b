import pytest

DILEMMA = [[[3, 0], [5, 1]], [[3, 5], [0, 1]]]


@pytest.mark.parametrize(
    "text",
    [
        ',C,D\nC,"3,3","0,5"\nD,"5,0","1,1"',
        ",C,D\nC,(3, 3),(0, 5)\nD,(5, 0),(1, 1)",
        "3,3 0,5\n5,0 1,1",
        "3, 3\t0, 5\n5, 0\t1, 1",
        "(3,3);(0,5)\n(5,0);(1,1)",
        "[3,0; 3];[0; 5,0]\n[5; 0];[1; 1]",
    ],
)
def test_cells_may_hold_both_players_payoffs(read, text):
    assert read(text).game.payoffs.tolist() == DILEMMA


@pytest.mark.parametrize(
    ("text", "payoffs"),
    [
        ("1,5;2,5\n0,5;3,25", [[1.5, 2.5], [0.5, 3.25]]),
        ("-1,2;2,3\n0,1;3,4", [[-1.2, 2.3], [0.1, 3.4]]),
        ("0,5;1,0\n0,0;0,4", [[0.5, 1], [0, 0.4]]),
        ("0,5\t0,7\n0,3\t0,5", [[0.5, 0.7], [0.3, 0.5]]),
    ],
)
def test_commas_that_would_make_strange_pairs_are_decimal_marks(read, text, payoffs):
    reading = read(text)
    assert reading.game.payoffs[0].tolist() == payoffs
    assert "--decimal point" in reading.description


def test_a_comma_that_may_be_either_is_settled_by_an_option(read, refusal):
    text = "3,3;0,5\n5,0;1,1"
    assert 'row 1, column A: "3,3" is ambiguous' in refusal(text)
    assert "--decimal comma" in refusal(text)
    assert read(text, decimal="point").game.payoffs.tolist() == DILEMMA
    assert read(text, decimal="comma").game.payoffs[0].tolist() == [[3.3, 0.5], [5.0, 1.1]]
