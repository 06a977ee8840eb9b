"""A user's plain function of one decision, as a player."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.errors import RunError, quoted
from sparring.core.failures import failures_named
from sparring.core.policy import Actions, Spaces
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.foreign import foreign, seeded_globals
from sparring.games.players import Player, Seat, rows_of

_EXTRAS = ("info", "legal", "mask", "player")  # names of a second argument that has a default


class Scripted(Player):
    """A function from what the game itself shows to a move in the game's own terms."""

    may_peek = True

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._arguments = function, 2 if _wants_two(function) else 1
        owner = getattr(function, "__self__", function)
        self._name = f"The bot {getattr(owner, '__name__', type(owner).__name__)}"

    def move(self, *arguments: Any) -> Any:
        """The function's move, from as many of the arguments as it takes."""
        return self._function(*arguments[: self._arguments])

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        rng, spaces = np.random.default_rng(seed), game.spaces[player]

        def seat(turn: Turn) -> Actions:
            given = batch.arguments(turn)
            with foreign(self._name), failures_named(self._name), seeded_globals(rng):
                moves = [self.move(*each) for each in given]
            if (actions := _legal_actions(batch, turn, moves, spaces)) is not None:
                return actions
            for row, move in enumerate(moves):
                if _legal_actions(batch, rows_of(turn, [row]), [move], spaces) is None:
                    break
            raise RunError(
                f"{self._name} chose {quoted(repr(move))} for player {player + 1}, which is not a "
                "legal move there. Return one legal move, in the game's own terms."
            )

        return seat


def acts_on_one_decision(thing: object) -> bool:
    """Whether it has a method `act` of one decision, where a policy's takes rows and masks."""
    act = getattr(thing, "act", None)
    if not callable(act) or isinstance(thing, type):
        return False
    with suppress(TypeError, ValueError):
        parameters = list(inspect.signature(act).parameters.values())
        if any(each.kind == each.VAR_POSITIONAL for each in parameters):
            return False
        names = [each.name for each in _positional(act)]
        return len(names) == 1 or names[1:2] == ["info"]
    return False


def _legal_actions(
    batch: SituatedEpisodes, turn: Turn, moves: Sequence[Any], spaces: Spaces
) -> Actions | None:
    """The moves as actions, or None if any of them is not a legal move."""
    with suppress(Exception):
        actions = batch.numbered(turn, moves)
        if spaces.continuous:
            actions = actions.astype(float).reshape(turn.legal.shape)
            return actions if np.isfinite(actions).all() else None
        actions = actions.reshape(len(moves))
        if actions.dtype.kind in "iub" and actions.min() >= 0:
            actions = actions.astype(np.int64)
            return actions if turn.legal[np.arange(len(moves)), actions].all() else None
    return None


def _wants_two(function: Callable[..., Any]) -> bool:
    with suppress(TypeError, ValueError, IndexError):
        second = _positional(function)[1]
        return second.default is second.empty or second.name in _EXTRAS
    return False


def _positional(function: Callable[..., Any]) -> list[inspect.Parameter]:
    parameters = inspect.signature(function).parameters.values()
    return [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD]
