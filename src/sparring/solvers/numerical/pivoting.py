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
_CELLS_A_PIVOT = 50_000  # a pivot in a larger tableau counts as several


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

    def widened(self, room: int, most: int) -> "Tableau":
        """A copy with so many more empty columns, whose name is 0, but with `most` at most."""
        if (width := len(self.nonbasic)) == most:
            return Tableau(self.cells.copy(), self.basic.copy(), self.nonbasic.copy())
        nonbasic = np.zeros(min(width + room, most), self.nonbasic.dtype)
        cells = np.zeros((len(self.cells), len(nonbasic) + 2))
        nonbasic[:width], cells[:, :width] = self.nonbasic, self.cells[:, :width]
        cells[:, -2:] = self.cells[:, -2:]
        return Tableau(cells, self.basic.copy(), nonbasic)

    def weights(self, strategies: int) -> Floats:
        """The weight of every strategy at this vertex."""
        return _scattered(self.basic, self.cells[:-1, -2], strategies)


class _Source(NamedTuple):
    """A player's payoffs, a row for each of the tableau's columns, and where the names begin."""

    columns: Floats
    first_row: int
    first_column: int

    def origin(self) -> Tableau:
        """A large one starts with no columns, since a short path brings in few of them."""
        kept = self.columns[:0] if self.columns.size > _CELLS_A_PIVOT else self.columns
        return Tableau.at_origin(kept.T, self.first_row, self.first_column)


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
    firsts = [(0, strategies - matrices[0].shape[1]), (rows, 0)]  # of the rows, and of the columns
    sources = [
        _Source(np.ascontiguousarray(m.T), *at) for m, at in zip(matrices, firsts, strict=False)
    ]
    origins = [source.origin() for source in sources]
    unfinished, cap = [(origins, label) for label in range(strategies)], 16
    seen = {frozenset(origins[0].basic.tolist())}
    while unfinished:
        paths, unfinished = unfinished, []
        for start, label in paths:
            if max_pivots <= 0:
                return
            room = cap // len(start) + 1
            tableaux = [
                each.widened(room, len(own.columns))
                for each, own in zip(start, sources, strict=True)
            ]
            cost = max(tableaux[0].cells.size // _CELLS_A_PIVOT, 1)
            allowed = min(cap, max_pivots // cost + (cost > 1))
            # Of the label's weight and slack, the one that is zero enters.
            played = start is not origins and any(label + 1 in each.basic for each in start)
            first, second = (-1, 0) if (label < rows) != played else (0, -1)
            pivots, ended = _complement(
                tableaux[first],
                sources[first],
                tableaux[second],
                sources[second],
                -label - 1 if played else label + 1,
                allowed,
            )
            max_pivots -= pivots * cost
            if not ended and pivots == allowed:
                unfinished.append((start, label))
            if onward and ended:
                basis = frozenset(tableaux[0].basic.tolist())
                if ended := basis not in seen:
                    seen.add(basis)
                    paths += [(tableaux, other) for other in range(strategies) if other != label]
            weights = np.sum([each.weights(strategies) for each in tableaux], 0) if ended else None
            yield weights, pivots * cost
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
    tableau: Tableau, source: _Source, other: Tableau, other_source: _Source, dropped: int, cap: int
) -> tuple[int, bool]:
    """In the two tableaux by turns, bring in the complement of the variable that last left."""
    entering = dropped
    for pivots in range(1, cap + 1):
        cells, basic, nonbasic = tableau
        column = 0
        while nonbasic[column] != entering and nonbasic[column] != 0:
            column += 1
        if nonbasic[column] == 0:
            _fill(tableau, source, column, entering)
        entering = -_enter(cells, basic, nonbasic, column)
        if entering == 0 or abs(entering) == abs(dropped):
            return pivots, entering != 0
        tableau, other = other, tableau
        source, other_source = other_source, source
    return cap, False


@vector_kernel
def _fill(tableau: Tableau, source: _Source, column: int, name: int) -> None:
    """Give a weight the first empty column: the slacks' columns, times its shifted payoffs."""
    cells, basic, nonbasic = tableau
    payoffs = source.columns[name - 1 - source.first_column]
    factors = np.zeros(column)
    for j in range(column):
        if nonbasic[j] < 0:
            factors[j] = 1.0 + payoffs[-nonbasic[j] - 1 - source.first_row]
    for i in range(len(basic)):
        total = 1.0 + payoffs[-basic[i] - 1 - source.first_row] if basic[i] < 0 else 0.0
        for j in range(column):
            total += factors[j] * cells[i, j]
        cells[i, column] = total
    nonbasic[column] = name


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
