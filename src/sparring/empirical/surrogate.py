"""A game of any size in little memory: effects of pairs of strategies, and a few corrections."""

from functools import cached_property
from itertools import combinations, pairwise, permutations

import numpy as np

from sparring.core.arrays import Floats, Ints, Mixtures
from sparring.core.strategic import StrategicGame
from sparring.core.system.kernels import kernel
from sparring.core.table import PayoffTable
from sparring.empirical.selection import Names


class Surrogate(StrategicGame):
    """A profile pays the sum of the effects of its pairs of strategies, plus its correction.

    Strategies are numbered through all players. `effects[i, s, t]` is what player i gets when s and
    t are both played: symmetric, and zero for two strategies of one player. Only `profiles` have
    `corrections`, a row each. The payoff range, and whether the game is constant-sum, are judged
    from `seen`: the payoffs of some profiles, a row each.
    """

    def __init__(
        self, names: Names, effects: Floats, profiles: Ints, corrections: Floats, seen: Floats
    ) -> None:
        self.strategies = names
        self.roles = tuple(f"Player {index + 1}" for index in range(len(names)))
        self.role_sizes = (1,) * len(names)
        self.effects, self.profiles, self.corrections = effects, profiles, corrections
        self._seen = seen
        self._ends = np.cumsum((0, *self.shape))
        self._spans = [slice(*ends) for ends in pairwise(self._ends.tolist())]

    @cached_property
    def payoff_range(self) -> float:
        return float(np.ptp(self._seen, axis=0).max())

    @cached_property
    def constant_sum(self) -> bool:
        return bool(np.ptp(self._seen.sum(axis=1)) <= 1e-9 * self.payoff_range)

    def deviation_payoffs(self, mixtures: Mixtures) -> list[Floats]:
        point = np.concatenate(mixtures)
        payoffs = _effect_payoffs(self.effects @ point, point, self._ends)
        _add_corrections(payoffs, point, self._numbered, self.corrections)
        return [payoffs[span] for span in self._spans]

    def deviation_jacobian(self, mixtures: Mixtures) -> Floats:
        point = np.concatenate(mixtures)
        probabilities = point[self._numbered]
        jacobian = np.zeros((len(point), len(point)))
        for i, j in permutations(range(self.players), 2):
            own, other = self._spans[i], self._spans[j]
            rest = point.copy()
            rest[own] = 0.0
            jacobian[own, other] = self.effects[i, own, other] + self.effects[i, other] @ rest
            weights = np.delete(probabilities, (i, j), axis=1).prod(axis=1)
            cells = self._numbered[:, i], self._numbered[:, j]
            np.add.at(jacobian, cells, weights * self.corrections[:, i])
        return jacobian

    def table(self) -> PayoffTable:
        """The same game with every profile written out."""
        payoffs = np.zeros((self.players, *self.shape))
        for pair in combinations(range(self.players), 2):
            absent = tuple(1 + player for player in range(self.players) if player not in pair)
            payoffs += np.expand_dims(self.effects[:, *(self._spans[i] for i in pair)], absent)
        payoffs[:, *self.profiles.T] += self.corrections.T
        return PayoffTable(payoffs, self.strategies)

    @cached_property
    def _numbered(self) -> Ints:
        return np.ascontiguousarray(self.profiles + self._ends[:-1])


@kernel
def _effect_payoffs(against: Floats, point: Floats, ends: Ints) -> Floats:
    """`against[i, s]` is the expected effect on player i of all pairs that hold strategy s."""
    payoffs = np.empty(len(point))
    for player in range(len(against)):
        among_others = 0.0  # all pairs, each counted from both ends, less those with this player
        for strategy in range(len(point)):
            own = ends[player] <= strategy < ends[player + 1]
            among_others += (-0.5 if own else 0.5) * point[strategy] * against[player, strategy]
        for strategy in range(ends[player], ends[player + 1]):
            payoffs[strategy] = against[player, strategy] + among_others
    return payoffs


@kernel
def _add_corrections(payoffs: Floats, point: Floats, profiles: Ints, corrections: Floats) -> None:
    """Add each correction, weighted by the chance that the other players play its profile."""
    players = profiles.shape[1]
    before = np.ones(players)
    for row in range(len(profiles)):
        for player in range(1, players):
            before[player] = before[player - 1] * point[profiles[row, player - 1]]
        after = 1.0
        for player in range(players - 1, -1, -1):
            payoffs[profiles[row, player]] += before[player] * after * corrections[row, player]
            after *= point[profiles[row, player]]
