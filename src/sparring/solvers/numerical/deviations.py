"""Deviation payoffs and their derivatives as functions of one vector: all mixtures end to end."""

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.strategic import StrategicGame
from sparring.core.system.kernels import vector_kernel
from sparring.core.table import PayoffTable


class Deviations:
    """A game as Newton's method sees it, with payoffs in units of their range."""

    def __init__(self, game: StrategicGame) -> None:
        self.game = game
        self.unit = game.payoff_range or 1.0
        self._lay_out(game.shape, game.role_sizes)

    def _lay_out(self, shape: tuple[int, ...], role_sizes: tuple[int, ...]) -> None:
        self.size = sum(shape)
        self.starts = np.cumsum((0, *shape[:-1]))
        self.spans = [slice(at, at + size) for at, size in zip(self.starts, shape, strict=True)]
        self.role = np.repeat(np.arange(len(shape)), shape)
        self.players = np.array(role_sizes, dtype=float)[self.role]

    def linearised(self, profile: Floats) -> tuple[Floats, Floats]:
        """The deviation payoffs, and their Jacobian along directions that keep each sum."""
        mixtures = self.mixtures(profile)
        payoffs = np.concatenate(self.game.deviation_payoffs(mixtures))
        shortfalls = payoffs - self.role_max(payoffs)
        return shortfalls / self.unit, self.game.deviation_jacobian(mixtures) / self.unit

    def mixtures(self, profile: Floats) -> tuple[Floats, ...]:
        """The mixture of each of the game's roles."""
        return tuple(profile[own] for own in self.spans)

    def role_sum(self, values: Floats) -> Floats:
        """For each strategy, the sum of the values (or rows) of its role."""
        sums: Floats = np.add.reduceat(values, self.starts)[self.role]
        return sums

    def role_max(self, values: Floats) -> Floats:
        """For each strategy, the largest value in its role."""
        largest: Floats = np.maximum.reduceat(values, self.starts)[self.role]
        return largest

    def normalised(self, weights: Floats) -> Floats:
        return weights / self.role_sum(weights)

    def regret(self, profile: Floats, payoffs: Floats) -> float:
        return float((self.players * profile) @ (self.role_max(payoffs) - payoffs))


class TableDeviations(Deviations):
    """The same for a table, in one compiled pass. A shared population is a single role."""

    def __init__(self, game: PayoffTable) -> None:
        self.game, self.shared = game, game.shared
        self.unit = game.payoff_range or 1.0
        roles = 1 if game.shared else game.players
        self._lay_out(game.shape[:roles], (game.players // roles,) * roles)
        starts, sizes = np.resize(self.starts, game.players), np.array(game.shape)
        self._tables = []
        for player in range(roles):
            table = np.moveaxis(game.payoffs[player], player, -1).reshape(-1, sizes[player])
            losses = np.ascontiguousarray(table - table.max(axis=1, keepdims=True)) / self.unit
            others = np.arange(game.players) != player
            self._tables.append((losses, starts[player], starts[others], sizes[others]))

    def linearised(self, profile: Floats) -> tuple[Floats, Floats]:
        payoffs, transposed = np.zeros(self.size), np.zeros((self.size, self.size))
        for table in self._tables:
            _accumulate(*table, profile, payoffs, transposed)
        return payoffs, transposed.T

    @property
    def tables(self) -> list[Floats]:
        """Each role's payoffs, with a row for each pure profile of the other players."""
        return [table for table, *_ in self._tables]

    def mixtures(self, profile: Floats) -> tuple[Floats, ...]:
        return (profile,) * self.game.players if self.shared else super().mixtures(profile)


def deviations_of(game: StrategicGame) -> Deviations:
    return TableDeviations(game) if isinstance(game, PayoffTable) else Deviations(game)


@vector_kernel
def _accumulate(
    table: Floats,
    start: int,
    other_starts: Ints,
    other_sizes: Ints,
    profile: Floats,
    payoffs: Floats,
    transposed: Floats,
) -> None:
    """Add one player's terms. `table` has a row for each pure profile of the others."""
    others, end = len(other_starts), start + table.shape[1]
    played = other_starts.copy()
    before = np.empty(others)
    for row in range(len(table)):
        probability = 1.0
        for other in range(others):
            before[other] = probability
            probability *= profile[played[other]]
        _add(payoffs[start:end], probability, table[row])
        after = 1.0
        for other in range(others - 1, -1, -1):
            _add(transposed[played[other], start:end], before[other] * after, table[row])
            after *= profile[played[other]]
        for other in range(others - 1, -1, -1):
            played[other] += 1
            if played[other] < other_starts[other] + other_sizes[other]:
                break
            played[other] = other_starts[other]


@vector_kernel
def _add(total: Floats, weight: float, terms: Floats) -> None:
    if weight > 1e-30:
        for k in range(len(terms)):
            total[k] += weight * terms[k]
