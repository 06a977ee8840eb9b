"""The information of matches, the negative Hessian of their log likelihood, in its forms."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import bsr_array, csr_array, diags_array

from sparring.core.arrays import Floats, Ints

MOST_EXACT = 3000
"""The entrants up to which square tables are written out, and the intervals are exact."""

Matrix: TypeAlias = Floats | csr_array

_LARGE_RACE = 64  # sides, from which dense products are the quicker


@dataclass(frozen=True, eq=False)
class RaceInformation:
    """The information of some races, whose product with a vector costs only their sides.

    Between two sides it is less the better one's factor times the other's odds. Each array has the
    shape (races, sides).
    """

    design: csr_array
    order: "Order"
    odds: Floats
    expected: Floats  # the stages that a side is expected to win
    ahead: Floats  # its factor with a side that it beat
    level: Floats  # and with a side that it tied

    @property
    def own(self) -> Floats:
        return self.expected - self.level * self.odds

    def diagonal(self) -> Floats:
        """It is exact unless several sides of a race share a parameter."""
        return np.asarray(self.own.ravel() @ self.design.power(2))

    def __matmul__(self, values: Floats) -> Floats:
        order, sides = self.order, self.design @ values
        for column in sides.T:
            moved = column.reshape(self.odds.shape)
            shared = self.ahead * order.behind(self.odds * moved)
            shared += self.level * order.beside(self.odds * moved)
            shared += self.odds * order.before(self.ahead * moved)
            column[:] = (self.expected * moved - shared).ravel()
        return np.asarray(self.design.T @ sides)

    def matrix(self) -> Matrix:
        blocks = by_order(self.order.places, self.ahead, self.level / 2)
        blocks *= self.odds[:, None]
        half = between(self.design, blocks)
        return outer(self.design, self.expected.ravel()) - half - half.T


Information: TypeAlias = Matrix | RaceInformation


class Order:
    """For each side of each race, sums over the sides that did better, as well, or worse."""

    def __init__(self, places: Ints) -> None:
        self.places, (count, size) = places, places.shape
        self._ties = places + size * np.arange(count)[:, None]
        self.tied = np.bincount(self._ties.ravel())[self._ties]
        self._beaten = self._ties - 2 * places + size - self.tied  # counted from the last

    def before(self, values: Floats) -> Floats:
        return np.asarray(_running(values).take(self._ties))

    def beside(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._ties.ravel(), values.ravel()).take(self._ties))

    def behind(self, values: Floats) -> Floats:
        return np.asarray(_running(values[:, ::-1]).take(self._beaten))


def _running(values: Floats) -> Floats:
    """The sum of the earlier values in each row."""
    sums = np.zeros(values.shape)
    np.cumsum(values[:, :-1], axis=1, out=sums[:, 1:])
    return sums


def by_order(places: Ints, ahead: Floats, level: Floats) -> Floats:
    """Shape (races, sides, sides): `ahead` where a row beat a column, and `level` for a tie."""
    blocks = np.where(places[:, :, None] < places[:, None], ahead[:, :, None], 0.0)
    np.copyto(blocks, level[:, :, None], where=places[:, :, None] == places[:, None])
    return blocks


def between(design: csr_array, blocks: Floats) -> Matrix:
    """The sum of each race's block, carried from its sides to the columns of their design."""
    count, size, _ = blocks.shape
    if size >= _LARGE_RACE and design.shape[1] <= MOST_EXACT:
        total = np.zeros((design.shape[1],) * 2)
        for race, block in enumerate(blocks):
            sides = design[race * size : (race + 1) * size].T.tocsr()
            total += sides @ (sides @ block).T
        return total.T
    diagonal = bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsr()
    diagonal.eliminate_zeros()
    return csr_array(design.T @ (diagonal @ design))


def dense(matrix: Any) -> Floats:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def outer(design: csr_array, weights: Floats) -> csr_array:
    return csr_array(design.T @ (diags_array(weights) @ design))


def root_of(design: csr_array, weights: Floats) -> csr_array:
    return csr_array(diags_array(np.sqrt(weights)) @ design)
