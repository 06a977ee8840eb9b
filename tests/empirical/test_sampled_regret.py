import numpy as np
import pytest
from scipy import stats

import sparring
from benchmarks.sampled import FILES, trials


def solved(folder, lines, *arguments, **options):
    (path := folder / "log.csv").write_text("\n".join(lines))
    return sparring.solve(path, *arguments, **options)


@pytest.mark.parametrize("name", [name for name in FILES if "same" not in name])
def test_the_interval_covers_the_true_regret_and_is_not_much_wider_than_it_must_be(name):
    low, high, true = trials(FILES[name], range(30)).T
    assert np.mean((low <= true + 1e-9) & (true <= high + 1e-9)) >= 0.9
    assert np.median(high) < 4 * true.max()


def test_between_two_entrants_it_is_the_interval_of_their_mean(tmp_path):
    won = np.random.default_rng(0).normal(0.05, 1, 200)
    rows = (f"a,b,{x},{-x}" if at % 2 else f"b,a,{-x},{x}" for at, x in enumerate(won))
    result = solved(tmp_path, ["player1,player2,winnings1,winnings2", *rows])
    worst = stats.t.interval(0.95, len(won) - 1, abs(won.mean()), stats.sem(won))[0]
    assert result.regret_interval == pytest.approx((0, -2 * worst), abs=0.02)
    assert worst < -0.05


def test_a_few_wins_in_a_row_prove_little(tmp_path):
    rows = ["a,b", "b,c", "a,c"]
    assert solved(tmp_path, ["winner,loser", *rows * 2]).regret_interval[1] > 0
    assert solved(tmp_path, ["winner,loser", *rows * 50]).regret_interval == (0, 0)


def test_counts_are_as_good_as_their_matches(tmp_path):
    counts = [("a", "b", 6, 4), ("b", "c", 14, 6), ("c", "a", 8, 2)]
    summed = ["player,opponent,wins,losses", *(",".join(map(str, row)) for row in counts)]
    apart = [line for a, b, w, n in counts for line in [f"{a},{b}"] * w + [f"{b},{a}"] * n]
    one, other = (solved(tmp_path, own) for own in (summed, ["winner,loser", *apart]))
    assert one.regret_interval == pytest.approx(other.regret_interval, rel=0.05)


def test_an_answer_that_is_far_off_has_a_lower_end(tmp_path):
    rows = ["winner,loser", *["a,b"] * 900, *["b,a"] * 100]
    result = solved(tmp_path, rows, "uniform")
    assert 0.35 < result.regret_interval[0] < result.regret < result.regret_interval[1] < 0.45


def test_a_table_of_means_has_no_interval(tmp_path):
    rows = ["a,b,payoff", "x,x,0", "x,y,2", "y,x,-2", "y,y,0"]
    assert solved(tmp_path, rows).regret_interval is None
