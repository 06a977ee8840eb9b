"""Optimal mixtures of a zero-sum matrix with payoffs from 0 to 1, by linear programming."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.target import normalised
from sparring.solvers.numerical.accuracy import AIM
from sparring.solvers.numerical.pivoting import simplex

_PIVOTING_SIZE = 500  # beyond it, matrix products outrun pivots unless the supports are small


class Minimax(NamedTuple):
    """The mixtures of the row player, who maximises, and of the column player."""

    row: Floats
    column: Floats
    steps: int

    def regret(self, matrix: Floats) -> float:
        return float((matrix @ self.column).max() - (self.row @ matrix).min())


def minimax(matrix: Floats) -> Minimax:
    """The first answer that passes the check, or else the best."""
    answers = []
    for answer in _attempts(matrix):
        if answer.regret(matrix) <= AIM:
            return answer
        answers.append(answer)
    return min(answers, key=lambda answer: answer.regret(matrix))


def central_minimax(matrix: Floats, threshold: float = 0.0) -> Minimax:
    """Optimal mixtures that play every strategy that any optimal mixture plays.

    With a threshold, the first point of the central path that has so little regret. Like a logit
    equilibrium, it gives every strategy a weight that is the smaller the more the strategy loses.
    """
    from sparring.solvers.numerical.interior_point import DenseConstraints, Optimum, minimise

    def mixtures_at(point: Optimum) -> Minimax:
        return Minimax(normalised(point.x[:-1]), normalised(point.prices), point.steps)

    def enough(point: Optimum) -> bool:
        return threshold > 0 and mixtures_at(point).regret(matrix) <= threshold

    rows, columns = matrix.shape
    if columns > rows:  # the work is cubic in the columns
        column, row, steps = central_minimax(1 - matrix.T, threshold)
        return Minimax(row, column, steps)
    # Maximise t subject to t <= x'(matrix - floor), with t as one more entry of the distribution.
    means = matrix.mean(axis=0)
    floor = means.min() - max(np.ptp(means), 1e-2)
    bounds = np.ones((columns, rows + 1))
    np.subtract(floor, matrix.T, out=bounds[:, :-1])
    cost = -np.eye(1, rows + 1, rows)[0]
    optimum = minimise(lambda _: (cost, 0.0), DenseConstraints(bounds), enough)
    if enough(optimum):
        return mixtures_at(optimum)
    played = optimum.prices > np.minimum(optimum.slacks, 100 * optimum.error)
    row, column = optimum.sparse()[:-1], optimum.prices * played
    return Minimax(normalised(row), normalised(column), optimum.steps)


def _attempts(matrix: Floats) -> Iterator[Minimax]:
    size = min(matrix.shape)
    row, column, pivots = simplex(matrix, 100 + 10 * size if size <= _PIVOTING_SIZE else 100)
    if row.any() and column.any():
        yield Minimax(normalised(row), normalised(column), pivots)
    yield central_minimax(matrix)
    yield from _by_highs(matrix)


def _by_highs(matrix: Floats) -> Iterator[Minimax]:
    from scipy.optimize import linprog

    rows, columns = matrix.shape
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    result = linprog(-np.ones(columns), A_ub=1 + matrix, b_ub=np.ones(rows), options=options)
    if result.success:
        yield Minimax(normalised(-result.ineqlin.marginals), normalised(result.x), result.nit)
