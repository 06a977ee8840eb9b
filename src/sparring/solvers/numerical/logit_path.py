"""The path of logit equilibria, followed by its arc length so that it may turn back.

A point solves log x = log prior + rationality * payoffs(x), up to a constant for each role. The
method is predictor-corrector continuation in log probabilities (Turocy, 2005).
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sparring.core.arrays import Floats, Ints
from sparring.core.system.activity import report
from sparring.solvers.numerical.bimatrix_steps import BimatrixSteps
from sparring.solvers.numerical.deviations import Deviations, TableDeviations

HIGHEST_RATIONALITY = 1e10
"""In units of the payoff range. Beyond it the rounding of payoffs decides the probabilities."""

_LONGEST_STEP = 1.0
_SHORTEST_STEP = 1e-9
_CROSSING_STEP = 1e-4  # a change of orientation within so short a step is a true bifurcation
_CORRECTIONS = 6
_NEGLIGIBLE = 1e-2  # of the precision: a strategy's largest effect on the others' equations
_MANY = 500  # likely strategies, from which a two-player table is solved by its blocks
_BEND = 0.35  # in radians, the turn that a step aims at


class PathPoint(NamedTuple):
    position: Floats  # the log probabilities, then the rationality
    tangent: Floats  # of length one by the metric
    metric: Floats  # how much a change in each coordinate matters here
    orientation: bool
    profile: Floats
    regret: float
    stride: float = 0.0  # the length of the step that led here

    @property
    def rationality(self) -> float:
        return float(self.position[-1])


class LogitPath:
    """The branch that starts from the prior, which is uniform unless its logarithm is given."""

    def __init__(
        self, game: Deviations, log_prior: Floats | float = 0.0, precision: float = 1e-10
    ) -> None:
        self.game, self.log_prior, self.precision = game, log_prior, precision
        self.steps = 0
        self._by_blocks: BimatrixSteps | None = None
        if isinstance(game, TableDeviations) and len(game.spans) == 2 and game.size > _MANY:
            self._by_blocks = BimatrixSteps(game, game.tables)

    def points(self, max_steps: int, landmark: float = np.inf) -> Iterator[PathPoint]:
        """Points in order, with no step that strides far over the rationality `landmark`."""
        upward = np.eye(1, self.game.size + 1, self.game.size)[0]
        point = self._corrected(np.append(np.zeros(self.game.size) + self.log_prior, 0.0), upward)
        assert point is not None  # at rationality zero the equations are already solved
        yield point
        length = 0.3
        while self.steps < max_steps and length > _SHORTEST_STEP:
            if point.tangent[-1] > 0:
                length = min(length, (landmark - point.rationality) / point.tangent[-1] + 1e-3)
            ahead = self._stepped(point, length)
            strain = np.inf if ahead is None else _strain(point, ahead)
            if ahead is None or strain > 2:
                length /= 2.5
                continue
            yield ahead
            if ahead.rationality >= HIGHEST_RATIONALITY:
                return
            point, length = ahead, min(length / max(strain, 0.5), _LONGEST_STEP)

    def to_rationality(self, rationality: float, max_steps: int) -> tuple[PathPoint, bool]:
        """The first point of that rationality, or the nearest seen; and whether it was reached."""
        goal = min(rationality, HIGHEST_RATIONALITY)
        return self._first(self.points(max_steps, goal), lambda point: goal - point.rationality)

    def to_regret(self, regret: float, max_steps: int) -> tuple[PathPoint, bool]:
        """The first point of so little regret, or the nearest seen; and whether it was reached."""
        return self._first(self.points(max_steps), lambda point: point.regret - regret)

    def _first(
        self, points: Iterator[PathPoint], excess: Callable[[PathPoint], float]
    ) -> tuple[PathPoint, bool]:
        nearest = before = next(points)
        if excess(before) <= 0:
            return before, True
        whole = excess(before)
        for point in points:
            report("Following the logit path", whole - excess(nearest), whole)
            if excess(point) <= 0:
                return self._crossing(before, point, excess)
            nearest, before = min(nearest, point, key=excess), point
        return nearest, False

    def _crossing(
        self, before: PathPoint, after: PathPoint, excess: Callable[[PathPoint], float]
    ) -> tuple[PathPoint, bool]:
        """Between successive points, the place where `excess` has just fallen to zero."""
        near, far, above, below = 0.0, after.stride, excess(before), excess(after)
        span = above - below
        for _ in range(60):
            if far - near < 1e-12 or -excess(after) <= 1e-10 * span:
                break
            length = near + (far - near) * min(max(above / (above - below), 1e-6), 1 - 1e-6)
            # The corrector fails only on top of a bifurcation, so step a little aside.
            middle = self._stepped(before, length) or self._stepped(before, (length + far) / 2)
            if middle is None:
                break
            # False position, with the end that stays put discounted so that both close in.
            if excess(middle) > 0:
                below *= max(1 - excess(middle) / above, 0.5)
                near, above = middle.stride, excess(middle)
            else:
                above *= max(1 - excess(middle) / below, 0.5)
                far, below, after = middle.stride, excess(middle), middle
        return after, far - near < 1e-6 or -excess(after) <= 1e-6 * span

    def _stepped(self, point: PathPoint, length: float) -> PathPoint | None:
        self.steps += 1
        guess = point.position + length * point.tangent
        ahead = self._corrected(guess, point.tangent * point.metric**2)
        return None if ahead is None or ahead.rationality < 0 else ahead._replace(stride=length)

    def _corrected(self, position: Floats, normal: Floats) -> PathPoint | None:
        """Newton's method in the plane across `normal`, or None if it does not close in fast."""
        allowed = 0.5
        for _ in range(_CORRECTIONS):
            position, profile = self._normalised(position)
            payoffs, answer = self._newton(position, profile, normal)
            if answer is None:
                return None
            metric = _metric(position, profile)
            (correction, tangent), orientation = answer[0].T, answer[1]
            distance = _length(correction * metric)
            if not distance < allowed:
                return None
            if distance < self.precision + 1e-14 * position[-1]:
                regret = self.game.regret(profile, payoffs)
                tangent = tangent / _length(tangent * metric)
                # Without the last correction, a short step from here would seem to drift.
                return PathPoint(
                    position - correction, tangent, metric, orientation, profile, regret
                )
            position, allowed = position - correction, distance / 2
        return None

    def _newton(
        self, position: Floats, profile: Floats, normal: Floats
    ) -> tuple[Floats, tuple[Floats, bool] | None]:
        """The payoffs, and what `_solved` gives."""
        (likely,) = np.nonzero(abs(position[-1]) * profile > _NEGLIGIBLE * self.precision)
        if self._by_blocks and len(likely) > _MANY:
            payoffs = self._by_blocks.payoffs(profile)
            errors = position[:-1] - self.log_prior - position[-1] * payoffs
            if answer := self._by_blocks.solved(position, profile, payoffs, normal, errors):
                return payoffs, answer
        payoffs, rows = self._linearised(position, profile, likely)
        return payoffs, _solved(rows, likely, normal)

    def _normalised(self, position: Floats) -> tuple[Floats, Floats]:
        logs = position[:-1] - self.game.role_max(position[:-1])
        weights = np.exp(logs)
        weights[logs < -200] = 0.0  # products of these would be subnormal, and slow
        totals = self.game.role_sum(weights)
        return np.concatenate([logs - np.log(totals), position[-1:]]), weights / totals

    def _linearised(self, position: Floats, profile: Floats, likely: Ints) -> tuple[Floats, Floats]:
        """The payoffs, and a row for each equation: see `_solved`."""
        rationality = position[-1]
        payoffs, jacobian = self.game.linearised(profile)
        rows = np.zeros((self.game.size, len(likely) + 3), order="F")
        np.multiply(jacobian.T[likely].T, -rationality * profile[likely], out=rows[:, :-3])
        rows[:, -3] = -payoffs
        rows[:, -2] = position[:-1] - self.log_prior - rationality * payoffs
        # Taking off each role's mean removes its constant, and keeps its probabilities' sum.
        for own in self.game.spans:
            rows[own] -= profile[own] @ rows[own]
        return payoffs, rows


