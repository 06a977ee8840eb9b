"""A payoff table as the full game. A strategy is its index in the table."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, unknown_name
from sparring.core.protocols import Population, Response
from sparring.core.table import PayoffTable
from sparring.core.target import Target, uniform_mixtures

Start: TypeAlias = str | Sequence[str | Sequence[str]]
"""A rule or a strategy's name for all players, or for each player one of them or several names."""


class MatrixGame:
    """A game whose every payoff is known."""

    batch = 1_000_000

    def __init__(self, table: PayoffTable) -> None:
        self.table = table
        self.players = table.players

    @property
    def constant_sum(self) -> bool:
        return self.table.constant_sum

    @property
    def symmetric(self) -> bool:
        return self.table.symmetric

    def start(self, player: int) -> int:
        return 0

    def strategy_name(self, player: int, strategy: int) -> str:
        return self.table.strategies[player][strategy]

    def adopt(self, player: int, strategy: object) -> int:
        """The index of a strategy that an oracle gave by index or by name."""
        names = self.table.strategies[player]
        if isinstance(strategy, int | np.integer) and 0 <= int(strategy) < len(names):
            return int(strategy)
        if isinstance(strategy, str) and strategy in names:
            return names.index(strategy)
        way_out = f"Give a strategy of {self.table.roles[player]}, by name."
        raise unknown_name("strategy", str(strategy), names, way_out)

    def payoffs(self, population: Population, profiles: Ints) -> Floats:
        cells = (np.asarray(own)[picks] for own, picks in zip(population, profiles.T, strict=True))
        payoffs: Floats = self.table.payoffs[:, *cells].T
        return payoffs

    def simulate(self, population: Population, profiles: Ints, seed: int) -> Floats:
        return self.payoffs(population, profiles)

    def best_response(
        self, player: int, population: Population, target: Target, *, novel: bool = False
    ) -> Response:
        """The first best strategy; if `novel`, the best outside the population, if any is."""
        whole = target.embedded(self.table.shape, tuple(np.asarray(own) for own in population))
        deviations = self.table.deviations_from(whole, player)
        if whole.joint is None:
            regrets = deviations.max() - deviations
            gain = whole.mixtures[player] @ regrets
        else:
            gain = max(deviations.max() - np.vdot(self.table.payoffs[player], whole.joint), 0.0)
        best = deviations.max()
        if novel and len(population[player]) < len(deviations):
            deviations[list(population[player])] = -np.inf
        choice = int(np.argmax(deviations >= deviations.max() - self.table.rounding))
        return Response(choice, float(gain - (best - deviations.max())))

    def starts(self, start: Start, seed: int) -> list[list[int]]:
        """Each player's initial strategies."""
        entries = [start] if isinstance(start, str) else list(start)
        if len(entries) == 1 and isinstance(only := entries[0], str):
            named = any(only in names for names in self.table.strategies)
            entries = [only] if named else [part.strip() for part in only.split(",")]
        if len(entries) == 1:
            entries *= self.players
        if len(entries) != self.players:
            raise InputError(
                f"The start names {len(entries)} strategies for {self.players} players. Give "
                "first, random, worst, or one strategy's name for each player."
            )
        rng = np.random.default_rng(seed)
        return [self._start_of(player, entry, rng) for player, entry in enumerate(entries)]

    def _start_of(
        self, player: int, entry: str | Sequence[str], rng: np.random.Generator
    ) -> list[int]:
        size = self.table.shape[player]
        if not isinstance(entry, str):
            names = [entry] if isinstance(entry, int | np.integer) else list(entry)
            return [self.adopt(player, name) for name in names or [""]]
        rule, _, count = entry.removesuffix(")").partition("(")
        if rule == "first":
            ranked = np.arange(size)
        elif rule == "random":
            ranked = rng.permutation(size)
        elif rule == "worst":
            uniform = Target(uniform_mixtures(self.table.shape))
            ranked = np.argsort(self.table.deviations_from(uniform, player), kind="stable")
        else:
            return [self.adopt(player, entry)]
        if count and not (count.isdecimal() and len(count) < 10 and int(count) > 0):
            raise InputError(f"The start {entry} needs a count of at least 1, as in {rule}(3).")
        return [int(index) for index in ranked[: int(count or 1)]]
