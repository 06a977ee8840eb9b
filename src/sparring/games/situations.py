"""Episodes in the game's own terms, for players that are not networks."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sparring.core.policy import Actions
from sparring.games.episodes import Episodes, Turn


class SituatedEpisodes(Episodes):
    """What each kind of game tells a bot, a search or a person. The defaults tell only the rows.

    A `turn` here is a waiting turn, or any selection of its rows.
    """

    def situations(self, turn: Turn) -> Sequence[Any]:
        """Each row's decision as the game itself holds it. Read it, or copy it."""
        return list(zip(turn.observations, turn.legal, strict=True))

    def arguments(self, turn: Turn) -> Sequence[tuple[Any, ...]]:
        """For each row, what a scripted function is given. It may take only the first."""
        return self.situations(turn)

    def numbered(self, turn: Turn, moves: Sequence[Any]) -> Actions:
        """The actions for these moves, one a row. What is no move of the game may raise."""
        return np.array(moves)

    def shown(self, player: int, episode: int) -> str | None:
        """What the player may see of an episode, waiting or ended. None if there is no text."""
        return None

    def move_name(self, player: int, episode: int, action: int) -> str:
        """What a person calls a legal action of a waiting player."""
        return str(action)

    def moves_are_public(self) -> bool | None:
        """Whether all see each move once it is made. None: only with perfect information."""
        return None

    def announce_chance(self, episode: int, announce: Callable[[str], None]) -> None:
        """From now on, name each chance event of the episode that all players see."""
