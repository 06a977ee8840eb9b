"""A batch of episodes in progress: its turns, the checks on a user's, and what it tells a bot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.errors import RunError
from sparring.core.policy import Actions, Float32Array, Spaces, row_max


class Turn(NamedTuple):
    """The decisions that one player faces now, a row for each episode that is waiting on one.

    The arrays are handed over: the game must not write to them afterwards.
    """

    player: int
    """The player who decides, counted from 0."""
    episodes: Ints
    """The numbers of the waiting episodes, of shape (rows,). No episode appears twice."""
    observations: Float32Array
    """What the player sees, of shape (rows, spaces.observation)."""
    legal: Bools
    """The legal actions, of shape (rows, spaces.actions). All true if actions are continuous."""


class Episodes(ABC):
    """A batch of episodes in progress. They need not keep in step, or end together."""

    returns: Floats
    """Each player's rewards so far, added up: shape (episodes, players)."""

    _needs_checks = True  # false where no code of a user's fills the turns

    @abstractmethod
    def turns(self) -> Sequence[Turn]:
        """The decisions now waiting: at most one turn a player, and none once all have ended.

        A simultaneous move is the same episode in several turns. No turn is empty. This is called
        once before each `step`.
        """

    @abstractmethod
    def step(self, actions: Sequence[Actions]) -> None:
        """Take legal actions, an array for each of the turns, and play on to the next decisions.

        Continuous actions may lie outside [-1, 1], and are to be clipped.
        """

    def truncated(self, player: int) -> Turn | None:
        """At the end, the player's last view of the episodes that were cut short, not finished."""
        return None


class CheckedEpisodes(Episodes):
    """Any object with the members of `Episodes`. Whatever is wrong with it is named."""

    def __init__(self, episodes: Any, count: int, spaces: Sequence[Spaces]) -> None:
        for member in ("returns", "turns", "step"):
            if not hasattr(episodes, member):
                raise RunError(
                    f"The environment's begin returned a {type(episodes).__name__}, which has no "
                    f"{member}. Return Episodes, with the array returns and the methods turns() "
                    "and step(actions)."
                )
        self._episodes, self._count, self._spaces = episodes, count, spaces

    def turns(self) -> Sequence[Turn]:
        given = self._episodes.turns()
        if isinstance(given, Turn) or not isinstance(given, list | tuple):
            raise RunError(
                f"The environment's turns() returned a {type(given).__name__}. Return a list of "
                "Turn, which is empty once all episodes have ended."
            )
        turns = [self._checked(turn) for turn in given]
        if len(turns) > 1 and len({turn.player for turn in turns}) < len(turns):
            raise RunError("The environment's turns() gave a player two turns. Join them in one.")
        self.returns = self._episodes.returns
        _check_array("returns", self.returns, "fiu", (self._count, len(self._spaces)))
        if not np.isfinite(self.returns).all():
            player = np.argwhere(~np.isfinite(self.returns))[0, 1]
            raise RunError(
                f"The environment gave player {player + 1} a reward that is NaN or infinite. "
                "Make its rewards finite."
            )
        return turns

    def step(self, actions: Sequence[Actions]) -> None:
        self._episodes.step(actions)

    def truncated(self, player: int) -> Turn | None:
        turn = self._episodes.truncated(player) if hasattr(self._episodes, "truncated") else None
        return None if turn is None else self._checked(turn)

    def _checked(self, turn: Turn) -> Turn:
        if not isinstance(turn, tuple) or len(turn) != len(Turn._fields):
            raise RunError(
                f"The environment gave a {type(turn).__name__} as a turn. Give "
                "Turn(player, episodes, observations, legal)."
            )
        player, episodes, observations, legal = turn
        if not isinstance(player, int | np.integer) or not 0 <= player < len(self._spaces):
            raise RunError(
                f"The environment's Turn.player is {player!r}. Give a whole number from 0 to "
                f"{len(self._spaces) - 1}."
            )
        self._check_numbers(episodes)
        rows, spaces = len(episodes), self._spaces[player]
        _check_array("Turn.observations", observations, "fiub", (rows, spaces.observation))
        _check_array("Turn.legal", legal, "b", (rows, spaces.actions))
        observations = observations.astype(np.float32, copy=False)
        if not np.isfinite(observations).all():
            raise RunError(
                f"The environment gave player {player + 1} an observation that holds NaN or "
                "infinity. Make its observations finite."
            )
        if not row_max(legal).all():
            raise RunError(
                f"The environment asked player {player + 1} to act with no legal action. "
                "Leave one action legal, or end the episode."
            )
        return Turn(int(player), episodes, observations, legal)

    def _check_numbers(self, episodes: Ints) -> None:
        _check_array("Turn.episodes", episodes, "iu", (np.size(episodes),))
        if not len(episodes):
            raise RunError("The environment's Turn.episodes is empty. Leave that turn out.")
        ordered = episodes.copy()
        ordered.sort(kind="stable")  # which is quick on numbers that are already in order
        twice = np.count_nonzero(ordered[1:] == ordered[:-1])
        if twice or ordered[0] < 0 or ordered[-1] >= self._count:
            raise RunError(
                "The environment's Turn.episodes has a number twice, or one outside the batch. "
                f"Give distinct numbers from 0 to {self._count - 1}."
            )


def _check_array(name: str, array: object, kinds: str, shape: tuple[int, ...]) -> None:
    """`kinds` are the letters of the dtypes that will do, the best first."""
    if not isinstance(array, np.ndarray):
        found = f"is a {type(array).__name__}"
    elif array.dtype.kind not in kinds:
        found = f"has the dtype {array.dtype}"
    elif array.shape != shape:
        found = f"has the shape {array.shape}"
    else:
        return
    wanted = {"f": "floats", "i": "integers", "b": "bools"}[kinds[0]]
    raise RunError(
        f"The environment's {name} {found}. Give a NumPy array of {wanted}, of shape {shape}."
    )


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

    def position(self, episode: int) -> Any:
        """The episode's state with OpenSpiel's methods, to be cloned. None if it cannot be."""
        return None

    def observation_in(self, position: Any, player: int) -> bytes:
        """The numbers that the player observes in a `position`, whoever is to move."""
        return b""

    def text_in(self, position: Any, player: int) -> str | None:
        """The same as text that is written for that player, if the game has any."""
        return None
