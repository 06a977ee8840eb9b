"""Players that are asked in the game's own terms, where a network is asked with rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeAlias

from sparring.core.arrays import Ints
from sparring.core.policy import Actions
from sparring.games.episodes import Turn
from sparring.games.situations import SituatedEpisodes

Seat: TypeAlias = Callable[[Turn], Actions]
"""A strategy in one seat of a batch. It answers all its waiting rows at once."""


class Player(ABC):
    """A strategy that needs more than observations: a bot, a search or a person."""

    one_at_a_time = False
    """Whether all episodes share one object, so that they must not overlap."""

    portable = True
    """Whether it can be sent to a worker, and plays the same there."""

    @abstractmethod
    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        """Take a seat in these episodes of the batch, before their first move.

        Whatever is kept between moves belongs to the seat. The caller counts the moves that are
        made as steps, and the seat counts those that it only tries.
        """
