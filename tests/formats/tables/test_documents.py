import numpy as np
import pytest

ZERO_SUM = [[0, 1, -3], [-1, 0, 2], [3, -2, 0]]
DILEMMA = [[[3, 0], [5, 1]], [[3, 5], [0, 1]]]


@pytest.mark.parametrize(
    ("name", "text", "payoffs"),
    [
        ("a.txt", str(np.array(ZERO_SUM)), ZERO_SUM),
        ("a.txt", repr(np.array(ZERO_SUM, dtype=np.float32)), ZERO_SUM),
        ("a.txt", f"A = np.array({ZERO_SUM})\n", ZERO_SUM),
        ("a.txt", repr([list(row) for row in np.array(ZERO_SUM, dtype=float)]), ZERO_SUM),
        ("a.txt", repr(list(np.array(ZERO_SUM))), ZERO_SUM),
        ("a.txt", repr(tuple(map(tuple, ZERO_SUM))), ZERO_SUM),
        ("a.txt", "[0 1 -3; -1 0 2; 3 -2 0]", ZERO_SUM),
        ("a.txt", str(np.arange(120.0).reshape(3, 40) % 7), np.arange(120).reshape(3, 40) % 7),
        ("a.txt", "[[(3, 3), (0, 5)], [(5, 0), (1, 1)]]", DILEMMA),
        ("a.txt", str(np.array(DILEMMA)), DILEMMA),
        ("a.txt", "2 2\n3 0\n5 1\n\n3 5\n0 1", DILEMMA),
        ("a.txt", "3 3\n0 1 -3\n-1 0 2\n3 -2 0", ZERO_SUM),
        ("a.json", str(DILEMMA), DILEMMA),
        ("a.json", f'{{"names": ["a", "b", "c"], "matrix": {ZERO_SUM}}}', ZERO_SUM),
        ("a.json", '{"a": [0, 1, -3], "b": [-1, 0, 2], "c": [3, -2, 0]}', ZERO_SUM),
        (
            "a.json",
            '{"a": {"b": 1, "c": -3}, "b": {"a": -1, "c": 2}, "c": {"a": 3, "b": -2}}',
            ZERO_SUM,
        ),
    ],
)
def test_a_matrix_as_programs_print_it(read, name, text, payoffs):
    game = read(text, name).game
    assert np.array_equal(game.payoffs if np.ndim(payoffs) == 3 else game.payoffs[0], payoffs)


def test_a_matrix_printed_with_cells_left_out_is_refused(refusal):
    assert "left out" in refusal(str(np.zeros((40, 40))), "a.txt")


def test_the_keys_of_rows_are_names_even_if_they_are_numbers(read):
    game = read('{"10": [0, -1], "50": [1, 0]}', "game.json").game
    assert (game.payoffs[0].tolist(), game.strategies[0]) == ([[0, -1], [1, 0]], ("10", "50"))


@pytest.mark.parametrize(
    "line",
    [
        "('{}', '{}', {})",
        '["{}", "{}", {}],',
        "(('{}', '{}'), np.float64({}))",
        "(np.str_('{}'), np.str_('{}'), {})",
    ],
)
def test_lines_of_printed_tuples_are_a_log(read, line):
    names, table = ["tit (2, 1)", "owl"], [[0.5, -3], [2, 0]]
    rows = (line.format(names[i], names[j], table[i][j]) for i in (0, 1) for j in (0, 1))
    game = read("\n".join(["Results", *rows, ""]), "pairs.txt").game
    assert (game.strategies[1], game.payoffs[0].tolist()) == (tuple(names), table)
