import csv
import json

import numpy as np
import pytest
from scipy.optimize import minimize

import sparring
from sparring.formats.matches.record import Record
from sparring.ratings.mix import nash_mix
from sparring.ratings.pairs import pairs_of
from sparring.ratings.prior import ELO
from sparring.ratings.result import fit_ratings, ranked


def win_rate(lead):
    return 1 / (1 + 10 ** (-lead / 400))


def played(rates, games, rng, *, draws=0.0, seat=None):
    """A record of `games[i, j]` matches with i in the first seat, who scores `rates[i, j]`."""
    games = np.broadcast_to(games, rates.shape) * (1 - np.eye(len(rates), dtype=int))
    pairings, own = np.argwhere(games), rates[games > 0]
    drawn = 2 * draws * np.minimum(own, 1 - own)
    shares = np.column_stack([own - drawn / 2, drawn, 1 - own - drawn / 2])
    outcomes = rng.multinomial(games[games > 0], shares).astype(float)
    return Record(
        tuple(map(str, range(len(rates)))), pairings, outcomes, (seat, "other") if seat else ()
    )


def log(*rows):
    return [{"a": a, "b": b, "wins": wins, "losses": losses} for a, b, wins, losses in rows]


def test_the_ratings_maximise_the_likelihood():
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 150, 6)
    record = played(win_rate(truth[:, None] - truth + 50), 400, rng, draws=0.3, seat="home")
    (first, second), points = record.pairings.T, record.outcomes @ [1, 0.5, 0]

    def loss(x):
        rate = win_rate(100 * (x[first] - x[second] + x[-1]))
        return -(points @ np.log(rate) + (400 - points) @ np.log(1 - rate)) / 400

    best, result = 100 * minimize(loss, np.zeros(7)).x, ranked(record, 0)
    assert result.ratings == pytest.approx(best[:-1] - best[:-1].mean(), abs=0.2)
    assert (result.seat, result.advantage) == ("home", pytest.approx(best[-1], abs=0.2))


def test_the_ratings_agree_with_evalica_on_a_real_arena(shared_data):
    with (shared_data / "matches/llmfao_bradley_terry.csv").open() as file:
        strengths = {row["item"]: float(row["score"]) for row in csv.DictReader(file)}
    unseated = sparring.ReadOptions(layout="symmetric-log")
    result = sparring.rank(shared_data / "matches/llmfao.csv", read=unseated)
    theirs = 400 * np.log10([strengths[name] for name in result.strategies])
    assert result.ratings == pytest.approx(theirs - theirs.mean(), abs=2)
    assert result.matches == 8931


@pytest.mark.parametrize(
    ("games", "draws", "advantage"), [(1, 0, 0), (1, 0.3, 60), (10, 0.8, 30), (0.4, 0, 0)]
)
def test_the_intervals_cover_the_truth(games, draws, advantage):
    rng, covered = np.random.default_rng(1), []
    for _ in range(100):
        truth = rng.normal(0, 120, 20)
        rates = win_rate(truth[:, None] - truth + advantage)
        record = played(rates, rng.poisson(games, (20, 20)), rng, draws=draws, seat="a")
        fit, uncertainty = fit_ratings(record)
        errors = ELO * fit.ratings - truth + truth.mean()
        covered.append(np.abs(errors) < ELO * uncertainty.margins()[:-1])
    assert 0.92 < np.mean(covered) < 0.98


def test_a_long_ladder_is_not_squeezed():
    result = sparring.rank(log(*((f"v{i + 1}", f"v{i}", 150, 50) for i in range(30))))
    assert np.ptp(result.ratings) == pytest.approx(30 * 400 * np.log10(3), rel=0.01)


def test_an_unbeaten_entrant_has_a_finite_rating_and_a_wide_interval():
    result = sparring.rank(log(("x", "y", 4, 0), ("y", "z", 20, 20)))
    assert result.ranking[0] == "x"
    assert 100 < result.ratings[0] < 600 < np.ptp(result.rating_intervals[0])
    assert 0.7 < result.support_probabilities[0] < 1


@pytest.mark.parametrize("wins", [1000, 10**12])
def test_clean_sweeps_are_counted_and_stay_finite(wins):
    result = sparring.rank(log(("p", "q", wins, 0), ("q", "r", wins, 0)))
    assert result.matches == 2 * wins
    assert -np.diff(result.ratings) == pytest.approx([400 * np.log10(wins)] * 2, rel=0.5)


def test_listing_the_winner_first_is_no_advantage():
    rows = [{"a": a, "b": b, "score": "2-1"} for a, b in ["xy", "xy", "yx", "yz", "zx"] * 20]
    assert sparring.rank(rows).seat is None


def test_a_cycle_is_not_taken_for_an_advantage_of_the_first_seat():
    result = sparring.rank(log(("r", "s", 70, 30), ("s", "p", 70, 30), ("p", "r", 70, 30)))
    assert (result.seat, result.cycles) == (None, pytest.approx(1))