def _solved(rows: Floats, likely: Ints, normal: Floats) -> tuple[Floats, bool] | None:
    """The correction and the tangent as columns, and the orientation. None if it is singular.

    `rows` has the Jacobian less the identity, for the `likely` strategies and the rationality, and
    then the two right-hand sides. The other strategies move nothing, so they follow from the rest.
    """
    count = len(likely)
    unlikely = normal[:-1].copy()
    unlikely[likely] = 0.0
    block = np.empty((count + 1, count + 3), order="F")
    block[:-1] = rows[likely]
    block.T.reshape(-1)[: count * (count + 2) : count + 2] += 1.0
    block[-1] = np.concatenate([normal[likely], (normal[-1], 0.0, 1.0)]) - unlikely @ rows
    factors, swaps, core, singular = lapack.dgesv(block[:, :-2], block[:, -2:], True, True)
    if singular:
        return None
    solved = np.concatenate([rows[:, -2:] - rows[:, :-2] @ core, core[-1:]])
    solved[likely] = core[:-1]
    flips = np.count_nonzero(swaps != np.arange(count + 1))
    return solved, bool((flips + np.count_nonzero(factors.diagonal() < 0)) % 2)


def _metric(position: Floats, profile: Floats) -> Floats:
    """The rationality and the logarithms of unlikely strategies may grow geometrically."""
    metric: Floats = 1 / (2 + np.abs(position))
    metric[:-1] = 0.5 * metric[:-1] + np.sqrt(profile)
    return metric


def _length(vector: Floats) -> float:
    return math.sqrt(vector @ vector)


def _strain(point: PathPoint, ahead: PathPoint) -> float:
    """How hard a step was, where 1 is the aim. Infinite if it may have changed branch."""
    if ahead.orientation != point.orientation and ahead.stride > _CROSSING_STEP:
        return np.inf
    before, after = point.tangent * point.metric, ahead.tangent * point.metric
    turn = _length(after / _length(after) - before)
    drift = _length((ahead.position - point.position) * point.metric / ahead.stride - before)
    return max(turn, drift) / _BEND
