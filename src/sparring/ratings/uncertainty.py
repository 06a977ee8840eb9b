"""How far fitted ratings may be from the truth.

With H the curvature of the log posterior and V the variance of the likelihood's gradient, chance in
the results adds H⁻¹ V H⁻¹ to the covariance (the sandwich of Huber, 1967), and a prior of precision
P adds H⁻¹ P H⁻¹. Where matches come in groups, V is measured between groups (Liang and Zeger,
1986).
"""

from functools import cached_property

import numpy as np
from scipy.special import chdtrc, stdtrit

from sparring.core.arrays import Floats
from sparring.ratings.fit import Fit
from sparring.ratings.likelihood import by_label
from sparring.ratings.prior import WIDE

_BORROWED = 4  # groups that the whole record's design effect is worth, beside an entrant's own
_GUARD = 0.125  # the variance of half a decisive match, so that a clean sweep is not certain
_NORMAL = 1e9  # degrees of freedom


class Uncertainty:
    """Of a fit's parameters. `lag` is the variance that drift adds to each rating."""

    def __init__(self, fit: Fit, lag: Floats | None = None) -> None:
        self._fit, inverse, record = fit, fit.inverse, fit.record
        self._size = size = fit.size
        groups = record.groups
        if groups is None and record.unit:  # no model says how amounts vary, so each match shows it
            groups = np.arange(len(fit.weights))
        evenness = record.outcomes[:, 1] if record.evenness is None else record.evenness
        self._chance, self._rest = inverse, np.zeros_like(inverse)  # as H = V + P, if all is plain
        if evenness.any() or groups is not None or np.ptp(fit.weights) > 0:
            variances = (term.variance(fit.parameters) for term in fit.terms)
            variance = sum(variances, np.zeros_like(inverse)) / fit.dispersion**2
            if groups is None:  # then the two parts need not be told apart
                self._chance = inverse @ (variance + fit.precision) @ inverse
            else:
                self._chance = inverse @ variance @ inverse
                self._rest = inverse @ fit.precision @ inverse
        if fit.groups.any():
            self._rest[:size, :size] += (fit.groups[:, None] == fit.groups) * WIDE**2
        if lag is not None:
            self._rest += np.diag(np.pad(lag, (0, len(inverse) - size)))
        self._grouped: Floats | None = None
        self._freedom, self._most_freedom = np.full(len(inverse), _NORMAL), _NORMAL
        if groups is not None:
            gradients, loads, _ = by_label(fit.terms, fit.parameters, groups)
            # The number of equal groups that would tell as much of each parameter.
            equal = loads.sum(axis=0) ** 2 / np.maximum(loads.power(2).sum(axis=0), 1e-300)
            self._freedom = np.maximum(equal - 1, 0)
            self._most_freedom = groups.max() * (len(fit.ratings) - 1)
            unbiased = np.sqrt(1 + 1 / np.maximum(self._freedom, 1))
            between = (gradients.T @ gradients).toarray() * np.outer(unbiased, unbiased)
            # Groups may agree by chance, so a little of the variance of independent matches stays.
            guard = (
                _GUARD / fit.dispersion / np.maximum(variance.diagonal(), _GUARD / fit.dispersion)
            )
            kept = np.sqrt(guard + 1 / (groups.max() + 1) ** 2)
            between = between / fit.dispersion**2 + variance * np.outer(kept, kept)
            self._grouped = inverse @ between @ inverse

    @cached_property
    def design_effect(self) -> float:
        """How many times the variance of independent matches the groups' is, over all entrants."""
        if self._grouped is None:
            return 1.0
        ratios = self._ratios(None)
        weights = self._freedom[: self._size]
        return float((weights @ ratios[: self._size] + 0.01) / (weights.sum() + 0.01))

    def seats_differ(self) -> bool:
        """Wald's test, at the level of two standard errors for one parameter."""
        errors, seats = self.errors()[0][self._size :], slice(self._size, None)
        covariance = self._fit.inverse[seats, seats]
        scores = self._fit.parameters[seats] * np.sqrt(covariance.diagonal()) / errors
        return bool(
            chdtrc(len(scores), scores @ np.linalg.solve(covariance, scores)) < chdtrc(1, 4)
        )

    @cached_property
    def covariance(self) -> Floats:
        """Of the ratings less their mean."""
        scales = np.sqrt(self._inflation(None)[0])
        covariance = (self._chance * np.outer(scales, scales) + self._rest)[
            : self._size, : self._size
        ]
        covariance -= covariance.mean(axis=0)
        return np.asarray(covariance - covariance.mean(axis=1, keepdims=True))

    def errors(self, anchor: int | None = None) -> tuple[Floats, Floats]:
        """Each parameter's standard error and degrees of freedom, about the mean or anchor."""
        inflation, freedom = self._inflation(anchor)
        chance = self._relative(self._chance, anchor) * inflation
        variances = chance + self._relative(self._rest, anchor)
        shares = np.maximum(chance, 1e-300) / np.maximum(variances, 1e-300)
        return np.sqrt(variances), np.minimum(freedom / np.maximum(shares, 1e-4) ** 2, _NORMAL)

    def margins(self, anchor: int | None = None) -> Floats:
        """Half the width of each parameter's 95% interval."""
        errors, freedom = self.errors(anchor)
        return np.asarray(errors * stdtrit(freedom, 0.975))

    def _inflation(self, anchor: int | None) -> tuple[Floats, Floats]:
        """Each parameter's design effect, and the degrees of freedom of that estimate."""
        if self._grouped is None:
            return np.ones(len(self._freedom)), self._freedom
        freedom = (
            self._freedom if anchor is None else np.minimum(self._freedom, self._freedom[anchor])
        )
        ratios = self._ratios(anchor)
        blended = (freedom * ratios + _BORROWED * self.design_effect) / (freedom + _BORROWED)
        return blended, np.minimum(freedom + _BORROWED, self._most_freedom)

    def _ratios(self, anchor: int | None) -> Floats:
        """Each parameter's variance between groups, over that of independent matches."""
        assert self._grouped is not None
        grouped, independent = (
            self._relative(each, anchor) for each in (self._grouped, self._chance)
        )
        return (grouped + 1e-12) / (independent + 1e-12)

    def _relative(self, covariance: Floats, anchor: int | None) -> Floats:
        """The variance of each rating less the mean or the anchor's, and then of the seats'."""
        ratings = covariance[: self._size, : self._size]
        shared = ratings.mean(axis=0) if anchor is None else ratings[anchor]
        base = shared.mean() if anchor is None else shared[anchor]
        variances = np.maximum(ratings.diagonal() - 2 * shared + base, 0)
        return np.append(variances, covariance.diagonal()[self._size :])