def test_groups_that_never_met_are_named_and_asked_to_meet():
    result = sparring.rank(log(("p", "q", 60, 40), ("q", "r", 60, 40), ("x", "y", 50, 50)))
    assert (result.groups, result.unplayed) == ([list("pqr"), list("xy")], 7)
    assert len(set(result.next_matches[0]) & set("xy")) == 1
    assert np.ptp(result.rating_intervals, axis=1).min() > 800


def test_the_next_match_is_for_the_least_known_entrant():
    known = [(a, b, 50, 50) for a, b in ("pq", "qr", "rp")]
    assert "new" in sparring.rank(log(*known, ("new", "p", 1, 1))).next_matches[0]


@pytest.mark.parametrize("games", [1, 50])
def test_chance_is_not_taken_for_cycles(games):
    rng, found = np.random.default_rng(2), []
    for _ in range(100):
        truth = rng.normal(0, 150, 10)
        record = played(win_rate(truth[:, None] - truth), games, rng, draws=0.2)
        found.append(pairs_of(fit_ratings(record)[0]).cycles)
    assert np.mean(np.array(found) > 0) < 0.12
    assert np.mean(found) < 0.02


def test_the_cyclic_share_is_that_of_the_true_table():
    rng = np.random.default_rng(3)
    order = np.arange(9)[:, None] - np.arange(9)
    ladder, cycle = 0.015 * order, 0.08 * np.sin(2 * np.pi * order / 9)
    result = ranked(played(0.5 + ladder + cycle, 20_000, rng), 0)
    share = np.sum(cycle**2) / np.sum((ladder + cycle) ** 2)
    assert result.cycles == pytest.approx(share, abs=0.03)


def test_the_mix_follows_a_cycle_and_leaves_out_a_loser():
    cycle = [("r", "s", 700, 300), ("s", "p", 700, 300), ("p", "r", 700, 300)]
    result = sparring.rank(log(*cycle, *((name, "dud", 800, 200) for name in "rsp")))
    assert result.nash_weights == pytest.approx([1 / 3] * 3 + [0], abs=1e-6)
    assert result.nash_ratings == pytest.approx([0, 0, 0, -0.3], abs=1e-6)
    assert result.support_probabilities.tolist() == [1, 1, 1, 0]


def test_a_pair_with_few_matches_leans_on_the_ratings():
    result = sparring.rank(
        log(("a", "b", 70, 30), ("b", "c", 70, 30), ("c", "a", 1, 0), ("c", "d", 5, 5))
    )
    assert result.nash_weights[0] == pytest.approx(1)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("cell", ["{}", "{}-{}"])
def test_a_copy_changes_nobodys_nash_rating(seed, cell):
    """So few values make many of these charts degenerate, with many equilibria."""
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.integers(-1, 2, (5, 5)), 1)
    wins = 5 + 2 * (upper - upper.T)

    def nash_ratings(entrants):
        chart = [["", *"abcdef"[: len(entrants)]]]
        for name, row in zip("abcdef", wins[np.ix_(entrants, entrants)], strict=False):
            chart.append([name, *(cell.format(won, 10 - won) for won in row)])
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("sparring.ratings.mix._CELLS_RESAMPLED", 0)
            return sparring.rank(chart).nash_ratings

    with_copy = nash_ratings([*range(5), seed % 5])
    assert with_copy[:5] == pytest.approx(nash_ratings(list(range(5))), abs=1e-6)


def test_nobody_beats_the_mix_of_many_entrants():
    noise = np.random.default_rng(4).uniform(-0.2, 0.2, (130, 130))
    edges = noise - noise.T
    assert (edges @ nash_mix(edges.__getitem__, edges.sum(axis=1))).max() < 1e-7


def test_rates_have_no_intervals_until_the_games_are_given():
    rates = np.array([[0.5, 0.75], [0.25, 0.5]])
    bare = json.loads(json.dumps(sparring.rank(rates).to_json(), allow_nan=False))
    assert (bare["matches"], bare["rating_intervals"]) == (None, [[None, None]] * 2)
    assert np.ptp(bare["ratings"]) == pytest.approx(400 * np.log10(3), abs=0.5)
    counted, same = sparring.rank(rates, games=40), sparring.rank(log(("x", "y", 30, 10)))
    assert counted.rating_intervals == pytest.approx(same.rating_intervals)


def test_several_files_are_pooled(tmp_path):
    (tmp_path / "a.csv").write_text("winner,loser\nx,y\nx,y\ny,x\n")
    (tmp_path / "b.jsonl").write_text('{"a": "z", "b": "y", "winner": "y"}\n' * 2)
    result = sparring.rank([tmp_path / "a.csv", tmp_path / "b.jsonl"])
    assert (result.ranking, result.matches) == (list("xyz"), 5)


@pytest.mark.parametrize(
    ("records", "message"),
    [
        (np.ones((2, 3)), "not a chart"),
        ([[1, 7], [-4, 2]], "not a chart"),
        (log(("a", "a", 1, 1)), "from 2 to"),
        ([(f"a{i}", f"b{i}") for i in range(50_001)], "100,002 distinct names"),
        (42, "not a row of a table"),
    ],
)
def test_what_cannot_be_ranked_is_refused(records, message):
    with pytest.raises(sparring.InputError, match=message):
        sparring.rank(records)
