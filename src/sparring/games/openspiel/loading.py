"""Loading OpenSpiel games by name, with its complaints turned into one clear message."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyspiel

from sparring.core.errors import InputError, printable, quoted, unknown_name
from sparring.core.specs import Spec, parse_spec


def openspiel_names() -> list[str]:
    """The games that OpenSpiel has registered."""
    return list(pyspiel.registered_names())


def openspiel_options() -> dict[str, list[str]]:
    """The names of the options of each game that can have two players or more."""
    kinds = sorted(pyspiel.registered_games(), key=lambda kind: kind.short_name)
    return {
        kind.short_name: list(kind.parameter_specification)
        for kind in kinds
        if kind.max_num_players > 1 and kind.dynamics != pyspiel.GameType.Dynamics.MEAN_FIELD
    }


def load_openspiel(text: str) -> Any:
    """The game that a string such as `leduc_poker(players=3)` names."""
    try:
        spec = parse_spec(text)
    except InputError:
        spec = None  # OpenSpiel's own grammar allows more, such as spaces within a value
    try:
        with _quiet_standard_error():
            if spec is None:
                game = pyspiel.load_game(text)
            else:
                game = pyspiel.load_game(spec.name, _parameters(spec))
            game.new_initial_state()
    except InputError:
        raise
    except (RuntimeError, ValueError, IndexError, TypeError, MemoryError) as error:
        cause = printable(" ".join(str(error).split())[:300])
        raise InputError(
            f"OpenSpiel cannot load {quoted(text, 200)}: {cause}. Check the game's options; "
            "`sparring list games` shows them."
        ) from None
    return game


def check_playable(game: Any) -> None:
    """Refuse games in which there is nobody to respond to."""
    if game.num_players() < 2 or game.get_type().dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise InputError(
            f"{quoted(game, 200)} is a one-player or mean-field game. Choose a game of two "
            "players or more."
        )


def _parameters(spec: Spec) -> dict[str, Any]:
    kinds = {kind.short_name: kind for kind in pyspiel.registered_games()}
    if spec.name not in kinds:
        raise unknown_name("game", spec.name, kinds, "`sparring list games` shows them all.")
    defaults = kinds[spec.name].parameter_specification
    if spec.arguments:
        raise InputError(f"{quoted(spec)} has a value without a key. Write key=value.")
    parameters: dict[str, Any] = {}
    for key, value in spec.options.items():
        if key not in defaults:
            known = f"Its options are {', '.join(defaults)}." if defaults else "It has none."
            raise unknown_name(f"{spec.name} option", key, defaults, known)
        if isinstance(value, Spec) and isinstance(defaults[key], dict):
            parameters[key] = {"name": value.name, **_parameters(value)}
        elif isinstance(value, Spec) or isinstance(defaults[key], str):
            parameters[key] = str(value)
        elif isinstance(defaults[key], float) and isinstance(value, int):
            parameters[key] = float(value)
        else:
            parameters[key] = value
    return parameters


@contextmanager
def _quiet_standard_error() -> Iterator[None]:
    """OpenSpiel's C++ prints every error before raising it."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
