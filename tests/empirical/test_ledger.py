import tracemalloc

import numpy as np
import pytest
from support.measures import NoisyTable

from sparring.empirical.ledger import Ledger, MissingProfileError, profiles_among
from sparring.empirical.measurements import Measurements

PAYOFFS = np.random.default_rng(0).normal(size=(3, 4, 5, 6))
EVERY = profiles_among([np.arange(size) for size in PAYOFFS.shape[1:]])


def test_payoffs_come_back_in_the_order_asked_whatever_the_order_recorded():
    ledger, measure = Ledger(3), NoisyTable(PAYOFFS)
    for part in np.array_split(np.random.default_rng(1).permutation(EVERY), 7):
        assert not ledger.has(part).any()
        ledger.append(measure(part))
    indices = [np.array([3, 0]), np.array([2]), np.array([5, 1, 4])]
    assert (ledger.payoffs(indices) == PAYOFFS[:, *np.ix_(*indices)]).all()
    assert (ledger.size, ledger.episodes, ledger.noise()) == (120, 0, 0.0)


def test_a_missing_profile_is_an_error_that_names_it():
    ledger = Ledger(3)
    ledger.append(NoisyTable(PAYOFFS)(EVERY[:-1]))
    with pytest.raises(MissingProfileError, match=r"1 of 120 .* \[3, 4, 5\]"):
        ledger.read(EVERY)


def test_more_episodes_of_a_profile_are_pooled_with_its_first():
    ledger = Ledger(2)
    first, second = np.array([[1.0, 0], [3, 0]]), np.array([[7.0, 7], [8, 3]])
    ledger.add(Measurements.of_episodes(np.array([[1, 1]]), np.array([2]), first))
    ledger.add(Measurements.of_episodes(np.array([[0, 1], [1, 1]]), np.array([1, 1]), second))
    assert (ledger.size, ledger.episodes) == (2, 4)
    assert ledger.read(np.array([[1, 1]])).means[0] == pytest.approx([4, 1])
    assert ledger.read(np.array([[1, 1]])).squares[0] == pytest.approx([26, 6])
    assert ledger.rows_of(np.array([[1, 1], [1, 0], [0, 1]])).tolist() == [0, -1, 1]


def test_the_noise_is_the_standard_error_of_a_mean():
    ledger = Ledger(3)
    ledger.append(NoisyTable(PAYOFFS, samples=25, noise=2.0)(EVERY))
    assert ledger.noise() == pytest.approx(2 / 5, rel=0.03)


def test_memory_follows_the_profiles_evaluated():
    profiles = np.random.default_rng(0).integers(10**6, size=(1000, 10))
    tracemalloc.start()
    ledger = Ledger(10)
    ledger.add(Measurements.exact(profiles, profiles / 2))
    assert (ledger.read(profiles[::-1]).means == profiles[::-1] / 2).all()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2000 * len(profiles)
