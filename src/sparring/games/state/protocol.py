"""A game as one position."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol

from numpy.typing import ArrayLike

CHANCE = -1
"""What `State.current_player` returns when chance is to move."""

METHODS = {
    "current_player": "the player to move, from 0, or sparring.CHANCE",
    "legal_actions": "the moves that may be made now",
    "apply_action": "makes a move, in place",
    "is_terminal": "whether the game is over",
    "returns": "a payoff for each player, at any time",
    "observation": "the numbers that a player sees",
}


class State(Protocol):
    """One position of a game. A class needs these members, and no base class.

    It may also have these:

    - `perfect_information`: true if nothing is hidden from any player;
    - `chance_outcomes()`: pairs of an outcome and its probability, when chance is to move;
    - `resample_from_infostate(player)`: a copy in which what the player has not seen is drawn anew;
    - `clone()`: a copy that shares nothing that changes (a deep copy if absent);
    - `observation_string(player)` or `__str__`: what `play` shows to a person;
    - `action_to_string(player, action)`: what `play` and reports call a move;
    - `step_limit`: the moves after which a game is taken never to end (10,000 if absent).
    """

    actions: Any
    """Every move in the game: any hashable values, or a count."""

    def current_player(self) -> int:
        """The player to move, from 0, or `CHANCE`."""

    def legal_actions(self) -> Iterable[Any]:
        """The moves that the player may make now."""

    def apply_action(self, action: Any, /) -> object:
        """Make a move, or take an outcome of chance, by changing this position."""

    def is_terminal(self) -> bool:
        """Whether the game is over."""

    def returns(self) -> Sequence[float]:
        """What each player has earned so far."""

    def observation(self, player: int, /) -> ArrayLike:
        """What the player sees: numbers, always in the same shape."""


def looks_like_a_state(thing: object) -> bool:
    """Whether an object or a class has enough of these methods to be meant as a `State`."""
    return sum(hasattr(thing, name) for name in METHODS) >= len(METHODS) / 2
