"""How any strategy takes a seat. A `Player` is asked in the game's own terms, not with rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.errors import InputError, printable
from sparring.core.playing import BatchPlayer
from sparring.core.policy import Actions, Spaces, choose
from sparring.core.protocols import UNIFORM, Population, Strategy
from sparring.games.episodes import Episodes, SituatedEpisodes, Turn

Seat: TypeAlias = Callable[[Turn], Actions]
"""A strategy in one seat of a batch. It answers all its waiting rows at once."""


class Player(ABC):
    """A strategy that needs more than observations: a bot, a search or a person."""

    one_at_a_time = False
    """Whether all episodes share one object, so that they must not overlap."""

    portable = True
    """Whether it can be sent to a worker, and plays the same there."""

    may_peek = False
    """Whether it hands positions to a user's code, which could look at what is hidden in them."""

    @abstractmethod
    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        """Take a seat in these episodes of the batch, before their first move.

        Whatever is kept between moves belongs to the seat. The caller counts the moves that are
        made as steps, and the seat counts those that it only tries.
        """


class OpenEpisodes(Episodes):
    """Episodes whose turns are left to the caller, who may ask any strategy what it would do."""

    @abstractmethod
    def seat(self, strategy: Strategy, player: int, seed: int) -> Seat:
        """Seat a strategy in all episodes, before the first `turns`. Apply what it answers."""


def take_seat(
    strategy: Strategy,
    game: Any,
    batch: SituatedEpisodes,
    player: int,
    episodes: Ints,
    rng: np.random.Generator,
) -> Seat:
    """Seat any strategy of a game that is played in steps. `episodes` are in rising order."""
    if isinstance(strategy, Player):
        return strategy.sit(game, batch, player, episodes, int(rng.integers(2**63)))
    policy = BatchPlayer(strategy, game.spaces[player], episodes)
    return lambda turn: policy.play(turn.episodes, turn.observations, turn.legal, rng)


def players_in(population: Population) -> Iterator[Player]:
    """The population's strategies that are asked in the game's own terms."""
    return (each for strategies in population for each in strategies if isinstance(each, Player))


def are_portable(population: Population) -> bool:
    """Whether workers can play all of these strategies."""
    return all(each.portable for each in players_in(population))


def rows_of(turn: Turn, rows: Any) -> Turn:
    """Some of a turn's rows."""
    return Turn(turn.player, turn.episodes[rows], turn.observations[rows], turn.legal[rows])


@dataclass(frozen=True, eq=False)
class Absent(Player):
    """Holds the place of a user's bot in a stored run, which never imports code."""

    name: str

    def refusal(self) -> InputError:
        """The error for whatever needs the bot."""
        return InputError(
            f"This run's answer plays your own {printable(self.name)}, and a run directory never "
            "imports code. Give it again: --bot on the command line, or bots= in Python."
        )

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        raise self.refusal()


@dataclass(frozen=True, eq=False)
class Blundering(Player):
    """A strategy that makes a share `rate` of its moves at random."""

    strategy: Strategy
    rate: float

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        rng = np.random.default_rng(seed)
        spaces: Spaces = game.spaces[player]
        careful = take_seat(self.strategy, game, batch, player, episodes, rng)

        def seat(turn: Turn) -> Actions:
            actions = choose(UNIFORM, spaces, turn.observations, turn.legal, rng)
            if (rows := rng.random(len(actions)) >= self.rate).any():
                actions[rows] = careful(rows_of(turn, rows))
            return actions

        return seat
