"""Coarse correlated equilibria: no player gains by swapping the draw for a fixed strategy."""

import math
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.table import PayoffTable
from sparring.core.target import Solution, normalised
from sparring.solvers.numerical.accuracy import TOLERANCE, is_equilibrium, unit_range

if TYPE_CHECKING:
    from sparring.solvers.numerical.interior_point import Objective

_MANY = 200  # strategies, from which it pays to find first which of them can be played


@dataclass(frozen=True)
class MWCCE:
    """The coarse correlated equilibrium with the most welfare, the sum of the players' payoffs.

    Where several tie, as all do in a constant-sum game, it is one that mixes over them all.
    """

    needs: ClassVar[Need] = Need.TABLE

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        welfare = np.sum([table.ravel() - table.min() for table in game.payoffs], axis=0)
        cost = np.zeros(game.payoffs[0].size) if game.constant_sum else -unit_range(welfare)
        return _best_equilibrium(game, lambda _: (cost, 0.0))


@dataclass(frozen=True)
class MGCCE:
    """The coarse correlated equilibrium of maximum Gini impurity: the nearest to uniform.

    It is unique (Marris and others, 2021).
    """

    needs: ClassVar[Need] = Need.TABLE

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        if game.players == 2 and game.constant_sum and min(game.shape) > _MANY:
            solution = _among_optimal_strategies(game)
            if solution.converged and is_equilibrium(game, solution):
                return solution
        return _most_even(game)


def _most_even(game: PayoffTable) -> Solution:
    scale = game.payoffs[0].size ** 0.5  # between a pure answer's gradient and a uniform one's
    return _best_equilibrium(game, lambda joint: (scale * joint, scale))


def _among_optimal_strategies(game: PayoffTable) -> Solution:
    """In a zero-sum game the marginals of every such equilibrium are optimal mixtures.

    So the answer among the strategies that those play is the whole game's, if no other one gains.
    """
    from sparring.solvers.numerical.minimax import central_minimax

    row, column, _ = central_minimax(unit_range(game.payoffs[0]))
    played = np.ix_(row > 0, column > 0)
    among = _most_even(PayoffTable([table[played] for table in game.payoffs]))
    joint = np.zeros(game.shape)
    joint[played] = among.joint
    whole = _solution(game, joint)
    return replace(among, mixtures=whole.mixtures, joint=whole.joint)


def _best_equilibrium(game: PayoffTable, objective: "Objective") -> Solution:
    from sparring.solvers.numerical.interior_point import minimise

    optimum = minimise(objective, _DeviationGains(game.payoffs))
    solution = _solution(game, optimum.sparse())
    if not is_equilibrium(game, solution):  # among near copies, even traces hold it in balance
        solution = _solution(game, normalised(optimum.x))
    converged = optimum.error <= TOLERANCE and is_equilibrium(game, solution)
    return replace(solution, converged=converged, steps=optimum.steps, settled=converged)


def _solution(game: PayoffTable, probabilities: Floats) -> Solution:
    joint = probabilities.reshape(game.shape)
    if not game.shared:
        return Solution.from_joint(joint)
    solution = Solution.from_joint(_symmetrised(joint))
    return replace(solution, mixtures=solution.mixtures[:1] * game.players)


def _symmetrised(joint: Floats) -> Floats:
    """The average over all orders of the players, taking in one more player at a time."""
    for last in range(1, joint.ndim):
        joint = np.mean([joint.swapaxes(other, last) for other in range(last + 1)], axis=0)
    return joint


class _DeviationGains:
    """The constraints of a coarse correlated equilibrium, without forming their matrix.

    The row of player i's strategy a holds, for each profile s, the gain u_i(a, s_-i) - u_i(s).
    Each product costs about as much as reading the table; the Gram matrix, once a strategy.
    """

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
