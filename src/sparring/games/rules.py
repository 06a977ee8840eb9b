"""Rules that can be asked what a move would lead to, and whether a game has them.

Each library's adapter gives them through `Environment._search_rules`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Floats
from sparring.core.errors import InputError
from sparring.core.policy import Float32Array, Spaces
from sparring.core.protocols import hides_nothing
from sparring.games.episodes import Turn
from sparring.games.foreign import foreign

Position: TypeAlias = Any
"""A state of the game, in whatever form its rules keep one. It is never changed."""

Indices: TypeAlias = NDArray[np.int64]

CHANCE, TERMINAL = -1, -4
"""The movers that are no players, numbered as in OpenSpiel."""

DRAWS = "draws its own random numbers, so a copy of it could show the future"
HIDES = "hides something from a player, which a search would see"
UNDECLARED = "does not declare perfect_information, so a search might see what is hidden"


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

    def move(self, position: Position, player: int, action: int) -> Any:
        """An action as the game's own object takes it."""
        return action

    @abstractmethod
    def key(self, position: Position) -> object:
        """Equal keys mean one position, which equal observations do not. None if it is unknown."""

    def obstacle(self) -> str | None:
        """What a test of the game finds in the way of a fair search."""
        return None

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


class SampledRules(Rules):
    """Rules that draw their luck inside a step. An outcome of chance is the seed of that step.

    A position is a record with the fields `mover`, `legal`, `observation` and `returns`.
    """

    def movers(self, positions: Sequence[Position]) -> Indices:
        return np.array([each.mover for each in positions], np.int64)

    def legal(self, positions: Sequence[Position]) -> list[Sequence[int]]:
        return [each.legal.nonzero()[0].tolist() for each in positions]

    def observations(self, positions: Sequence[Position], players: Indices) -> Float32Array:
        rows = np.array([each.observation for each in positions], np.float32)
        return rows.reshape(len(positions), self.spaces.observation)

    def returns(self, positions: Sequence[Position]) -> Floats:
        return np.array([each.returns for each in positions]).reshape(-1, self.players)

    def drawn(self, positions: Sequence[Position], rng: np.random.Generator) -> list[int]:
        """Any seed at all, so that each outcome comes with its true probability."""
        return list(rng.integers(2**32, size=len(positions)).tolist())


def obstacle(game: Any) -> str | None:
    """Why nobody can look ahead in the game, in words that follow "it". None if they can."""
    found = _rules_or_obstacle(game)
    return found if isinstance(found, str) else None


def rules_of(game: Any) -> Rules:
    """The rules of a game that has no `obstacle`."""
    found = _rules_or_obstacle(game)
    if isinstance(found, str):
        raise InputError(f"This game cannot be searched: it {found}.")
    return found


def played_form(game: Any) -> Any:
    """The `Environment` in which a game's players sit. A compiled tree has one beside it."""
    return game.in_states.game if hasattr(type(game), "in_states") else game


def _rules_or_obstacle(game: Any) -> Rules | str:
    if hasattr(type(game), "in_states") and not hides_nothing(game):
        return UNDECLARED if hasattr(game, "rules") else HIDES
    game = played_form(game)
    return _asked(game) if hasattr(game, "_search_rules") else "is not played in steps"


@lru_cache(maxsize=4)  # Pgx compiles its rules, and PettingZoo's are tested
def _asked(game: Any) -> Rules | str:
    found: Rules | str = game._search_rules()
    if isinstance(found, str):
        return found
    if len(set(game.spaces)) > 1 or found.spaces.continuous:
        return "does not give all its players the same discrete actions and kind of observation"
    with foreign(found.name, "game"):
        return found.obstacle() or found


def picked(positions: Sequence[Position], rows: NDArray[Any]) -> list[Position]:
    """The positions in these rows."""
    return list(map(positions.__getitem__, rows.tolist()))


def _outcome_at(outcomes: Sequence[tuple[int, float]], share: float) -> int:
    for outcome, probability in outcomes:
        share -= probability
        if share < 0:
            return outcome
    return max(outcomes, key=lambda pair: pair[1])[0]  # they added up to just under 1
