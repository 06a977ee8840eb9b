"""Among the optimal mixtures of a zero-sum matrix, those with the most entropy."""

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.target import normalised
from sparring.solvers.numerical.accuracy import AIM, TOLERANCE
from sparring.solvers.numerical.interior_point import DenseConstraints, Optimum, minimise
from sparring.solvers.numerical.minimax import Minimax, central_minimax, minimax


def most_entropic(matrix: Floats) -> tuple[Minimax, bool]:
    """For payoffs from 0 to 1, both mixtures and whether their entropy is known to be highest."""
    rows, row_of, row_copies = _distinct(matrix)
    columns, column_of, column_copies = _distinct(matrix.T)
    matrix = matrix[np.ix_(rows, columns)]
    centre = central_minimax(matrix)
    if centre.regret(matrix) > AIM:
        centre = minimax(matrix)
    row, first = _spread(matrix, centre.row, centre.column, row_copies)
    column, second = _spread(-matrix.T, centre.column, centre.row, column_copies)
    steps = centre.steps + first.steps + second.steps
    answer = Minimax((row / row_copies)[row_of], (column / column_copies)[column_of], steps)
    return answer, max(first.error, second.error) <= TOLERANCE


def _distinct(matrix: Floats) -> tuple[Ints, Ints, Ints]:
    """The first of each set of equal rows, each row's set, and the size of each set."""
    sets: dict[bytes, int] = {}
    set_of = np.array([sets.setdefault(row.tobytes(), len(sets)) for row in matrix])
    _, firsts, copies = np.unique(set_of, return_index=True, return_counts=True)
    return firsts, set_of, copies


def _spread(matrix: Floats, own: Floats, other: Floats, copies: Ints) -> tuple[Floats, Optimum]:
    """The row mixture of most entropy that guarantees as much as `own` does."""
    payoffs = matrix @ other
    # Only best responses can be played. Without the rest, the optimum is clear of log 0.
    usable = (payoffs >= payoffs.max() - AIM) | (own > AIM)
    matrix, copies = matrix[usable], copies[usable]
    shortfalls = (normalised(own[usable]) @ matrix).min() - matrix.T
    optimum = _most_entropic_under(shortfalls, other > 0, copies)
    mixture = np.zeros(len(own))
    mixture[usable] = normalised(optimum.x)
    return mixture, optimum


def _most_entropic_under(shortfalls: Floats, watched: Bools, copies: Ints) -> Optimum:
    """The work is cubic in the constraints, so the unwatched come in only once they are broken."""
    steps = 0
    while True:
        constraints = DenseConstraints(shortfalls[watched])
        optimum = minimise(lambda x: (np.log(x / copies), 1 / x), constraints)
        steps += optimum.steps
        excess = np.where(watched, -np.inf, shortfalls @ optimum.x)
        if excess.max() <= AIM / 100:
            return optimum._replace(steps=steps)
        watched[np.argsort(-excess)[: max(np.count_nonzero(watched), 100)]] = True
