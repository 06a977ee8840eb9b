"""The ways in which large records are ranked, against the exact way on small ones."""

import numpy as np
import pytest

import sparring
from sparring.formats.read import read_record
from sparring.ratings import fit, information, mix, modes, pairs, tallies


def orders(rng, fields, strengths):
    luck = strengths[fields] + rng.gumbel(size=fields.shape)
    ordered = np.take_along_axis(fields, np.argsort(-luck), axis=1)
    return [tuple(f"e{entrant}" for entrant in order) for order in ordered]


def club(rng, sides=2, matches=1500):
    return orders(rng, np.argsort(rng.random((matches, 150)))[:, :sides], rng.normal(size=150))


def ladder(rng):
    steps = np.repeat(np.arange(149), 20)[:, None]
    return orders(rng, steps + np.arange(2), np.cumsum(rng.normal(0.1, 0.1, 150)))


def votes_among_two_sites(rng):
    return [
        {
            "model_a": site + a,
            "model_b": site + b,
            "winner": "model_a",
            "question_id": f"q{at % 90}",
        }
        for site in "xy"
        for at, (a, b) in enumerate(club(rng, matches=900))
    ]


@pytest.fixture(autouse=True)
def few_resamples(monkeypatch):
    monkeypatch.setattr(mix, "_CELLS_RESAMPLED", 0)


@pytest.mark.parametrize("anchored", [False, True])
@pytest.mark.parametrize(
    "record", [club, ladder, lambda rng: club(rng, 6, 300), votes_among_two_sites]
)
def test_a_sketch_agrees_with_the_exact_intervals(record, anchored, monkeypatch):
    matches = record(np.random.default_rng(0))
    anchor = matches[0]["model_a" if isinstance(matches[0], dict) else 0] if anchored else None
    exact = sparring.rank(matches, anchor=anchor)
    for module in (fit, information, modes, pairs):
        monkeypatch.setattr(module, "MOST_EXACT", 10)
    sketched = sparring.rank(matches, anchor=anchor)
    widths = np.ptp(exact.rating_intervals, axis=1)
    assert np.all(np.abs(sketched.ratings - exact.ratings) <= 0.01 * widths)
    errors = (np.ptp(sketched.rating_intervals, axis=1) + 1) / (widths + 1) - 1
    assert np.sqrt(np.mean(errors**2)) < 0.045  # what 256 independent draws would leave
    assert np.abs(errors).max() < 0.2


def test_rough_early_rounds_lead_to_the_same_ladder(monkeypatch):
    matches = ladder(np.random.default_rng(1))
    exact = sparring.rank(matches)
    monkeypatch.setattr(fit, "_MANY_MODES", 0)
    assert sparring.rank(matches).rating_intervals == pytest.approx(exact.rating_intervals, abs=5)


def test_dense_products_of_large_races_equal_the_sparse(monkeypatch):
    matches = club(np.random.default_rng(2), 100, 10)
    by_dense = sparring.rank(matches)
    monkeypatch.setattr(information, "_LARGE_RACE", 1000)
    by_sparse = sparring.rank(matches)
    assert by_dense.rating_intervals == pytest.approx(by_sparse.rating_intervals)
    assert by_dense.scores == pytest.approx(by_sparse.scores, nan_ok=True)


def test_drawing_only_the_contenders_gives_the_same_support(monkeypatch):
    matches = club(np.random.default_rng(3))
    monkeypatch.setattr(mix, "_CELLS_RESAMPLED", 400 * 150**2)
    whole = sparring.rank(matches).support_probabilities
    monkeypatch.setattr(mix, "_MOST_DRAWN_WHOLE", 0)
    monkeypatch.setattr(mix, "_BATCH", 8)
    assert sparring.rank(matches).support_probabilities == pytest.approx(whole, abs=0.1)


def test_a_race_with_too_many_pairs_is_refused():
    runners = [f"r{number}" for number in range(5000)]
    with pytest.raises(sparring.InputError, match=f"limit is {tallies.MOST_PAIRS:,}"):
        sparring.rank([tuple(runners), tuple(reversed(runners))])


def test_a_log_may_have_more_entrants_than_a_payoff_table(tmp_path):
    rows = "".join(f"e{at},e{at + 1}\n" for at in range(11_000))
    (tmp_path / "log.csv").write_text(f"winner,loser\n{rows}")
    assert len(read_record(tmp_path / "log.csv", sparring.ReadOptions()).names) == 11_001
