"""Ratings by the model of Bradley and Terry (1952), with a draw as half a win.

Ratings are in logits here: a lead of r wins with probability 1 / (1 + exp(-r)).
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, cg
from scipy.special import expit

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
_STEPS = 500


class Fit:
    """The most probable ratings, with a mean of zero in each group that matches connect.

    The parameters are the ratings and then, if `seated`, what the first seat adds to a rating.
    """

    def __init__(self, record: Record, *, seated: bool) -> None:
        self._size, self.seated = len(record.names), seated
        self._first, self._second = np.ascontiguousarray(record.pairings.T)
        outcomes = record.outcomes * (1 if record.counted else _RATE_WEIGHT)
        games = outcomes @ np.ones(3)
        met = coo_array((games, (self._first, self._second)), shape=(self._size,) * 2)
        self.groups: Ints = connected_components(met, directed=False)[1]
        # Imagined draws keep an unbeaten entrant finite. Unlike a pull toward the mean, they do
        # not squeeze a long ladder in which only neighbours meet.
        played = self._gathered(games, 1)
        prior = _PRIOR_DRAWS * games * (1 / played[self._first] + 1 / played[self._second])
        self._weights, self._points = games + prior, outcomes @ [1, 0.5, 0] + prior / 2
        self._precision = np.append(np.zeros(self._size), _SEAT_SPREAD**-2)
        parameters = self._maximise()
        self.ratings: Floats = parameters[:-1] - self._group_means(parameters)
        self.advantage = float(parameters[-1])
        self.expected: Floats = expit(self._leads(parameters))
        """The first seat's expected share of the point in each of the record's pairings."""
        variances = self.expected * (1 - self.expected)
        # A draw takes a quarter off the variance. A few imagined wins guard a short record.
        self.dispersion = max(0.05, float(1 - outcomes[:, 1].sum() / 4 / (games @ variances + 1)))
        """The variance of a result, as a share of what it would be if there were no draws."""
        self._information = self._weights * variances / self.dispersion

    @cached_property
    def advantage_error(self) -> float:
        """The standard error of the advantage."""
        unit = np.eye(1, self._size + 1, self._size)[0]
        return math.sqrt(self._solve(self._information, unit, 1e-8)[-1]) if self.seated else 0.0

    @cached_property
    def covariance(self) -> Floats:
        """Of the ratings less their mean, from the curvature of the log posterior."""
        first, second, information = self._first, self._second, self._information
        hessian = np.diag(self._gathered(information, 1) + self._precision)
        hessian[first, second] -= information
        hessian[second, first] -= information
        hessian[-1, :-1] = hessian[:-1, -1] = self.seated * self._gathered(information, -1)[:-1]
        # Results say nothing of a group's level. It is pinned here, and given its prior below.
        together, members = self.groups[:, None] == self.groups, np.bincount(self.groups)
        pin = (np.bincount(self.groups, hessian.diagonal()[:-1]) + 1) / members**2
        hessian[:-1, :-1] += together * pin[self.groups]
        inverse = cho_solve(cho_factor(hessian, overwrite_a=True), np.eye(len(hessian)))[:-1, :-1]
        if len(members) > 1:
            inverse += together * (_GROUP_SPREAD**2 - 1 / (pin * members**2))[self.groups]
        inverse -= inverse.mean(axis=0)
        return np.asarray(inverse - inverse.mean(axis=1, keepdims=True))

    def _maximise(self) -> Floats:
        """Newton's method, damped just enough that each step is sure to improve."""
        parameters = np.zeros(self._size + 1)
        for _ in range(_STEPS):
            expected = expit(self._leads(parameters))
            slope = self._gathered(self._points - self._weights * expected, -1)
            slope -= self._precision * parameters
            slope[:-1] -= self._group_means(slope)  # zero, but for rounding
            step = self._solve(self._weights * expected * (1 - expected), slope, 1e-3)
            longest = np.abs(self._leads(step)).max()
            if longest < 1e-3:
                return np.asarray(parameters + step)  # what remains is about the step squared
            parameters += step * math.log1p(longest) / longest
        raise RunError(f"The ratings did not converge in {_STEPS} steps. Check the counts.")

    def _solve(self, information: Floats, target: Floats, tolerance: float) -> Floats:
        """The inverse Hessian times a vector, by conjugate gradients over the played pairs."""

        def product(vector: Floats) -> Floats:
            pull = self._gathered(information * self._leads(vector), -1)
            return np.asarray(pull + self._precision * vector)

        diagonal, shape = self._gathered(information, 1) + self._precision, (len(target),) * 2
        hessian = LinearOperator(shape, product, dtype=float)
        scaling = LinearOperator(
            shape, lambda vector: vector / np.maximum(diagonal, 1e-9), dtype=float
        )
        return np.asarray(cg(hessian, target, rtol=tolerance, M=scaling)[0])

    def _group_means(self, parameters: Floats) -> Floats:
        means = np.bincount(self.groups, parameters[:-1]) / np.bincount(self.groups)
        return np.asarray(means[self.groups])

    def _leads(self, parameters: Floats) -> Floats:
        lead = parameters[self._first] - parameters[self._second]
        return np.asarray(lead + self.seated * parameters[-1])

    def _gathered(self, values: Floats, sign: int) -> Floats:
        """For each parameter, the sum over its pairings, with `sign` for the second seat."""
        sums = np.bincount(self._first, values, self._size + 1).astype(float)
        sums += sign * np.bincount(self._second, values, self._size + 1)
        sums[-1] = self.seated * values.sum()
        return sums


def fit_ratings(record: Record) -> Fit:
    """The fit, with an advantage for the first seat if the record shows one."""
    wins, _, losses = record.outcomes.sum(axis=0)
    if record.seat is not None and wins and losses:  # else the winner decides who is listed first
        fit = Fit(record, seated=True)
        if abs(fit.advantage) > _SEAT_EVIDENCE * fit.advantage_error:
            return fit
    return Fit(record, seated=False)
