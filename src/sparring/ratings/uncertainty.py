"""How far fitted ratings may be from the truth.

With H the curvature of the log posterior and V the variance of the likelihood's gradient, chance in
the results adds H⁻¹ V H⁻¹ to the covariance (the sandwich of Huber, 1967), and a prior of precision
P adds H⁻¹ P H⁻¹. Where matches come in groups, V is measured between groups (Liang and Zeger,
1986).
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain
from typing import cast

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array
from scipy.special import chdtrc, stdtrit

from sparring.core.arrays import Floats, Ints
from sparring.ratings.fit import Fit
from sparring.ratings.information import Matrix
from sparring.ratings.inverse import Covariance, ExactInverse, Factored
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
        plain = not evenness.any() and groups is None and np.ptp(fit.weights) == 0
        count, self._rest = len(fit.parameters), list[Covariance]()
        if plain and isinstance(inverse, ExactInverse):
            self._chance: Covariance = inverse.matrix  # as H = V + P
        else:  # without groups, the two parts need not be told apart
            self._chance = inverse.around(self._noise(), prior=groups is None)
        if groups is not None:
            self._rest.append(inverse.around((), prior=True))
        levels = csr_array(fit.prior.members.T * (WIDE * fit.groups.any()))
        levels.resize(count, levels.shape[1])
        lags = np.zeros(count) if lag is None else np.pad(lag, (0, count - size))
        self._rest.append(Factored(levels, lags))
        self._grouped: Covariance | None = None
        self._freedom, self._most_freedom = np.full(count, _NORMAL), _NORMAL
        if groups is not None:
            gradients, loads, _ = by_label(fit.terms, fit.parameters, groups)
            # The number of equal groups that would tell as much of each parameter.
            equal = loads.sum(axis=0) ** 2 / np.maximum(loads.power(2).sum(axis=0), 1e-300)
            self._freedom = np.maximum(equal - 1, 0)
            self._most_freedom = groups.max() * (len(fit.ratings) - 1)
            unbiased = np.sqrt(1 + 1 / np.maximum(self._freedom, 1))
            # Groups may agree by chance, so a little of the variance of independent matches stays.
            variances = sum(root.power(2).sum(axis=0) for root in self._noise())
            guard = _GUARD / fit.dispersion / np.maximum(variances, _GUARD / fit.dispersion)
            kept = diags_array(np.sqrt(guard + 1 / (groups.max() + 1) ** 2))
            between = gradients @ diags_array(unbiased / fit.dispersion)
            self._grouped = inverse.around(chain([between], (r @ kept for r in self._noise())))

    def _noise(self) -> Iterator[csr_array]:
        """The roots of V, one at a time, since those of large races are large."""
        fit = self._fit
        return (term.noise(fit.parameters) / fit.dispersion for term in fit.terms)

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
        units = np.eye(len(self._freedom), len(errors), -self._size)
        covariance = (self._fit.inverse @ units)[seats]
        scores = self._fit.parameters[seats] * np.sqrt(covariance.diagonal()) / errors
        return bool(
            chdtrc(len(scores), scores @ np.linalg.solve(covariance, scores)) < chdtrc(1, 4)
        )

    def among(self, entrants: Ints) -> Floats:
        """The covariance of these entrants' ratings, less the mean of all."""
        count, scales = len(self._freedom), np.sqrt(self._inflation(None)[0])

        def times(values: Matrix) -> Floats:
            chance = scales[:, None] * (self._chance @ (diags_array(scales) @ values))
            return np.asarray(chance + sum(part @ values for part in self._rest))

        means = times((np.arange(count) < self._size)[:, None] / self._size)[: self._size]
        block = times(eye_array(count, format="csc")[:, entrants])[entrants]
        return np.asarray(block - means[entrants] - means[entrants].T + means.mean())

    def sampler(self, rng: np.random.Generator) -> Callable[[], Floats]:
        """A function that draws the errors of all the ratings, up to a shift that they share."""
        size, chance, scales = self._size, self._chance, np.sqrt(self._inflation(None)[0])
        if isinstance(chance, Factored):
            rest = cast(list[Factored], self._rest)
            return lambda: (scales * chance.draw(rng) + sum(part.draw(rng) for part in rest))[:size]
        covariance = self.among(np.arange(size))
        covariance += covariance.diagonal().mean() * (1 / size + 1e-9 * np.eye(size))
        root = np.linalg.cholesky(covariance)
        return lambda: root @ rng.standard_normal(size)

    def errors(self, anchor: int | None = None) -> tuple[Floats, Floats]:
        """Each parameter's standard error and degrees of freedom, about the mean or anchor."""
        inflation, freedom = self._inflation(anchor)
        chance = self._relative(self._chance, anchor) * inflation
        variances = chance + sum(self._relative(part, anchor) for part in self._rest)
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

    def _relative(self, covariance: Covariance, anchor: int | None) -> Floats:
        """The variance of each rating less the mean or the anchor's, and then of the seats'."""
        size, variances = self._size, covariance.diagonal()
        base = np.zeros(len(variances))
        base[slice(size) if anchor is None else anchor] = 1 / size if anchor is None else 1
        shared = covariance @ base
        ratings = variances[:size] - 2 * shared[:size] + base @ shared
        return np.maximum(np.append(ratings, variances[size:]), 0)
