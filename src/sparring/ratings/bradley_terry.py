"""Ratings by the model of Bradley and Terry (1952), with a draw as half a win.

Ratings are in logits here: a lead of r wins with probability 1 / (1 + exp(-r)).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import expit, log_expit

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import RunError
from sparring.formats.matches.record import Record

ELO = 400 / math.log(10)
"""Elo points in a logit."""

_PRIOR_DRAWS = 0.5  # imagined for each entrant, against its opponents as often as it met them
_GROUP_SPREAD = 400 / ELO  # the prior's standard deviation for the mean of a group
_SEAT_SPREAD = 200 / ELO
_SEAT_EVIDENCE = 2.0  # standard errors, beyond which a seat is taken to be an advantage
_RATE_WEIGHT = 1000  # matches that a rate stands for, so that the prior hardly moves it
_STEPS = 200


@dataclass(frozen=True, eq=False)
class Fit:
    """Ratings with a mean of zero, and their covariance."""

    ratings: Floats
    covariance: Floats
    groups: Ints
    """A label for each entrant, shared by those that a chain of matches connects."""

    dispersion: float
    """The variance of a result, as a share of what it would be if there were no draws."""

    advantage: float = 0.0
    """What the first seat adds to a rating."""

    advantage_error: float = 0.0

    def expected(self, pairings: Ints) -> Floats:
        """The first seat's expected share of the point in each pairing."""
        first, second = self.ratings[pairings.T]
        return np.asarray(expit(first - second + self.advantage))


def fit_ratings(record: Record) -> Fit:
    """The fit, with an advantage for the first seat if the record shows one."""
    wins, _, losses = record.outcomes.sum(axis=0)
    if record.seat is not None and wins and losses:  # else the winner decides who is listed first
        fit = _Model(record, seated=True).fit()
        if abs(fit.advantage) > _SEAT_EVIDENCE * fit.advantage_error:
            return fit
    return _Model(record, seated=False).fit()


class _Model:
    """The log posterior. Its parameters are the ratings, then the first seat's advantage."""

    def __init__(self, record: Record, *, seated: bool) -> None:
        self.size, self.seated = len(record.names), seated
        self.first, self.second = record.pairings.T
        outcomes = record.outcomes * (1 if record.counted else _RATE_WEIGHT)
        self.games, self.draws = outcomes.sum(axis=1), outcomes[:, 1].sum()
        # Imagined draws keep an unbeaten entrant finite. Unlike a pull toward the mean, they do
        # not squeeze a long ladder in which only neighbours meet.
        played = self._by_entrant(self.games, self.games)
        prior = _PRIOR_DRAWS * self.games * (1 / played[self.first] + 1 / played[self.second])
        self.weights, self.points = self.games + prior, outcomes @ [1, 0.5, 0] + prior / 2
        met = coo_array((self.games, (self.first, self.second)), shape=(self.size, self.size))
        self.groups = connected_components(met, directed=False)[1]
        members = np.bincount(self.groups)[self.groups]
        self.precision = np.zeros((self.size + 1, self.size + 1))
        together = self.groups[:, None] == self.groups
        self.precision[:-1, :-1] = together / (members * _GROUP_SPREAD) ** 2
        self.precision[-1, -1] = _SEAT_SPREAD**-2

    def fit(self) -> Fit:
        parameters = self._maximise()
        expected = expit(self._leads(parameters))
        variances = expected * (1 - expected)
        # A draw takes a quarter off the variance. A few imagined wins guard a short record.
        dispersion = max(0.05, 1 - self.draws / 4 / (self.games @ variances + 1))
        factor = cho_factor(self._hessian(self.weights * variances / dispersion))
        covariance = cho_solve(factor, np.eye(self.size + 1))
        error, centred = math.sqrt(covariance[-1, -1]), covariance[:-1, :-1]
        centred -= centred.mean(axis=0)
        centred -= centred.mean(axis=1, keepdims=True)
        ratings = parameters[:-1] - parameters[:-1].mean()
        return Fit(ratings, centred, self.groups, dispersion, parameters[-1], error * self.seated)

    def _maximise(self) -> Floats:
        """Newton's method, with each step halved until it is an improvement."""
        parameters = np.zeros(self.size + 1)
        height = self._log_posterior(parameters)
        for _ in range(_STEPS):
            expected = expit(self._leads(parameters))
            residuals = self.points - self.weights * expected
            slope = np.append(
                self._by_entrant(residuals, -residuals), self.seated * residuals.sum()
            )
            slope -= self.precision @ parameters
            hessian = self._hessian(self.weights * expected * (1 - expected))
            step = cho_solve(cho_factor(hessian, overwrite_a=True), slope)
            if np.abs(step).max() < 1e-4 or slope @ step < 1e-13 * abs(height):
                return np.asarray(parameters + step)  # what remains is about the step squared
            while (higher := self._log_posterior(parameters + step)) < height:
                step /= 2
            parameters, height = parameters + step, higher
        raise RunError(f"The ratings did not converge in {_STEPS} steps. Check the counts.")

    def _leads(self, parameters: Floats) -> Floats:
        return np.asarray(parameters[self.first] - parameters[self.second] + parameters[-1])

    def _log_posterior(self, parameters: Floats) -> float:
        leads = self._leads(parameters)
        likelihood = self.weights @ log_expit(leads) - (self.weights - self.points) @ leads
        return float(likelihood - parameters @ self.precision @ parameters / 2)

    def _by_entrant(self, as_first: Floats, as_second: Floats) -> Floats:
        first = np.bincount(self.first, as_first, self.size)
        return np.asarray(first + np.bincount(self.second, as_second, self.size), dtype=float)

    def _hessian(self, information: Floats) -> Floats:
        hessian = self.precision.copy()
        hessian[self.first, self.second] -= information
        hessian[self.second, self.first] -= information
        hessian[np.diag_indices(self.size)] += self._by_entrant(information, information)
        if self.seated:
            hessian[-1, :-1] = hessian[:-1, -1] = self._by_entrant(information, -information)
            hessian[-1, -1] += information.sum()
        # Only the prior fixes the level, and beside huge counts it would be lost to rounding.
        hessian[np.diag_indices(self.size)] *= 1 + 1e-13
        return hessian
