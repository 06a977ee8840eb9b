"""Whether a user's class or function is a game of `State`s, and if not, what it seems to be."""

import inspect
import random
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from sparring.core.errors import InputError, printable
from sparring.games.contents import key_of
from sparring.games.foreign import seeded_globals
from sparring.games.state.check import checked_rules
from sparring.games.state.game import StateGame
from sparring.games.state.protocol import METHODS
from sparring.games.state.reading import copy_of

_FRAMEWORKS = {
    "alpha-zero-general": ("getInitBoard", "getNextState", "getValidMoves"),
    "easyAI": ("possible_moves", "make_move", "is_over"),
}


def game_of_maker(make: Callable[[], Any], first: Any) -> StateGame:
    """The game of a class or a function, which has made the position `first`."""
    return StateGame(checked_rules(make, type(first).__name__))


def game_of_position(state: Any) -> StateGame:
    """The game whose every episode starts from a copy of one position."""
    name, keys = type(state).__name__, set()
    with suppress(Exception):  # it may need arguments
        for seed in range(8):
            with seeded_globals(random.Random(seed)):
                keys.add(key_of(type(state)()))
    if len(keys) > 1:
        raise InputError(
            f"Each new {name} is different, so copies of this one would always play the same deal. "
            f"Give the class {name} itself, or a function that makes a position."
        )
    if keys == {key_of(state)} != {None}:  # only the class can show that it gives a fixed seed
        return StateGame(checked_rules(type(state), name))
    return StateGame(checked_rules(partial(copy_of, state), name))


def takes_no_arguments(function: Callable[..., Any]) -> bool:
    """Whether it can be called with none."""
    with suppress(TypeError, ValueError):
        return inspect.signature(function).bind() is not None
    return False


def no_game(thing: Any) -> InputError:
    """The error for a class or an object that Sparring cannot play."""
    kind = thing if isinstance(thing, type) else type(thing)
    name = printable(kind.__name__)
    state = f"`actions` and the methods {', '.join(METHODS)}"
    libraries = (sys.modules.get(library) for library in ("gymnasium", "gym"))
    if any(issubclass(kind, library.Env) for library in libraries if library):
        return InputError(
            f"{name} is a Gymnasium environment, which has one player: any opponent is built into "
            "its step. Open the opponent's seat by writing the rules as a State, with "
            f"{state}, or as a PettingZoo environment. The built-in opponent can then be a "
            "function for --against. docs/own-game.md shows how."
        )
    for framework, members in _FRAMEWORKS.items():
        if all(hasattr(thing, member) for member in members):
            return InputError(
                f"{name} seems to be a game for {framework}. Wrap it as a State: docs/own-game.md "
                f"has a short adapter for {framework}."
            )
    methods = [m for m in dir(kind) if not m.startswith("_") and callable(getattr(kind, m, None))]
    seems = f", and seems to be one position with {', '.join(methods[:6])}" if methods else ""
    return InputError(
        f"{name} is not a game that Sparring can play{printable(seems)}. Make it a State, with "
        f"{state}. A subclass can call the methods that it has. docs/own-game.md shows how."
    )
