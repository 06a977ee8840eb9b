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

from sparring.core.arrays import Bools, Floats, Mixtures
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
    constant: Bools | None = None
    """Which columns' payoffs never varied, if the samples are not those payoffs themselves."""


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
    to_gains = np.eye(len(layout.labels))
    for span, mixture in zip(layout.spans, mixtures, strict=True):
        to_gains[span, span] -= mixture[:, None]
    gains = _Sums(layout, to_gains, strata)
    errors = gains.errors()
    below, above = _margins(gains, errors, np.random.default_rng(seed))

    means, above = gains.means, above + prize * gains.unseen_chances() @ np.maximum(to_gains, 0)
    return RegretEstimate(*map(layout.regret, (means, means - below, means + above)))


def estimate_means(
    layout: Layout, weights: Floats, strata: Iterable[Stratum], prize: float = 0.0
) -> tuple[Floats, Floats, Floats]:
    """Sums of deviation payoffs, one for each column of `weights`, and their intervals' ends."""
    from scipy.special import stdtrit

    sums = _Sums(layout, weights, strata)
    errors = sums.errors()
    scale = np.where(errors > 0, errors, 1.0)
    margins = (
        stdtrit(sums.freedom(scale), 1 - _TAIL) * errors + prize * sums.unseen_chances() @ weights
    )
    skew = sums.skew(scale) * errors
    return (
        sums.means,
        sums.means - margins + np.minimum(skew, 0),
        sums.means + margins + np.maximum(skew, 0),
    )


class _Sums:
    """Estimates of weighted sums of the deviation payoffs, and the moments of their errors."""

    def __init__(self, layout: Layout, weights: Floats, strata: Iterable[Stratum]) -> None:
        width, sums = weights.shape
        self._spans, self._from_payoffs = layout.spans, weights
        self.means, self.covariance = np.zeros(sums), np.zeros((sums, sums))
        self._third_moments, self._variance_errors = np.zeros(sums), np.zeros(sums)
        self._varied = np.zeros(width, dtype=bool)
        self._largest_residuals = np.zeros(width)  # the farthest that a sample lay from its mean
        self._sample_shares = np.zeros(width)  # one over the effective number of samples
        for stratum in strata:
            self._add(stratum)

    def _add(self, stratum: Stratum) -> None:
        columns, weights, payoffs, spread, constant = stratum
        samples, rows = len(payoffs), len(spread)
        to_sums = weights[:, None] * self._from_payoffs[columns]
        self.means += payoffs.sum(axis=0) / samples @ to_sums
        offsets = spread - spread[0]  # so that equal samples have exactly no spread
        residuals = offsets - offsets.sum(axis=0) / rows
        effects = residuals @ to_sums / (samples * (rows - 1)) ** 0.5
        covariance = effects.T @ effects
        self.covariance += covariance
        self._third_moments += (effects**3).sum(axis=0)
        self._variance_errors += covariance.diagonal() ** 2 / (rows - 1)
        self._largest_residuals[columns] = np.maximum(
            self._largest_residuals[columns], abs(residuals).max(axis=0)
        )
        self._sample_shares[columns] += weights**2 / samples
        self._varied[columns] |= offsets.any(axis=0) if constant is None else ~constant

    def freedom(self, errors: Floats) -> Floats:
        """Satterthwaite's degrees of freedom."""
        return 1 / np.maximum(self._variance_errors / errors**4, 1e-6)

    def skew(self, errors: Floats) -> Floats:
        """In errors: how skewed noise lengthens the upper tail, or the lower (Johnson, 1978)."""
        return self._third_moments / errors**3 * (2 * 1.96**2 + 1) / 6

    def unseen_chances(self) -> Floats:
        """For payoffs that never varied, how likely a variation may be and yet be missed."""
        chances = np.minimum(-np.log(_TAIL) * self._sample_shares, 1)
        return np.where(self._varied, 0.0, chances)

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


def studentised(
    covariance: Floats, errors: Floats, freedom: Floats, rng: np.random.Generator
) -> Floats:
    """Replicates of how many standard errors each estimate is off, a replicate in each row."""
    correlation = covariance / np.outer(errors, errors)
    np.fill_diagonal(correlation, 1.0)
    # A normal multiplier on each residual gives exactly these draws, however many residuals.
    draws = rng.multivariate_normal(0 * errors, correlation, _REPLICATES, "ignore", method="eigh")
    return draws / np.sqrt(rng.chisquare(freedom, draws.shape) / freedom)


def _margins(gains: _Sums, errors: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """How far below and above its estimate each gain may lie."""
    below, above = np.zeros_like(errors), np.zeros_like(errors)
    noisy = errors > 0
    if not noisy.any():
        return below, above
    scale = errors[noisy]
    freedom, skew = (
        each(np.where(noisy, errors, 1))[noisy] for each in (gains.freedom, gains.skew)
    )
    statistics = studentised(gains.covariance[np.ix_(noisy, noisy)], scale, freedom, rng)
    below[noisy] = scale * (np.quantile(statistics.max(axis=1), 1 - _TAIL) + np.maximum(-skew, 0))
    above[noisy] = scale * (np.quantile(np.abs(statistics), 1 - 2 * _TAIL, 0) + np.maximum(skew, 0))
    return below, above
