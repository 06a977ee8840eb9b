"""The constraints of a coarse correlated equilibrium, without forming their matrix.

The row of player i's strategy a holds, for each profile s, the gain u_i(a, s_-i) - u_i(s).
"""

import math
from itertools import combinations_with_replacement

import numpy as np

from sparring.core.arrays import Floats


class DeviationGains:
    """Each product costs about as much as reading the table; the Gram matrix, once a strategy."""

    def __init__(self, payoffs: Floats) -> None:
        self.tables = []
        for player, table in enumerate(payoffs):
            losses = table - table.max(axis=player, keepdims=True)
            self.tables.append(losses / (-losses.min() or 1.0))
        self.sizes = payoffs.shape[1:]
        ends = np.cumsum(self.sizes)
        self.spans = [slice(end - size, end) for end, size in zip(ends, self.sizes, strict=True)]
        self.shape = (sum(self.sizes), payoffs[0].size)

    def times(self, x: Floats) -> Floats:
        gains = [
            self._deviations(table, x, player) - table.ravel() @ x
            for player, table in enumerate(self.tables)
        ]
        return np.concatenate(gains)

    def transposed_times(self, prices: Floats) -> Floats:
        total = np.zeros(self.shape[1])
        for player, (table, own) in enumerate(zip(self.tables, self.spans, strict=True)):
            lines, sums = self._lines(table, player), self._lines(total, player)
            sums += np.einsum("bka,k->ba", lines, prices[own])[:, None]
            sums -= prices[own].sum() * lines
        return total

    def gram(self, weights: Floats) -> Floats:
        weights = weights.reshape(self.sizes)
        # A shift that ignores the player's own choice changes no gain. This one keeps the terms
        # below from cancelling when a few weights dwarf the rest.
        tables = [
            table - np.average(table, player, weights, keepdims=True)
            for player, table in enumerate(self.tables)
        ]
        gram = np.zeros((self.shape[0], self.shape[0]))
        for i, j in combinations_with_replacement(range(len(tables)), 2):
            block = self._both_deviate(tables[i], tables[j], weights, i, j)
            block += np.vdot(weights * tables[i], tables[j])
            if i != j:
                block -= self._deviations(tables[i], weights * tables[j], i)[:, None]
                block -= self._deviations(tables[j], weights * tables[i], j)
            gram[self.spans[i], self.spans[j]] = block
        return gram

    def _lines(self, values: Floats, player: int) -> Floats:
        """A view with three axes: the earlier players, this one, the later players."""
        return values.reshape(math.prod(self.sizes[:player]), self.sizes[player], -1)

    def _deviations(self, table: Floats, weights: Floats, player: int) -> Floats:
        others = self._lines(weights, player).sum(axis=1)
        payoffs: Floats = np.einsum("bka,ba->k", self._lines(table, player), others)
        return payoffs

    def _both_deviate(
        self, first: Floats, second: Floats, weights: Floats, i: int, j: int
    ) -> Floats:
        """For each a and b, the weighted sum over profiles s of first(a, s_-i) second(b, s_-j)."""
        if i == j:
            rows = self._lines(first, i).swapaxes(0, 1).reshape(self.sizes[i], -1)
            return np.asarray(rows * weights.sum(axis=i).ravel() @ rows.T)
        axes = (*(axis for axis in range(weights.ndim) if axis not in (i, j)), i, j)
        left, middle, right = (
            np.ascontiguousarray(each.transpose(axes)).reshape(-1, self.sizes[i], self.sizes[j])
            for each in (first, weights, second)
        )
        if self.sizes[i] > self.sizes[j]:  # keep the intermediate product small
            return np.tensordot(left, middle.mT @ right, ((0, 2), (0, 1)))
        return np.tensordot(left @ middle.mT, right, ((0, 2), (0, 1)))
