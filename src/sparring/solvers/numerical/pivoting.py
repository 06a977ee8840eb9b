"""Pivoting on the polytope {z >= 0: Mz <= 1}: the simplex method and Lemke-Howson's.

A tableau has a row for each basic variable and a column for each other one. Two more columns hold
the basic variables' values and an infinitesimal perturbation of them, which breaks ties
lexicographically. A last row holds the objective, the sum of z. Strategy k's weight is the variable
named k + 1, and the slack of its constraint is named -(k + 1).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.system.kernels import vector_kernel

_SMALLEST_PIVOT = 1e-10
_TIE = 1e-13


class Tableau(NamedTuple):
    cells: Floats
    basic: Ints
    nonbasic: Ints

    @classmethod
    def at_origin(cls, matrix: Floats, first_row: int = 0, first_column: int = 0) -> "Tableau":
        """For payoffs from 0 to 1, with strategies numbered from `first_row` and `first_column`."""
        rows, columns = matrix.shape
        cells = np.zeros((rows + 1, columns + 2))
        np.add(matrix, 1.0, out=cells[:-1, :-2])  # positive payoffs bound the polytope
        cells[:-1, -2] = 1.0
        cells[:-1, -1] = 2.0 + np.sin(np.arange(1.0, rows + 1))  # no rational relation among these
        cells[-1, :-2] = -1.0
        return cls(cells, -1 - first_row - np.arange(rows), 1 + first_column + np.arange(columns))

    def copy(self) -> "Tableau":
        return Tableau(self.cells.copy(), self.basic.copy(), self.nonbasic.copy())

    def weights(self, strategies: int) -> Floats:
        """The weight of every strategy at this vertex."""
        return _scattered(self.basic, self.cells[:-1, -2], strategies)


def simplex(matrix: Floats, max_pivots: int) -> tuple[Floats, Floats, int]:
    """Both players' weights in a zero-sum game with payoffs from 0 to 1, and the pivots made."""
    tableau = Tableau.at_origin(matrix)
    pivots = _climb(*tableau, max_pivots)
    prices = _scattered(-tableau.nonbasic, tableau.cells[-1, :-2], len(matrix))
    return prices, tableau.weights(matrix.shape[1]), pivots


def lemke_howson(
    matrices: list[Floats], max_pivots: int, onward: bool = False
) -> Iterator[tuple[Floats | None, int]]:
    """Follow one path after another, giving the weights at its end (or None) and the pivots made.

    Each player's matrix runs from 0 to 1 and has that player's strategies as rows. One matrix alone
    stands for a symmetric game, and gives symmetric equilibria. Path lengths are heavy-tailed, so
    all labels are tried under a cap before it is raised (Codenotti, De Rossi and Pagan, 2008).
    With `onward`, paths also start from each equilibrium found, and only new ends are given.
    """
    rows, strategies = len(matrices[0]), sum(map(len, matrices))
    origins = [Tableau.at_origin(matrices[0], 0, strategies - matrices[0].shape[1])]
    origins += [Tableau.at_origin(matrix, rows, 0) for matrix in matrices[1:]]
    unfinished, cap = [(origins, label) for label in range(strategies)], 16
    seen = {frozenset(origins[0].basic.tolist())}
    while unfinished:
        paths, unfinished = unfinished, []
        for start, label in paths:
            if max_pivots <= 0:
                return
            cap = min(cap, max_pivots)
            tableaux = [each.copy() for each in start]
            # The label's variable that is zero enters: at the origin, that is the weight.
            entering = label + 1 if any(label + 1 in t.nonbasic for t in start) else -label - 1
            first, second = (0, -1) if entering in start[0].nonbasic else (-1, 0)
            pivots, ended = _complement(*tableaux[first], *tableaux[second], entering, cap)
            max_pivots -= pivots
            if not ended and pivots == cap:
                unfinished.append((start, label))
            if onward and ended:
                basis = frozenset(tableaux[0].basic.tolist())
                if ended := basis not in seen:
                    seen.add(basis)
                    paths += [(tableaux, other) for other in range(strategies) if other != label]
            weights = np.sum([each.weights(strategies) for each in tableaux], 0) if ended else None
            yield weights, pivots
        cap *= 4


def _scattered(names: Ints, values: Floats, size: int) -> Floats:
    weights = np.zeros(size)
    held = (names > 0) & (values > _TIE)
    weights[names[held] - 1] = values[held]
    return weights


@vector_kernel
def _climb(cells: Floats, basic: Ints, nonbasic: Ints, max_pivots: int) -> int:
    lengths = np.empty(len(nonbasic))
    for pivots in range(max_pivots):
        column = _steepest_edge(cells, lengths)
        if column < 0 or _enter(cells, basic, nonbasic, column) == 0:
            return pivots
    return max_pivots


@vector_kernel
def _steepest_edge(cells: Floats, lengths: Floats) -> int:
    for j in range(len(lengths)):
        lengths[j] = 1.0
    for i in range(len(cells) - 1):
        for j in range(len(lengths)):
            lengths[j] += cells[i, j] * cells[i, j]
    column, steepest = -1, 0.0
    for j in range(len(lengths)):
        cost = cells[-1, j]
        if cost < -_TIE and cost * cost > steepest * lengths[j]:
            column, steepest = j, cost * cost / lengths[j]
    return column


@vector_kernel
def _complement(
    cells: Floats,
    basic: Ints,
    nonbasic: Ints,
    other_cells: Floats,
    other_basic: Ints,
    other_nonbasic: Ints,
    dropped: int,
    cap: int,
) -> tuple[int, bool]:
    """In the two tableaux by turns, bring in the complement of the variable that last left."""
    entering = dropped
    for pivots in range(1, cap + 1):
        column = 0
        while nonbasic[column] != entering:
            column += 1
        entering = -_enter(cells, basic, nonbasic, column)
        if entering == 0 or abs(entering) == abs(dropped):
            return pivots, entering != 0
        cells, other_cells = other_cells, cells
        basic, other_basic = other_basic, basic
        nonbasic, other_nonbasic = other_nonbasic, nonbasic
    return cap, False


@vector_kernel
def _enter(cells: Floats, basic: Ints, nonbasic: Ints, column: int) -> int:
    """Make a column's variable basic. Returns the name of the one that left, or 0 if none can."""
    row = _blocking_row(cells, column)
    if row < 0:
        return 0
    inverse = 1.0 / cells[row, column]
    cells[row, column] = 1.0
    pivot_row = cells[row]
    for j in range(len(pivot_row)):
        pivot_row[j] *= inverse
    for i in range(len(cells)):
        factor = cells[i, column]
        if i != row and factor != 0.0:
            cells[i, column] = 0.0
            updated = cells[i]
            for j in range(len(pivot_row)):
                updated[j] -= factor * pivot_row[j]
    leaving: int = basic[row]
    basic[row], nonbasic[column] = nonbasic[column], leaving
    return leaving


@vector_kernel
def _blocking_row(cells: Floats, column: int) -> int:
    reach = np.inf
    for i in range(len(cells) - 1):
        if cells[i, column] > _SMALLEST_PIVOT:
            reach = min(reach, (max(cells[i, -2], 0.0) + _TIE) / cells[i, column])
    row, least = -1, np.inf
    for i in range(len(cells) - 1):
        rate = cells[i, column]
        if rate > _SMALLEST_PIVOT and cells[i, -2] <= reach * rate and cells[i, -1] < least * rate:
            row, least = i, cells[i, -1] / rate
    return row
