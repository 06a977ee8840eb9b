"""Minimise a separable convex function over the distributions x with Gx <= 0.

Mehrotra's predictor-corrector method. It starts outside the feasible set, which in a game often has
no interior. A step factorises one matrix with a row for each constraint, however long x is.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy.linalg import blas, lapack

from sparring.core.arrays import Floats
from sparring.core.system.activity import report
from sparring.core.system.threads import one_thread
from sparring.core.target import normalised

Objective: TypeAlias = Callable[[Floats], tuple[Floats, Floats | float]]
"""The gradient and the Hessian's diagonal at x. The gradient should be of order one."""

_WORTH_THREADS = 10**10  # multiply-adds in a step
_MAX_STEPS = 200
_PATIENCE = 8
_GOAL = 1e-12
_ACTIVITY = "Solving"  # its progress is the number of correct digits


class Constraints(Protocol):
    """The matrix G, with entries of order one."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of constraints and of variables."""

    def times(self, x: Floats) -> Floats:
        """G x."""

    def transposed_times(self, prices: Floats) -> Floats:
        """G' prices."""

    def gram(self, weights: Floats) -> Floats:
        """G diag(weights) G'. Only the upper triangle is read."""


@dataclass(frozen=True)
class DenseConstraints:
    matrix: Floats

    @property
    def shape(self) -> tuple[int, ...]:
        return self.matrix.shape

    def times(self, x: Floats) -> Floats:
        return self.matrix @ x

    def transposed_times(self, prices: Floats) -> Floats:
        return prices @ self.matrix

    def gram(self, weights: Floats) -> Floats:
        scaled = np.multiply(self.matrix, np.sqrt(weights), order="C")
        upper: Floats = blas.dsyrk(1.0, scaled.T, trans=1)
        return upper


class Optimum(NamedTuple):
    """The best point reached. `error` is the larger of its infeasibility and its duality gap."""

    x: Floats
    reduced_costs: Floats
    slacks: Floats
    prices: Floats
    error: float
    steps: int

    def sparse(self) -> Floats:
        """x without the traces that the method leaves where the optimum has zeros."""
        traces = (self.x < self.reduced_costs) & (self.x < 100 * self.error + _GOAL)
        return normalised(self.x if traces.all() else np.where(traces, 0.0, self.x))


class _PrimalDual(NamedTuple):
    primal: Floats  # x, then the constraints' slacks
    dual: Floats  # the reduced costs, then the constraints' prices
    level: float  # the multiplier of sum(x) = 1


def minimise(
    objective: Objective, constraints: Constraints, enough: Callable[[Optimum], bool] | None = None
) -> Optimum:
    """Step until a point is `enough`, the error is negligible, or rounding stops it falling."""
    count, size = constraints.shape
    # NumPy and SciPy each have their own threads, which in a small program only wait on each other.
    with one_thread() if count * count * size < _WORTH_THREADS else nullcontext():
        return _minimise(objective, constraints, enough)


def _minimise(
    objective: Objective, constraints: Constraints, enough: Callable[[Optimum], bool] | None
) -> Optimum:
    size = constraints.shape[1]
    point = _start(objective, constraints)
    best = None
    for step in range(_MAX_STEPS):
        newton = _Newton(objective, constraints, point)
        here = Optimum(
            newton.x, point.dual[:size], newton.slacks, newton.prices, newton.error, step
        )
        done = enough is not None and enough(here)
        if best is None or done or here.error < best.error:
            best = here
        stalled = step - best.steps >= (_PATIENCE if best.error < 1e-8 else 4 * _PATIENCE)
        if done or best.error < _GOAL or stalled or not np.isfinite(here.error):
            break
        report(_ACTIVITY, max(-np.log10(best.error), 0.0), -np.log10(_GOAL))
        point = newton.advanced()
    report(_ACTIVITY, 1, 1)
    assert best is not None
    return best._replace(steps=step)


