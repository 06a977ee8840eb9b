"""Races, teams, groups and time."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logsumexp

import sparring
from sparring.formats.matches.record import Record, races_of
from sparring.ratings.information import dense
from sparring.ratings.likelihood import Duels, terms_of
from sparring.ratings.prior import ELO
from sparring.ratings.result import fit_ratings


def finishing_orders(rng, truth, matches, sides, members=1):
    """The shape (matches, sides, members), from first to last as Plackett-Luce draws them."""
    drawn = np.argsort(rng.random((matches, len(truth))))[:, : sides * members]
    teams = drawn.reshape(matches, sides, members)
    order = np.argsort(-truth[teams].sum(axis=2) / ELO - rng.gumbel(size=(matches, sides)))
    return np.take_along_axis(teams, order[:, :, None], axis=1)


def by_number(result, values):
    return values[np.argsort([int(name[1:]) for name in result.strategies])]


def record_of(pairings, outcomes, size, **more):
    return Record(tuple(map(str, range(size))), pairings, outcomes, **more)


def covers(record, truth):
    fit, uncertainty = fit_ratings(record)
    return np.abs(fit.ratings - (truth - truth.mean()) / ELO) < uncertainty.margins()[:-1]


@pytest.mark.parametrize(("sides", "members"), [(5, 1), (2, 2), (3, 2)])
def test_a_dense_record_has_the_ratings_of_most_likelihood(sides, members):
    rng = np.random.default_rng(0)
    teams = finishing_orders(rng, rng.normal(0, 150, 8), 600, sides, members)

    def loss(ratings):
        strengths = ratings[teams].sum(axis=2)
        return sum(
            np.mean(logsumexp(strengths[:, at:], 1) - strengths[:, at]) for at in range(sides)
        )

    best = ELO * minimize(loss, np.zeros(8)).x
    result = sparring.rank(np.char.add("e", teams.astype(str)).tolist())
    assert by_number(result, result.ratings) == pytest.approx(best - best.mean(), abs=1.5)
    assert by_number(result, result.played).tolist() == np.bincount(teams.ravel()).tolist()
    assert (
        by_number(result, result.points).tolist()
        == np.bincount(teams[:, 0].ravel(), None, 8).tolist()
    )
    assert (result.matches, result.head_to_head) == (600, False)


def test_two_sides_are_a_race_of_two():
    rng = np.random.default_rng(1)
    pairings, results = np.argsort(rng.random((50, 5)))[:, :2], rng.integers(3, size=50)
    parameters, weights = rng.normal(size=6), rng.random(50)
    duels = Duels(record_of(pairings, np.eye(3)[results], 5), weights, seated=False)
    races = [races_of(pairings, np.column_stack([results, np.ones(50)]))]
    _, race = terms_of(
        record_of(pairings[:0], np.zeros((0, 3)), 5, races=races), weights, seated=False
    )
    (slope, information), theirs = duels.derivatives(parameters), race.derivatives(parameters)
    assert slope == pytest.approx(theirs[0])
    assert information.toarray() == pytest.approx(theirs[1].matrix().toarray())


def test_ties_follow_efron_and_a_tie_for_last_says_nothing():
    races = [races_of(np.arange(5)[None], np.array([[1, 2, 2, 4, 4]]))]
    record = record_of(np.zeros((0, 2), dtype=int), np.zeros((0, 3)), 5, races=races)
    _, race = terms_of(record, np.ones(1), seated=False)
    at = np.random.default_rng(2).normal(size=6)

    def likelihood(ratings):
        odds = np.exp(ratings[:5])
        return np.log(odds[:3].prod() / odds.sum() / odds[1:].sum() / (odds[1:] @ [0.5, 0.5, 1, 1]))

    steps = 1e-5 * np.eye(6)
    gradient, information = race.derivatives(at)
    assert gradient == pytest.approx(
        [(likelihood(at + s) - likelihood(at - s)) / 2e-5 for s in steps]
    )
    slopes = [(race.derivatives(at - s)[0] - race.derivatives(at + s)[0]) / 2e-5 for s in steps]
    root = race.noise(at)
    for form in (information @ np.eye(6), information.matrix(), root.T @ root):
        assert dense(form) == pytest.approx(np.array(slopes), abs=1e-7)


def test_one_more_member_is_not_taken_for_skill():
    """All are equal, and the larger team mostly wins. The first player is always on it."""
    rng, matches = np.random.default_rng(3), []
    for _ in range(1500):
        others = [f"e{at}" for at in 1 + rng.permutation(7)]
        teams = ([others[4] if rng.random() < 0.3 else "e0", *others[:2]], others[2:4])
        matches.append(teams if rng.random() < 0.8 else teams[::-1])
    assert np.abs(sparring.rank(matches).ratings).max() < 45


def test_the_intervals_of_races_cover_the_truth():
    rng, covered = np.random.default_rng(4), []
    for _ in range(60):
        truth = rng.normal(0, 150, 15)
        sides = finishing_orders(rng, truth, 30, 6)[:, :, 0]
        races = [races_of(sides, np.tile([0, 1, 2, 3, 3, 3], (30, 1)))]
        covered.append(covers(record_of(sides[:0, :2], np.zeros((0, 3)), 15, races=races), truth))
    assert 0.92 < np.mean(covered) < 0.98


def test_each_entrant_has_its_own_correction_for_draws():
    rng, covered = np.random.default_rng(5), []
    for _ in range(120):
        truth, pairings = rng.normal(0, 30, 10), np.argsort(rng.random((3000, 10)))[:, :2]
        engines = np.sum(pairings < 6, axis=1)
        pairings = pairings[(engines != 1) | (rng.random(3000) < 0.4)]
        mean, luck = expit(truth[pairings] @ [1, -1] / ELO), rng.random(len(pairings))
        half = np.where(np.all(pairings < 6, axis=1), 0.92, 0.05) * np.minimum(mean, 1 - mean)
        results = (luck > mean - half).astype(int) + (luck > mean + half)
        covered.append(covers(record_of(pairings, np.eye(3)[results], 10), truth))
    for kind in np.split(np.array(covered), [6], axis=1):
        assert 0.92 < kind.mean() < 0.98


def test_a_ladder_of_small_steps_is_not_flattened():
    rows = [{"a": f"v{i + 1}", "b": f"v{i}", "wins": 24, "losses": 16} for i in range(30)]
    assert np.ptp(sparring.rank(rows).ratings) == pytest.approx(30 * ELO * np.log(1.5), rel=0.06)


def test_pairs_of_games_have_the_pentanomial_interval():
    pairs = {(0, 0.5): 4, (1, 0): 120, (0.5, 0.5): 30, (1, 0.5): 40, (1, 1): 6}
    rows = []
    for at, (as_white, as_black) in enumerate(Counter(pairs).elements()):
        rows.append({"round": at, "white": "new", "black": "old", "result": as_white})
        rows.append({"round": at, "white": "old", "black": "new", "result": 1 - as_black})
    read = sparring.ReadOptions(layout="symmetric-log")
    result, scores = sparring.rank(rows, read=read), np.mean([*Counter(pairs).elements()], axis=1)
    mean, error = scores.mean(), scores.std(ddof=1) / np.sqrt(len(scores))
    low, high = (ELO * np.log(p / (1 - p)) for p in (mean - 1.96 * error, mean + 1.96 * error))
    assert result.difference_interval == pytest.approx([low, high], abs=0.5)
    independent = sparring.rank(rows, read=read, group="none")
    assert np.ptp(independent.difference_interval) > 2 * (high - low)


def test_copies_of_a_vote_add_no_certainty():
    votes = [("x", "y")] * 36 + [("y", "x")] * 24
    rows = [{"question": at, "winner": a, "loser": b} for at, (a, b) in enumerate(votes)]
    once, copied = sparring.rank(rows), sparring.rank(rows * 8)
    assert copied.difference_interval == pytest.approx(once.difference_interval, abs=6)
    assert copied.superiority == pytest.approx(0.94, abs=0.01)


def test_white_has_an_advantage_even_if_black_never_wins():
    games = [("x", "y", "1-0"), ("y", "x", "1-0"), ("x", "y", "1/2-1/2"), ("y", "x", "1/2-1/2")]
    result = sparring.rank([{"White": a, "Black": b, "Result": r} for a, b, r in games * 50])
    assert (result.seat, result.advantage) == ("White", pytest.approx(400 * np.log10(3), abs=1))


def test_a_thin_record_is_shrunk_and_marked():
    rng = np.random.default_rng(6)
    pairs = finishing_orders(rng, np.linspace(250, -250, 20), 1000, 2)[:, :, 0]
    result = sparring.rank([*np.char.add("e", pairs.astype(str)).tolist(), ["new", "e1"]])
    assert result.provisional.tolist() == [name == "new" for name in result.strategies]
    assert result.ranking.index("new") > 2
    assert result.nash_weights[result.strategies.index("new")] < 1e-6


def test_an_anchor_is_at_zero_and_the_others_are_relative_to_it():
    pairs = [("x", "y")] * 300 + [("y", "x")] * 100 + [("y", "z"), ("z", "y")] * 200
    result = sparring.rank(pairs, anchor="y")
    assert result.ratings == pytest.approx([400 * np.log10(3), 0, 0], abs=0.5)
    margins = 1.96 * ELO * np.array([75**-0.5, 0, 100**-0.5])
    assert np.ptp(result.rating_intervals, axis=1) / 2 == pytest.approx(margins, abs=0.2)
    with pytest.raises(sparring.InputError, match='entrant "why"'):
        sparring.rank(pairs, anchor="why")


def seasons(rng, early, late):
    pairs = np.vstack([finishing_orders(rng, truth, 400, 2)[:, :, 0] for truth in (early, late)])
    return [
        {"date": date(2000, 1, 1) + timedelta(days=5 * at), "winner": f"e{a}", "loser": f"e{b}"}
        for at, (a, b) in enumerate(pairs)
    ]


def test_drift_is_found_and_a_half_life_follows_it():
    rng, truth = np.random.default_rng(7), np.array([200, 70, -70, -200])
    assert sparring.rank(seasons(rng, truth, truth)).suggested_half_life is None
    rows = seasons(rng, 1.5 * truth, -truth)
    ever, now = sparring.rank(rows, half_life="none"), sparring.rank(rows)
    assert ever.drift == pytest.approx(np.std(1.25 * truth), rel=0.25)
    assert (ever.half_life, now.half_life) == (None, ever.suggested_half_life)
    assert (ever.ranking[0], now.ranking[0]) == ("e0", "e3")


def test_a_half_life_weighs_matches_and_forgets_who_is_long_gone():
    def rows(day, winner, loser, count):
        return [{"date": day, "winner": winner, "loser": loser}] * count

    recent = rows("2020-01-11", "x", "y", 400) + rows("2020-01-01", "y", "x", 400)
    result = sparring.rank(recent + rows("1928-01-01", "gone", "x", 50), half_life=10)
    assert result.idle_days.tolist() == [0, 0, (date(2020, 1, 11) - date(1928, 1, 1)).days]
    ratings = dict(zip(result.strategies, result.ratings, strict=True))
    assert ratings["x"] - ratings["y"] == pytest.approx(400 * np.log10(2), abs=1)
    assert (result.ranking[0], result.provisional.tolist()) == ("x", [False, False, True])


@pytest.mark.parametrize("half_life", [0, -1, np.nan, np.inf, "long"])
def test_a_half_life_is_a_positive_number(half_life):
    with pytest.raises(sparring.InputError, match="days above 0"):
        sparring.rank([("x", "y")], half_life=half_life)


def test_races_that_all_end_in_one_order_are_rated_in_that_order(tmp_path):
    rows = [f"{race},r{place},{place + 1}" for race in range(2) for place in range(100)]
    (path := tmp_path / "races.csv").write_text("\n".join(["race,runner,place", *rows]))
    assert (np.diff(sparring.rank(path).ratings) < 0).all()
