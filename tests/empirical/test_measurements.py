import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparring.empirical.measurements import Measurements


@given(st.integers(0, 2**32), st.sampled_from([0.0, 1e9]))
def test_pooled_parts_have_the_means_and_errors_of_all_their_episodes(seed, offset):
    rng = np.random.default_rng(seed)
    parts, seen = [], {}
    for _ in range(3):
        profiles = np.unique(rng.integers(2, size=(4, 3)), axis=0)
        episodes = rng.integers(2, 6, len(profiles))
        payoffs = rng.normal(offset, 1, (episodes.sum(), 3))
        parts.append(Measurements.of_episodes(profiles, episodes, payoffs))
        for profile, row in zip(np.repeat(profiles, episodes, axis=0), payoffs, strict=True):
            seen.setdefault(tuple(profile), []).append(row)
    pooled = Measurements.pooled(parts)
    assert sorted(map(tuple, pooled.profiles)) == sorted(seen)
    for row, profile in enumerate(pooled.profiles):
        payoffs = np.array(seen[tuple(profile)]) - offset
        error = payoffs.std(axis=0, ddof=1) / np.sqrt(len(payoffs))
        assert pooled.episodes[row] == len(payoffs)
        assert pooled.means[row] - offset == pytest.approx(payoffs.mean(axis=0), abs=1e-5)
        assert pooled.errors()[row] == pytest.approx(error, abs=1e-5)


def test_an_exact_payoff_has_no_error_and_that_of_one_episode_is_unknown():
    profile, payoffs = np.array([[0, 0]]), np.array([[1.0, 2.0]])
    assert (Measurements.exact(profile, payoffs).errors() == 0).all()
    assert np.isnan(Measurements.of_episodes(profile, np.array([1]), payoffs).errors()).all()
