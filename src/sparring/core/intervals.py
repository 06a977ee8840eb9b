"""Intervals for mean payoffs, which stay valid when every episode ends alike."""

from collections.abc import Sequence

import numpy as np

from sparring.core.arrays import Floats

_TAIL = 0.025  # beyond each end of an interval


def guessed_bounds(payoffs: Floats) -> tuple[float, float]:
    """The lowest and highest payoff of a game, from those of some episodes."""
    low, high = float(payoffs.min()), float(payoffs.max())
    if np.isin(payoffs, (-1, 0, 1)).all():
        return -1.0, 1.0
    margin = (high - low or abs(high)) / len(payoffs) ** 0.5
    return low - margin, high + margin


def mean_interval(
    groups: Sequence[Floats], low: float, high: float, weights: Sequence[float] | None = None
) -> tuple[float, float]:
    """A 95% interval for the weighted average of the groups' means, with samples in [low, high].

    Each end is a quantile of the Bayesian bootstrap with one more sample at that end's bound
    (Gaffke, 2005), here from a beta distribution with the same mean and variance. For one group of
    wins and losses, that is exactly the interval of Clopper and Pearson.
    """
    if low == high:
        return low, high
    scaled = [(group - low) / (high - low) for group in groups]
    shares = np.ones(len(groups)) if weights is None else np.array(weights, float)
    shares /= shares.sum()
    lower, upper = _lower_end(scaled, shares), 1 - _lower_end([1 - x for x in scaled], shares)
    return low + lower * (high - low), low + upper * (high - low)


def _lower_end(groups: Sequence[Floats], shares: Floats) -> float:
    """For samples in [0, 1]."""
    from scipy.special import betaincinv

    padded = [np.append(group, 0.0) for group in groups]
    mean = shares @ [group.mean() for group in padded]
    variance = shares**2 @ [group.var() / (len(group) + 1) for group in padded]
    if variance == 0:
        return 0.0
    size = mean * (1 - mean) / variance - 1
    return float(betaincinv(mean * size, (1 - mean) * size, _TAIL))
