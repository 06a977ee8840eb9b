"""The most probable ratings."""

import math

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import RunError
from sparring.core.system.activity import report
from sparring.formats.matches.record import Record
from sparring.ratings.curvature import Curvature
from sparring.ratings.information import MOST_EXACT
from sparring.ratings.inverse import ExactInverse, SketchedInverse
from sparring.ratings.likelihood import (
    Duels,
    TooFarApartError,
    members_of,
    seat_contrasts,
    terms_of,
)
from sparring.ratings.prior import WIDE, Prior, first_prior
from sparring.ratings.tallies import Tallies, tallies_of

_STEPS, _ROUNDS = 200, 30
_MANY_MODES = 50_000  # times the entrants, as in a ladder of 600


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
        # Many modes take many rounds to settle, of which only the last need be exact.
        rough = self.size > MOST_EXACT or self.prior.modes.size > _MANY_MODES
        before = None
        for left in reversed(range(_ROUNDS)):  # the ratings and their prior, in turn
            report("Fitting the ratings", _ROUNDS - left - 1, _ROUNDS)
            try:
                curvature = self._maximise()
            except TooFarApartError:  # races in one order would widen the prior without end
                if before is None:
                    raise
                self.prior, self.parameters = before
                break
            self.inverse = (SketchedInverse if rough else ExactInverse)(curvature)
            """The inverse curvature of the log posterior, for ratings less their group's mean."""
            self.ratings: Floats = self.prior.centred(self.parameters[: self.size])
            prior, settled = self.prior.updated(self.ratings, *self.inverse.variances())
            duels, dispersion = self.terms[0], 1.0
            if isinstance(duels, Duels) and not record.races:
                dispersion = duels.dispersion(self.parameters)
            settled &= abs(dispersion / self.dispersion - 1) < 0.02
            if rough and self.size <= MOST_EXACT:
                rough = not settled and left > _ROUNDS // 6
            elif settled or not left:
                break
            before = self.prior, self.parameters.copy()
            self.prior, self.dispersion = prior, dispersion
        self.advantages: Floats = self.contrasts @ self.parameters[self.size :]
        """What each seat adds to a strength, and last the 0 of no seat."""

    def edges(self, leads: Floats) -> Floats:
        """The expected share of the point, less a half, of a side with each lead."""
        return leads / 4 if self.record.unit else np.asarray(np.tanh(leads / 2) / 2)

    def noise(self, edges: Floats) -> Floats:
        """The variance of one result with each edge, before any allowance for draws."""
        return np.full_like(edges, 0.25) if self.record.unit else 0.25 - edges**2

    def _maximise(self) -> Curvature:
        """Newton's method, damped so that each step improves. Returns the curvature at the end."""
        firmness = None
        for _ in range(_STEPS):
            gradients, parts = zip(
                *(t.derivatives(self.parameters) for t in self.terms), strict=True
            )
            if self.dispersion != 1:  # which takes a record of duels alone
                parts = (parts[0] / self.dispersion,)
            if firmness is None:
                firmness = self._firmness(np.sum([part.diagonal() for part in parts], axis=0))
            curvature = Curvature(parts, self.prior, firmness)
            held = curvature.held(self.parameters[:, None])
            slopes = np.sum(gradients, axis=0)[:, None] / self.dispersion - held
            step = curvature.solve(slopes, 1e-4)[:, 0]
            longest = max(np.abs(term.design @ step).max(initial=0) for term in self.terms)
            self.parameters += step * (math.log1p(longest) / longest if longest > 0.1 else 1)
            if longest < 3e-3:  # what remains is about the step squared
                return curvature.written_out()
        raise RunError(f"The ratings did not converge in {_STEPS} steps. Check the counts.")

    def _firmness(self, information: Floats) -> Floats:
        """A precision that holds each group's mean, of which equal teams say nothing.

        Where teams differ in size, the mean is what one more member is worth, and is left free.
        """
        groups, sizes = self.groups, members_of(self.record).sum(axis=1)
        sides = (self.record.pairings, *(races.sides for races in self.record.races))
        even = not any(np.ptp(sizes[each], axis=1).any() for each in sides if np.ptp(sizes))
        sums = np.bincount(groups, information[: self.size].clip(0, 1e6))
        return np.asarray((sums * even + WIDE**-2) / np.bincount(groups) ** 2)
