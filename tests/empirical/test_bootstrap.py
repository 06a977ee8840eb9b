import numpy as np
import pytest

from sparring.core.layout import Layout
from sparring.empirical.bootstrap import Stratum, estimate_regret

LAYOUT = Layout(("all",), (3,), (tuple("abcdef"),))
MIXTURE = np.array([0.5, 0.3, 0.2, 0, 0, 0])
NOISES = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "skewed": lambda rng, shape: rng.exponential(size=shape) - 1,
    "rare": lambda rng, shape: 3 * ((rng.random(shape) < 0.1) - 0.1),
}


def estimate(means, noise, samples, seed):
    payoffs = means + NOISES[noise](np.random.default_rng(seed), (samples, 6))
    stratum = Stratum(range(6), np.ones(6), payoffs, payoffs)
    return estimate_regret(LAYOUT, [MIXTURE], [stratum], seed)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize(
    "means", [[0, 0, 0, 0, 0, 0], [0, 0.2, 0, 2, -1, 0]], ids=["tied", "clear"]
)
def test_the_interval_covers_the_true_regret(means, noise):
    truth = 3 * (max(means) - MIXTURE @ means)
    estimates = [estimate(means, noise, 20, seed) for seed in range(100)]
    assert sum(low <= truth <= high for _, low, high in estimates) >= 92


@pytest.mark.parametrize(
    "means", [[0, 0, 0, 0, 0, 0], [0, 0.2, 0, 2, -1, 0]], ids=["tied", "clear"]
)
def test_a_hundred_times_the_samples_make_it_ten_times_narrower(means):
    few, many = (
        np.mean([np.ptp(estimate(means, "normal", samples, seed)) for seed in range(20)])
        for samples in (100, 10_000)
    )
    assert few / many == pytest.approx(10, rel=0.2)


def test_without_noise_it_is_the_regret_itself():
    payoffs = np.tile([1.0, 2, 3, 4, 0, 0], (5, 1))
    found = estimate_regret(LAYOUT, [MIXTURE], [Stratum(range(6), np.ones(6), payoffs, payoffs)], 0)
    assert found == pytest.approx([3 * (4 - 1.7)] * 3)


@pytest.mark.parametrize("players", [2, 5, 10, 20])
@pytest.mark.parametrize("gain", [0.0, 0.1, 2.0])
def test_coverage_does_not_fall_with_the_number_of_players(players, gain):
    """Each player is a role, so each one's largest gain is clipped at zero before the sum."""
    layout = Layout(tuple(map(str, range(players))), (1,) * players, (("stay", "go"),) * players)
    mixtures, means = [np.array([1.0, 0.0])] * players, np.tile([0.0, gain], players)
    covered = 0
    for seed in range(60):
        payoffs = np.random.default_rng(seed).normal(means, size=(30, 2 * players))
        stratum = Stratum(range(2 * players), np.ones(2 * players), payoffs, payoffs)
        _, low, high = estimate_regret(layout, mixtures, [stratum], seed)
        covered += low <= players * gain <= high
    assert covered >= 0.93 * 60