def _start(objective: Objective, constraints: Constraints) -> _PrimalDual:
    count, size = constraints.shape
    x = np.full(size, 1 / size)
    excess = constraints.times(x)
    slacks = np.maximum(-excess, 0.0) + max(np.abs(excess).max(), 1e-3)
    prices = 1 / (count * slacks)
    costs = objective(x)[0] + constraints.transposed_times(prices)
    level = costs.min() - 1 - np.ptp(costs)
    return _PrimalDual(np.concatenate([x, slacks]), np.concatenate([costs - level, prices]), level)


class _Newton:
    """The conditions of optimality, linearised at a point."""

    def __init__(self, objective: Objective, constraints: Constraints, point: _PrimalDual) -> None:
        self.constraints, self.point = constraints, point
        size = constraints.shape[1]
        self.x, self.slacks = point.primal[:size], point.primal[size:]
        costs, self.prices = point.dual[:size], point.dual[size:]
        gradient, curvature = objective(self.x)
        self.linear = not np.any(curvature)
        self.weights = 1 / (curvature + costs / self.x)
        self.imbalance = gradient + constraints.transposed_times(self.prices) - costs - point.level
        self.excess = np.append(constraints.times(self.x) + self.slacks, 1 - self.x.sum())
        self.gap = float(point.primal @ point.dual)
        dual_error = max(self.gap, self.x @ np.abs(self.imbalance))
        self.error = float(max(np.abs(self.excess).max(), dual_error / (1 + self.prices.max())))

    def advanced(self) -> _PrimalDual:
        """The next point: predict how far the gap can fall, then aim there."""
        primal, dual, level = self.point
        factor = self._factor()
        guess = self._direction(factor, -primal * dual)
        forward, back = self._lengths(guess, 1.0)
        predicted = float((primal + forward * guess.primal) @ (dual + back * guess.dual))
        centre = max((predicted / self.gap) ** 3, 1e-4) * self.gap / len(primal)
        move = self._direction(factor, centre - primal * dual - guess.primal * guess.dual)
        forward, back = self._lengths(move, 0.99)
        return _PrimalDual(
            primal + forward * move.primal, dual + back * move.dual, level + back * move.level
        )

    def _factor(self) -> Floats:
        """The Cholesky factor of the normal equations in the prices and the level."""
        count = len(self.prices)
        normal = np.zeros((count + 1, count + 1), order="F")
        normal[:-1, :-1] = self.constraints.gram(self.weights)
        normal[:-1, -1] = -self.constraints.times(self.weights)
        diagonal = np.abs(normal.diagonal())
        diagonal += np.append(self.slacks / self.prices, self.weights.sum())
        for damping in np.logspace(-15, 0, 11):  # dependent constraints make it singular
            np.fill_diagonal(normal, diagonal * (1 + damping))
            factor, failed = lapack.dpotrf(normal, clean=False)
            if not failed:
                break
        return np.asarray(factor)

    def _direction(self, factor: Floats, change: Floats) -> _PrimalDual:
        """The step that removes all residuals and adds `change` to primal * dual."""
        constraints, size = self.constraints, len(self.x)
        dx = self.weights * (change[:size] / self.x - self.imbalance)
        ds = change[size:] / self.prices
        multipliers = np.zeros(len(factor))
        for _ in range(1 if self.gap > 1e-4 else 3):  # later rounds repair rounding and damping
            residual = self.excess + np.append(constraints.times(dx) + ds, -dx.sum())
            update = lapack.dpotrs(factor, residual)[0]
            dx -= self.weights * (constraints.transposed_times(update[:-1]) - update[-1])
            ds -= self.slacks / self.prices * update[:-1]
            multipliers += update
        costs = (change[:size] - self.point.dual[:size] * dx) / self.x
        return _PrimalDual(np.append(dx, ds), np.append(costs, multipliers[:-1]), multipliers[-1])

    def _lengths(self, move: _PrimalDual, share: float) -> tuple[float, float]:
        """The primal and dual step lengths that go `share` of the way to the boundary."""
        forward = share / max(share, -(move.primal / self.point.primal).min())
        back = share / max(share, -(move.dual / self.point.dual).min())
        return (forward, back) if self.linear else (min(forward, back),) * 2
