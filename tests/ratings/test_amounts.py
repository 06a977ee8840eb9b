"""Records in which the sides win amounts from each other."""

import json

import numpy as np
import pytest
from scipy import stats

import sparring

OUTCOME = sparring.ReadOptions(payoff="outcome")
WON = np.tile([1, 1, 2, 1, -20], 40)  # by the pusher, who wins most hands and loses 3 a hand


def saved(tmp_path, header, line):
    rows = (
        line.format(i=i, x=x, y=-x, w="pusher" if x > 0 else "trapper") for i, x in enumerate(WON)
    )
    (tmp_path / "hands.csv").write_text("\n".join([header, *rows]))
    return tmp_path / "hands.csv"


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("hand,player1,player2,winnings1,winnings2", "{i},pusher,trapper,{x},{y}"),
        ("a,b,winner,a_chips,b_chips", "pusher,trapper,{w},{x},{y}"),
        ("player,opponent,profit", "pusher,trapper,{x}"),
        ("hand,player,winnings", "{i},pusher,{x}\n{i},trapper,{y}"),
        ("hand,player,winner,net", "{i},pusher,{w},{x}\n{i},trapper,{w},{y}"),
        ("hand,player,opponent,reward", "{i},pusher,trapper,{x}\n{i},trapper,pusher,{y}"),
        ("bot,opponent,chips,opponent_chips", "pusher,trapper,{x},{y}\ntrapper,pusher,{y},{x}"),
    ],
)
def test_the_amounts_count_in_any_layout(tmp_path, header, line):
    path = saved(tmp_path, header, line)
    result, interval = sparring.rank(path), stats.ttest_1samp(-WON, 0).confidence_interval()
    assert (result.ranking[0], result.unit, result.matches) == ("trapper", "amount", len(WON))
    assert result.points / result.played == pytest.approx([-3, 3])
    assert result.difference_interval == pytest.approx(interval, abs=0.03)
    assert result.nash_ratings == pytest.approx([-3, 0], abs=0.02)
    assert sparring.rank(path, read=OUTCOME).ranking[0] == "pusher"


def test_solve_goes_by_the_amounts_and_gives_their_interval(tmp_path):
    path = saved(
        tmp_path,
        "player1,player2,winnings1,winnings2",
        "pusher,trapper,{x},{y}\ntrapper,pusher,{y},{x}",
    )
    result, both = sparring.solve(path), stats.ttest_1samp(np.tile(WON, 2), 0).confidence_interval()
    assert result.deviation_payoffs[0] == pytest.approx([-3, 0])
    assert f"from {both.low:.4g} to {both.high:.4g}" in result.reading
    assert sparring.solve(path, read=OUTCOME).mixtures[0].tolist() == [1, 0]


def test_the_shared_hands(shared_data):
    right = json.loads((shared_data / "field_cases/answers.json").read_text())
    result = sparring.rank(shared_data / "field_cases/heads_up_hands.csv")
    won = dict(zip(result.strategies, result.points / result.played, strict=True))
    assert won == pytest.approx(right["heads_up_hands.csv"]["right"]["chips_per_hand"], abs=1e-3)
    assert result.ranking[0] == "trapper"


def test_stakes_that_never_vary_are_wins_and_losses():
    rows = [{"a": "x", "b": "y", "a_chips": v, "b_chips": -v} for v in (5, 5, -5, 0)]
    assert sparring.rank(rows).unit == "elo"


@pytest.mark.parametrize("title", ["margin", "result", "score"])
def test_a_lead_in_points_is_no_amount(title):
    assert sparring.rank([{"a": "x", "b": "y", title: v} for v in (7, 3, -14, 0)]).unit == "elo"


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("p1,p2,p3,net1,net2,net3", "pusher,trapper,folder,{x},{y},0"),
        ("hand,player,winner,chips", "{i},pusher,{w},{x}\n{i},trapper,{w},{y}\n{i},folder,{w},0"),
        ("players,scores", "pusher;trapper;folder,{x};{y};0"),
    ],
)
def test_the_amounts_count_among_three(tmp_path, header, line):
    result = sparring.rank(saved(tmp_path, header, line))
    assert result.points / result.played == pytest.approx([-3, 3, 0])
    assert result.ranking == ["trapper", "folder", "pusher"]


def test_a_file_for_each_hand(tmp_path):
    for at, won in enumerate(WON[:10].tolist()):
        replay = {"agents": ["pusher", "trapper"], "rewards": [won, -won], "id": at}
        (tmp_path / f"{at}.json").write_text(json.dumps(replay))
    assert sparring.rank(tmp_path).ranking[0] == "trapper"


def tables(rng, truth, hands):
    """Three play each hand, and the last entrant's hands are the wildest."""
    seated = np.argsort(rng.random((hands, len(truth))))[:, :3]
    noise = rng.laplace(size=seated.shape) * np.where(seated == len(truth) - 1, 30, 5)
    won = 1.5 * truth[seated] + noise
    return seated, won - won.mean(axis=1, keepdims=True)


def rows_of(seated, won):
    return {
        "hand": np.repeat(np.arange(len(won)), 3).tolist(),
        "player": [f"e{at}" for at in seated.ravel()],
        "winnings": won.ravel().tolist(),
    }


def test_tables_of_three_have_the_ratings_of_least_squares():
    seated, won = tables(np.random.default_rng(0), np.array([-6, -2, 0, 3, 5]), 2000)
    design = np.eye(5)[seated]
    design = 1.5 * (design - design.mean(axis=1, keepdims=True))
    best = np.linalg.lstsq(design.reshape(-1, 5), won.ravel())[0]
    result = sparring.rank(rows_of(seated, won))
    assert result.ratings[np.argsort(result.strategies)] == pytest.approx(best, abs=0.02)


def test_the_intervals_cover_the_truth_of_the_calm_and_the_wild(monkeypatch):
    monkeypatch.setattr("sparring.ratings.result.support_probabilities", lambda *_: np.ones(5))
    rng, truth, covered = np.random.default_rng(1), np.array([-3, -1, 0, 1.5, 2.5]), []
    for _ in range(40):
        result = sparring.rank(rows_of(*tables(rng, truth, 150)))
        low, high = result.rating_intervals[np.argsort(result.strategies)].T
        covered.append((low < truth) & (truth < high))
    assert np.mean(covered) > 0.9
    assert np.mean(covered, axis=0).min() > 0.85
