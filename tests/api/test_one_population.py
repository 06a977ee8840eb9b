import numpy as np
import pytest

import sparring

HAWK_AND_DOVE = [[-1, 4], [0, 2]]  # two thirds play hawk, and get 2/3


def saved(folder, text):
    (path := folder / "game.csv").write_text(text)
    return path


@pytest.mark.parametrize(
    "text",
    [
        ",hawk,dove\nhawk,-1,4\ndove,0,2",
        "focal \\ rival,dove,hawk\nhawk,4,-1\ndove,2,0",
        ",D,H\nhawk,4,-1\ndove,2,0",
        "hawk,dove\n-1,4\n0,2",
        "hawk,-1,4\ndove,0,2",
        "('hawk', 'hawk', -1)\n('dove', 'hawk', 0)\n('hawk', 'dove', 4)\n('dove', 'dove', 2)",
    ],
)
def test_with_the_flag_each_cell_is_the_rows_payoff(tmp_path, text):
    path = saved(tmp_path, text)
    assert "--symmetric" in sparring.solve(path).reading
    result = sparring.solve(path, symmetric=True)
    assert result.strategies == [["hawk", "dove"]] * 2
    assert np.array(result.mixtures) == pytest.approx(np.array([[2 / 3, 1 / 3]] * 2))
    assert result.payoffs == pytest.approx([2 / 3, 2 / 3])
    assert "zero-sum" not in result.reading


def test_zeros_on_the_diagonal_are_payoffs_beside_losses(tmp_path):
    path = saved(tmp_path, ",r,p,s\nr,0,-1,2\np,2,0,-1\ns,-1,2,0")
    assert sparring.solve(path, symmetric=True).payoffs == pytest.approx([1 / 3, 1 / 3])


def test_an_array_is_one_population_in_a_run_too(tmp_path):
    sparring.run(HAWK_AND_DOVE, "nash", iterations=0, symmetric=True, out=tmp_path)
    result = sparring.resume(tmp_path, 4)
    assert sorted(result.mixtures[1]) == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize(
    "text",
    [",left,right\nup,-1,4\ndown,0,2", "1,2,0\n4,0,7", ',a,b\na,"1,-1","-1,1"\nb,"-1,1","1,-1"'],
)
def test_other_tables_neither_take_the_flag_nor_mention_it(tmp_path, text):
    assert "--symmetric" not in sparring.solve(saved(tmp_path, text)).reading
    with pytest.raises(sparring.InputError, match="not a symmetric game"):
        sparring.solve(saved(tmp_path, text), symmetric=True)


def test_the_flag_is_not_mentioned_where_it_changes_no_payoff(tmp_path):
    assert "--symmetric" not in sparring.solve(saved(tmp_path, "0,-1,2\n1,0,-1\n-2,1,0")).reading


def test_samples_of_the_rows_payoff_serve_both_players(tmp_path):
    cells = [(a, b, HAWK_AND_DOVE[a][b]) for a in (0, 1) for b in (0, 1)]
    rows = (f"{'hd'[a]},{'hd'[b]},{pay + noise}" for a, b, pay in cells for noise in [-1, 1] * 50)
    result = sparring.solve(saved(tmp_path, "\n".join(["s1,s2,payoff", *rows])), symmetric=True)
    # Hawk's lead has a standard error of 0.105. Each player gains two thirds of it, or a third.
    assert result.regret_interval == pytest.approx((0, 2 * 2 / 3 * 1.96 * 0.105), rel=0.1)
