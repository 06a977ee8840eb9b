"""Evaluating every profile, each once."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import RunError
from sparring.core.protocols import Need, Progress, Solver
from sparring.core.table import PayoffTable
from sparring.empirical.ledger import Ledger, profiles_among
from sparring.empirical.measurements import Measurements
from sparring.empirical.selection import EmpiricalGame, Evaluate, Names

MAX_PAYOFFS = 200_000_000


@dataclass(frozen=True)
class All:
    """Every profile of the population."""

    def offers(self, players: int) -> Need:
        """What solvers can count on."""
        return Need.TABLE

    def selection(self, players: int, samples: int | None) -> "AllProfiles":
        return AllProfiles(players)


class AllProfiles:
    """Keeps the complete table. With a `shared` population, one order of each profile serves."""

    def __init__(self, players: int, shared: bool = False) -> None:
        self.ledger = Ledger(players)
        self.shared = shared
        self.payoffs: Floats = np.zeros((players,) + (0,) * players)

    def total(self, shape: tuple[int, ...]) -> int:
        return math.comb(shape[0] + len(shape) - 1, len(shape)) if self.shared else math.prod(shape)

    def newly_needed(self, before: tuple[int, ...], shape: tuple[int, ...]) -> int:
        return self.total(shape) - self.total(before)

    def view(
        self, names: Names, measure: Evaluate, solver: Solver, progress: Progress
    ) -> EmpiricalGame:
        shape = tuple(map(len, names))
        if len(shape) * math.prod(shape) > MAX_PAYOFFS:
            raise RunError(
                f"The table would hold more than the limit of {MAX_PAYOFFS:,} payoffs. Start a "
                "run with --profiles adaptive or bps, which need no complete table."
            )
        for profiles in self._missing(shape):
            self.record(measure(profiles))
        return EmpiricalGame(
            PayoffTable(self.payoffs, names, shared=self.shared), shape, self.ledger.noise()
        )

    def record(self, batch: Measurements) -> None:
        self.ledger.append(batch)
        known, needed = self.payoffs.shape[1:], batch.profiles.max(axis=0) + 1
        growth = np.maximum((needed.max() if self.shared else needed) - np.array(known), 0)
        self.payoffs = np.pad(self.payoffs, [(0, 0), *((0, more) for more in growth)])
        if not self.shared:
            self.payoffs[:, *batch.profiles.T] = batch.means.T
            return
        alike = batch.profiles[:, :, None] == batch.profiles[:, None, :]
        means = (alike * batch.means[:, None, :]).sum(axis=2) / alike.sum(axis=2)
        for seats in map(list, permutations(range(len(known)))):
            self.payoffs[:, *batch.profiles.T[seats]] = means.T[seats]

    def _missing(self, shape: tuple[int, ...]) -> Iterator[Ints]:
        """The new profiles in slabs, one for each player's new strategies."""
        known = self.payoffs.shape[1:]
        for player in range(len(shape)):
            new = np.arange(known[player], shape[player])
            sizes = (*known[:player], 0, *shape[player + 1 :])
            slab = profiles_among(
                [new if i == player else np.arange(k) for i, k in enumerate(sizes)]
            )
            if self.shared:
                slab = slab[(np.diff(slab, axis=1) <= 0).all(axis=1)]
            if len(slab):
                yield slab
