"""Every extreme equilibrium of a two-player game, in exact arithmetic.

The extreme equilibria are the pairs of vertices of the two best-response polytopes at which each
strategy is unplayed or a best response (Avis, Rosenberg, Savani and von Stengel, 2010). A vertex's
labels are the strategies for which it settles that, as the bits of a whole number.
"""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.system.activity import report
from sparring.core.target import Target

_MOST_WORK = 9_200_000  # vertices times payoffs, at worst: a 13 x 13 game is just within it
_MOST_STRATEGIES = 200
_ROUNDING = 1e-14  # of a payoff


class _Tableau(NamedTuple):
    """The basic variables of {z >= 0: Mz <= 1} in whole numbers, all over `determinant`.

    A row has a cell for each nonbasic variable, and then the value. A variable is named by the
    label that it gives where it is zero.
    """

    cells: list[list[int]]
    basic: list[int]
    nonbasic: list[int]
    determinant: int


def can_enumerate(shape: tuple[int, ...]) -> bool:
    """Whether a game of this shape is small enough, whatever its payoffs."""
    if len(shape) != 2 or max(shape) > _MOST_STRATEGIES:
        return False
    return max(_most_vertices(size, sum(shape)) for size in shape) * math.prod(shape) <= _MOST_WORK


def extreme_equilibria(payoffs: Floats) -> list[Target]:
    """For payoffs of shape (2, rows, columns). Every equilibrium is a mix of some of these."""
    _, rows, columns = payoffs.shape
    if rows > columns:
        swapped = extreme_equilibria(payoffs[::-1].transpose(0, 2, 1))
        return [Target(each.mixtures[::-1]) for each in swapped]
    of_rows, of_columns = range(rows), range(rows, rows + columns)
    firsts = _vertices(payoffs[1].T, of_rows, of_columns, of_rows)
    # Against few rows, most columns are never a best response.
    playable = [name for name in of_columns if any(labels >> name & 1 for labels in firsts)]
    seconds = list(_vertices(payoffs[0], of_columns, of_rows, playable).items())
    holders = [  # of each label: the second player's vertices that have it, as bits
        int("".join(str(labels >> label & 1) for labels, _ in reversed(seconds)), 2)
        for label in range(rows + columns)
    ]
    found = []
    for labels, mixture in firsts.items():
        partners = (1 << len(seconds)) - 1
        for label, holder in enumerate(holders):
            if not labels >> label & 1:
                partners &= holder
        while partners:
            partner = partners.bit_length() - 1
            partners ^= 1 << partner
            found.append(Target((mixture, seconds[partner][1])))
    return found


def _most_vertices(dimension: int, facets: int) -> int:
    """By McMullen's upper bound theorem."""
    low, high = dimension // 2, (dimension + 1) // 2
    return math.comb(facets - high, low) + math.comb(facets - low - 1, high - 1)


def _vertices(
    matrix: Floats, own: range, replies: range, playable: Sequence[int]
) -> dict[int, Floats]:
    """One player's mixtures by their labels. `matrix` has the other's payoffs, a row a reply."""
    cells = _whole(matrix[:, [own.index(name) for name in playable]])
    origin = _Tableau([[*row, 1] for row in cells], list(replies), list(playable), 1)
    found: dict[int, Floats] = {}
    for tableau, share in _bases(origin):
        values = {name: row[-1] for name, row in zip(tableau.basic, tableau.cells, strict=True)}
        weights = [values.get(name, 0) for name in own]
        labels = sum(1 << name for name in (*own, *replies) if not values.get(name))
        if (total := sum(weights)) and labels not in found:
            found[labels] = np.array([weight / total for weight in weights])
            if len(found) % 1000 == 0:
                report(f"Vertices, {len(found):,} so far:", share, 1.0)
    return found


def _whole(matrix: Floats) -> list[list[int]]:
    """Positive whole payoffs with the same best responses.

    A float stands for the simple fraction or the decimal that it rounds, so that ties such as
    0.1 + 0.2 = 0.3 and 3 * (1/3) = 1 hold.
    """
    usual = float(np.median(np.abs(matrix)))

    def meant(payoff: float) -> Fraction:
        simple = Fraction(payoff).limit_denominator(10**5)
        is_near = abs(simple - Fraction(payoff)) <= _ROUNDING * max(abs(payoff), usual)
        return simple if is_near else Fraction(f"{payoff:.15g}")

    rows = [[meant(payoff) for payoff in row] for row in matrix.tolist()]
    lowest = min(map(min, rows))
    scale = math.lcm(*(payoff.denominator for row in rows for payoff in row))
    return [[int((payoff - lowest) * scale) + 1 for payoff in row] for row in rows]


def _bases(origin: _Tableau) -> Iterator[tuple[_Tableau, float]]:
    """The tableaux that lexicographic pivots reach, each with the share done of those seen.

    They are the vertices of a slightly perturbed polytope that has no ties. So they include every
    vertex of the true one, and a degenerate game has no more of them than another may have.
    """
    start = sum(1 << name for name in origin.basic)
    seen, waiting = {start}, deque([(origin, start)])
    while waiting:
        tableau, basis = waiting.popleft()
        yield tableau, 1 - len(waiting) / len(seen)
        for column, entering in enumerate(tableau.nonbasic):
            row = _blocking_row(tableau, column, origin.basic)
            if (neighbour := basis ^ 1 << entering ^ 1 << tableau.basic[row]) not in seen:
                seen.add(neighbour)
                waiting.append((_pivoted(tableau, row, column), neighbour))


def _blocking_row(tableau: _Tableau, column: int, slacks: Sequence[int]) -> int:
    """The row whose variable first falls to zero. Ties go by the slacks' columns, in order."""
    cells = tableau.cells
    tied = _least_ratios(cells, [i for i, row in enumerate(cells) if row[column] > 0], -1, column)
    for slack in slacks:
        if len(tied) == 1:
            break
        if slack in tableau.nonbasic:
            tied = _least_ratios(cells, tied, tableau.nonbasic.index(slack), column)
        else:  # its column is positive in its own row, and zero elsewhere
            tied = [i for i in tied if tableau.basic[i] != slack]
    return tied[0]


def _least_ratios(cells: list[list[int]], rows: list[int], above: int, below: int) -> list[int]:
    """Those of the rows in which the cell of column `above`, over that of `below`, is least."""
    least = rows[:1]
    for i in rows[1:]:
        row, best = cells[i], cells[least[0]]
        excess = row[above] * best[below] - best[above] * row[below]
        if excess < 0:
            least = [i]
        elif excess == 0:
            least.append(i)
    return least


def _pivoted(tableau: _Tableau, row: int, column: int) -> _Tableau:
    """Integer pivoting, in which every division is exact (Edmonds, 1967)."""
    pivot_row, determinant = tableau.cells[row], tableau.determinant
    pivot, cells = pivot_row[column], []
    for old in tableau.cells:
        factor = old[column]
        new = [(pivot * a - factor * b) // determinant for a, b in zip(old, pivot_row, strict=True)]
        new[column] = -factor
        cells.append(new)
    cells[row] = [*pivot_row[:column], determinant, *pivot_row[column + 1 :]]
    basic, nonbasic = tableau.basic.copy(), tableau.nonbasic.copy()
    basic[row], nonbasic[column] = nonbasic[column], basic[row]
    return _Tableau(cells, basic, nonbasic, pivot)
