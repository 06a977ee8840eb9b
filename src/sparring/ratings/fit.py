"""The most probable ratings."""

import math

import numpy as np
from scipy.linalg import block_diag, cho_factor, lapack
from scipy.sparse import diags_array
from scipy.sparse.linalg import cg

from sparring.core.arrays import Floats
from sparring.core.errors import RunError
from sparring.formats.matches.record import Record
from sparring.ratings.likelihood import Duels, members_of, seat_contrasts, terms_of
from sparring.ratings.prior import WIDE, Prior, first_prior
from sparring.ratings.tallies import Tallies, tallies_of

_STEPS, _ROUNDS = 200, 30


class Fit:
    """Ratings in logits, with a mean of zero in each group that matches connect.

    `weights` says how much each match counts. `start` is an earlier fit of the same record.
    """

    def __init__(
        self,
        record: Record,
        *,
        seated: bool,
        weights: Floats | None = None,
        start: "Fit | None" = None,
    ) -> None:
        self.record, self.seated = record, seated
        count = len(record.pairings) + sum(len(races.sides) for races in record.races)
        self.weights: Floats = np.ones(count) if weights is None else weights
        self.terms = list(terms_of(record, self.weights, seated=seated))
        self.contrasts = seat_contrasts(record, seated=seated)
        self.size, seats = len(record.names), self.contrasts.shape[1]
        """The number of entrants, whose ratings come first among the parameters."""
        same = start if start and weights is None else None
        self.tallies: Tallies = same.tallies if same else tallies_of(record, self.weights)
        self.prior: Prior = start.prior if start else first_prior(self.tallies.games)
        self.groups = self.prior.groups
        self.parameters: Floats = np.append(
            start.parameters[: self.size] if start else 0 * self.groups, np.zeros(seats)
        )
        self.dispersion: float = start.dispersion if start else 1.0
        """The variance of a result, as a share of what it would be if there were no draws."""
        for left in reversed(range(_ROUNDS)):  # the ratings and their prior, in turn
            self.precision: Floats = block_diag(self.prior.precision(), np.eye(seats) / WIDE**2)
            """Of the prior, on the parameters."""
            self.inverse: Floats = self._inverted(self._maximise())
            """The inverse curvature of the log posterior, for ratings less their group's mean."""
            self.ratings: Floats = self.prior.centred(self.parameters[: self.size])
            prior, settled = self.prior.updated(
                self.ratings, self.inverse[: self.size, : self.size]
            )
            duels, dispersion = self.terms[0], 1.0
            if isinstance(duels, Duels) and not record.races:
                dispersion = duels.dispersion(self.parameters)
            if not left or (settled and abs(dispersion / self.dispersion - 1) < 0.02):
                break
            self.prior, self.dispersion = prior, dispersion
        self.advantages: Floats = self.contrasts @ self.parameters[self.size :]
        """What each seat adds to a strength, and last the 0 of no seat."""

    def edges(self, leads: Floats) -> Floats:
        """The expected share of the point, less a half, of a side with each lead."""
        return leads / 4 if self.record.unit else np.asarray(np.tanh(leads / 2) / 2)

    def noise(self, edges: Floats) -> Floats:
        """The variance of one result with each edge, before any allowance for draws."""
        return np.full_like(edges, 0.25) if self.record.unit else 0.25 - edges**2

    def _maximise(self) -> Floats:
        """Newton's method, damped so that each step improves. Returns the curvature at the end."""
        held = None
        for _ in range(_STEPS):
            slope, curvature = self.terms[0].derivatives(self.parameters)
            for gradient, information in (t.derivatives(self.parameters) for t in self.terms[1:]):
                slope += gradient
                curvature += information
            curvature /= self.dispersion
            held = self.precision + self._level(curvature.diagonal()) if held is None else held
            curvature += held
            slope = slope / self.dispersion - held @ self.parameters
            step = cg(curvature, slope, rtol=1e-4, M=diags_array(1 / curvature.diagonal()))[0]
            longest = max(np.abs(term.design @ step).max(initial=0) for term in self.terms)
            self.parameters += step * (math.log1p(longest) / longest if longest > 0.1 else 1)
            if longest < 3e-3:  # what remains is about the step squared
                return curvature
        raise RunError(f"The ratings did not converge in {_STEPS} steps. Check the counts.")

    def _level(self, information: Floats) -> Floats:
        """A precision that holds each group's mean, of which equal teams say nothing.

        Where teams differ in size, the mean is what one more member is worth, and is left free.
        """
        groups, sizes = self.groups, members_of(self.record).sum(axis=1)
        sides = (self.record.pairings, *(races.sides for races in self.record.races))
        even = not any(np.ptp(sizes[each], axis=1).any() for each in sides if np.ptp(sizes))
        firmness = (
            np.bincount(groups, information[: self.size].clip(0, 1e6)) * even + WIDE**-2
        ) / np.bincount(groups) ** 2
        return np.pad((groups[:, None] == groups) * firmness[groups], (0, self.contrasts.shape[1]))

    def _inverted(self, curvature: Floats) -> Floats:
        factor = cho_factor(curvature.T, overwrite_a=True, check_finite=False)[0]
        inverse = np.triu(lapack.dpotri(factor, overwrite_c=True)[0])
        inverse += np.triu(inverse, 1).T
        for view in (inverse, inverse.T):
            view[: self.size] = self.prior.centred(view[: self.size])
        return np.asarray(inverse)
