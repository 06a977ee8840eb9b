"""Rules that can be asked what a move would lead to."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Floats
from sparring.core.policy import Float32Array, Spaces
from sparring.games.episodes import Turn

Position: TypeAlias = Any
"""A state of the game, in whatever form its rules keep one. It is never changed."""

Indices: TypeAlias = NDArray[np.int64]

CHANCE, TERMINAL = -1, -4
"""The movers that are no players, numbered as in OpenSpiel."""


class Moves(NamedTuple):
    """The moves of several positions, end to end: row i has `actions[starts[i]:starts[i + 1]]`."""

    starts: Indices
    actions: Indices

    @classmethod
    def of(cls, lists: Sequence[Sequence[int]]) -> Self:
        starts = np.array([0, *map(len, lists)]).cumsum()
        return cls(starts, np.fromiter(chain.from_iterable(lists), np.int64, starts[-1]))

    @classmethod
    def none(cls, rows: int) -> Self:
        return cls(np.zeros(rows + 1, np.int64), np.zeros(0, np.int64))

    @property
    def rows(self) -> Indices:
        """The row to which each action belongs."""
        return np.arange(len(self.starts) - 1).repeat(self.starts[1:] - self.starts[:-1])


class Rules(ABC):
    """A game of perfect information. Each method takes many positions at once."""

    name: str
    players: int
    spaces: Spaces
    """What every player sees and does."""
    highest_payoff: float | None = None
    """The most that a player can earn, if the game says."""

    @abstractmethod
    def starts(self, count: int, rng: np.random.Generator) -> list[Position]:
        """First positions."""

    @abstractmethod
    def children(self, positions: Sequence[Position], actions: Sequence[int]) -> list[Position]:
        """The position that each action, or outcome of chance, leads to."""

    @abstractmethod
    def movers(self, positions: Sequence[Position]) -> Indices:
        """The player to move in each position, or `CHANCE`, or `TERMINAL`."""

    @abstractmethod
    def legal(self, positions: Sequence[Position]) -> list[Sequence[int]]:
        """The actions of the player to move."""

    @abstractmethod
    def outcomes(self, position: Position) -> Sequence[tuple[int, float]]:
        """What chance may do, with the probabilities."""

    @abstractmethod
    def observations(self, positions: Sequence[Position], players: Indices) -> Float32Array:
        """What the given player sees in each position, a row each."""

    @abstractmethod
    def returns(self, positions: Sequence[Position]) -> Floats:
        """What each player has earned so far, of shape (positions, players)."""

    def waiting(self, batch: Any, turn: Turn) -> list[Position]:
        """Copies of the positions in which the episodes of a turn are waiting."""
        return [self.position_of(each, turn.player) for each in batch.situations(turn)]

    def is_situation(self, thing: object) -> bool:
        """Whether this is the game's own object for a position, and not a mere observation."""
        return hasattr(thing, "current_player")

    @abstractmethod
    def position_of(self, situation: Any, player: int) -> Position:
        """A copy of the game's own object, in which this player is to move."""

    def move(self, player: int, action: int) -> Any:
        """An action as the game's own object takes it."""
        return action

    def matching(self, position: Position, others: Sequence[Position]) -> list[int]:
        """Which of the others, all of which have the same player to move, are this position."""
        if not others:
            return []
        seen = self.observations([position, *others], self.movers([position, *others]))
        alike = np.flatnonzero((seen[1:] == seen[0]).all(axis=1))
        facts = [
            (list(self.legal([each])[0]), self.returns([each]).tolist())
            for each in (position, *picked(others, alike))
        ]
        return [
            row for row, fact in zip(alike.tolist(), facts[1:], strict=True) if fact == facts[0]
        ]

    def drawn(self, positions: Sequence[Position], rng: np.random.Generator) -> list[int]:
        """An outcome of chance for each position."""
        outcomes = map(self.outcomes, positions)
        return list(map(_outcome_at, outcomes, rng.random(len(positions)).tolist()))

    def at_random(self, positions: Sequence[Position], rng: np.random.Generator) -> list[int]:
        """A legal action for each position."""
        shares = rng.random(len(positions)).tolist()
        return [
            actions[int(share * len(actions))]
            for actions, share in zip(self.legal(positions), shares, strict=True)
        ]


def picked(positions: Sequence[Position], rows: NDArray[Any]) -> list[Position]:
    """The positions in these rows."""
    return list(map(positions.__getitem__, rows.tolist()))


def _outcome_at(outcomes: Sequence[tuple[int, float]], share: float) -> int:
    for outcome, probability in outcomes:
        share -= probability
        if share < 0:
            return outcome
    return max(outcomes, key=lambda pair: pair[1])[0]  # they added up to just under 1
