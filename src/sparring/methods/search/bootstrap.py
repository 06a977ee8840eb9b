"""A 95% interval on the regret of role-symmetric mixtures, by a studentised multiplier bootstrap.

Regret is a sum of maxima of gains. The largest estimate of several equal gains is too high, so
percentiles of resampled regrets lie above the truth, and at an equilibrium they never cover it.
Here the bootstrap bounds the gains, which are plain means, and the bounds are carried through the
maximum. The lower bounds must hold for all gains at once. The upper bound is needed only for the
strategy that is truly best, so it pays nothing for their number.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Mixtures
from sparring.core.layout import Layout

_TAIL = 0.025
_REPLICATES = 4000


class Stratum(NamedTuple):
    """Independent samples, whose means add to some deviation payoffs with the given weights.

    `payoffs` has shape (samples, columns). Their noise is judged from `spread`, which has at least
    two rows: usually they are the same.
    """

    columns: Sequence[int]
    weights: Floats
    payoffs: Floats
    spread: Floats


class RegretEstimate(NamedTuple):
    """The regret by the samples' means, and the interval around it."""

    regret: float
    low: float
    high: float


def estimate_regret(
    layout: Layout, mixtures: Mixtures, strata: Iterable[Stratum], seed: int, prize: float = 0.0
) -> RegretEstimate:
    """From samples that played no part in choosing the mixtures.

    A strategy whose payoffs never varied may yet win as much as `prize`, too seldom to be seen.
    """
    gains = _Gains(layout, mixtures)
    for stratum in strata:
        gains.add(stratum)
    errors = gains.errors()
    below, above = _margins(gains, errors, np.random.default_rng(seed))

    def regret(bounds: Floats) -> float:
        roles = zip(layout.role_sizes, layout.spans, strict=True)
        return sum(size * max(0.0, float(bounds[span].max())) for size, span in roles)

    means, above = gains.means, above + prize * gains.unseen_chances()
    return RegretEstimate(regret(means), regret(means - below), regret(means + above))


class _Gains:
    """The estimate of every strategy's gain, and the moments of its error."""

    def __init__(self, layout: Layout, mixtures: Mixtures) -> None:
        width = len(layout.labels)
        self._spans = layout.spans
        self._from_payoffs = np.eye(width)  # deviation payoffs @ this = gains
        for span, mixture in zip(layout.spans, mixtures, strict=True):
            self._from_payoffs[span, span] -= mixture[:, None]
        self.means, self.covariance = np.zeros(width), np.zeros((width, width))
        self.third_moments, self.variance_errors = np.zeros(width), np.zeros(width)
        self._largest_residuals = np.zeros(width)  # the farthest that a sample lay from its mean
        self._sample_shares = np.zeros(width)  # one over the effective number of samples

    def add(self, stratum: Stratum) -> None:
        columns, weights, payoffs, spread = stratum
        samples, rows = len(payoffs), len(spread)
        to_gains = weights[:, None] * self._from_payoffs[columns]
        self.means += payoffs.sum(axis=0) / samples @ to_gains
        offsets = spread - spread[0]  # so that equal samples have exactly no spread
        residuals = offsets - offsets.sum(axis=0) / rows
        effects = residuals @ to_gains / (samples * (rows - 1)) ** 0.5
        covariance = effects.T @ effects
        self.covariance += covariance
        self.third_moments += (effects**3).sum(axis=0)
        self.variance_errors += covariance.diagonal() ** 2 / (rows - 1)
        self._largest_residuals[columns] = np.maximum(
            self._largest_residuals[columns], abs(residuals).max(axis=0)
        )
        self._sample_shares[columns] += weights**2 / samples

    def unseen_chances(self) -> Floats:
        """For payoffs that never varied, how likely a variation may be and yet be missed."""
        chances = np.minimum(-np.log(_TAIL) * self._sample_shares, 1)
        return np.where(self._largest_residuals > 0, 0.0, chances)

    def errors(self) -> Floats:
        """Standard errors, as if each strategy had one more sample, as odd as any in its role.

        A few samples of a discrete payoff may all agree by chance.
        """
        shifts = [
            self._largest_residuals[span].max() * self._sample_shares[span] for span in self._spans
        ]
        unseen = np.concatenate(shifts) ** 2 @ self._from_payoffs**2
        errors: Floats = np.sqrt(self.covariance.diagonal() + unseen)
        return errors


def _margins(gains: _Gains, errors: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """How far below and above its estimate each gain may lie."""
    below, above = np.zeros_like(errors), np.zeros_like(errors)
    noisy = errors > 0
    if not noisy.any():
        return below, above
    scale = errors[noisy]
    correlation = gains.covariance[np.ix_(noisy, noisy)] / np.outer(scale, scale)
    np.fill_diagonal(correlation, 1.0)
    # A normal multiplier on each residual gives exactly these draws, however many residuals.
    draws = rng.multivariate_normal(0 * scale, correlation, _REPLICATES, "ignore", method="eigh")
    freedom = 1 / np.maximum(gains.variance_errors[noisy] / scale**4, 1e-6)  # Satterthwaite's
    statistics = draws / np.sqrt(rng.chisquare(freedom, draws.shape) / freedom)
    # Skewed noise shortens one tail and lengthens the other (Johnson, 1978). Only lengthen.
    skew = gains.third_moments[noisy] / scale**3 * (2 * 1.96**2 + 1) / 6
    below[noisy] = scale * (np.quantile(statistics.max(axis=1), 1 - _TAIL) + np.maximum(-skew, 0))
    above[noisy] = scale * (np.quantile(np.abs(statistics), 1 - 2 * _TAIL, 0) + np.maximum(skew, 0))
    return below, above
