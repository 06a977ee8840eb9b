"""Loading OpenSpiel games by name, with its complaints turned into one clear message."""

import json
import math
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import pyspiel

from sparring.core.checks import check_count
from sparring.core.errors import InputError, printable, quoted, unknown_name
from sparring.core.limits import MOST_ACTIONS, check_observation
from sparring.core.specs import Spec, Value, parse_spec

_TRIAL = f"""
import json, signal, sys, pyspiel
parameters = json.loads(sys.argv[1])
signal.setitimer(signal.ITIMER_PROF, 1)
game = pyspiel.load_game(parameters.pop("name"), parameters)
if game.num_distinct_actions() <= {MOST_ACTIONS}:
    game.new_initial_state()
"""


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
    failure: Exception | None = None
    for load in _loaders(text):
        try:
            with quiet_standard_error():
                game = load()
                actions = game.num_distinct_actions()
                check_count(f"The number of actions in {quoted(text)}", actions, 0, MOST_ACTIONS)
                game.new_initial_state()
            return game
        except (RuntimeError, ValueError, LookupError, TypeError, MemoryError) as error:
            failure = failure if isinstance(failure, InputError) else error
    if isinstance(failure, InputError):
        raise failure
    cause = printable(" ".join(str(failure).split())[:300])
    raise InputError(
        f"OpenSpiel cannot load {quoted(text, 200)}: {cause}. Check the game's options; "
        "`sparring list games` shows them."
    )


def _loaders(text: str) -> list[Callable[[], Any]]:
    """The text as OpenSpiel reads it, and as a spec, which may have spaces, quotes and commas."""

    def as_it_is() -> Any:
        _check_loadable(pyspiel.game_parameters_from_string(text))
        return pyspiel.load_game(text)

    try:
        spec = parse_spec(text)
    except InputError:
        return [as_it_is]

    def as_spec() -> Any:
        _check_loadable({"name": spec.name, **(parameters := _parameters(spec))})
        return pyspiel.load_game(spec.name, parameters)

    # OpenSpiel would take these marks for a part of the value, and ignore what lacks a key.
    ours_first = re.search(r"""["']|[=,(]\s|\s[=,)]""", text) or spec.arguments
    return [as_spec, as_it_is] if ours_first else [as_it_is, as_spec]


def check_playable(game: Any) -> None:
    """Refuse games in which there is nobody to respond to, or too much to see."""
    numbers = math.prod(size % 2**32 for size in tensor_shape(game))  # its sizes overflow
    check_observation(f"An observation in {quoted(game, 200)}", numbers)
    if game.num_players() < 2 or game.get_type().dynamics == pyspiel.GameType.Dynamics.MEAN_FIELD:
        raise InputError(
            f"{quoted(game, 200)} is a one-player or mean-field game. Choose a game of two "
            "players or more."
        )


def tensor_shape(game: Any) -> tuple[int, ...]:
    """The shape of what a player sees, which is empty if the game has no tensor."""
    kind, shape = game.get_type(), []
    with suppress(RuntimeError):  # some games promise a tensor that they do not have
        if kind.provides_information_state_tensor:
            shape = game.information_state_tensor_shape()
        elif kind.provides_observation_tensor:
            shape = game.observation_tensor_shape()
    return tuple(shape) if all(shape) else ()


def samples_its_own_chance(game: Any) -> bool:
    """Whether the game draws its chance outcomes itself, rather than list them."""
    return bool(game.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC)


def has_perfect_information(game: Any) -> bool:
    """Whether the game declares that players move in turn and see everything."""
    kind = game.get_type()
    in_turn = kind.dynamics == pyspiel.GameType.Dynamics.SEQUENTIAL
    return bool(in_turn and kind.information == pyspiel.GameType.Information.PERFECT_INFORMATION)


def _check_loadable(parameters: dict[str, Any]) -> None:
    """Loading cannot be interrupted, so a game with large numbers is first tried in a child."""
    _check_poker_seats(parameters)
    text = json.dumps(parameters, sort_keys=True)
    if re.search(r'": \d\d', text) and _dies_in_loading(text):
        raise InputError(
            f"OpenSpiel does not set up {quoted(parameters['name'])} with these options within "
            "the limit of one second. Give it smaller numbers."
        )


@cache
def _dies_in_loading(parameters: str) -> bool:
    command = [sys.executable, "-P", "-c", _TRIAL, parameters]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).returncode < 0


def _check_poker_seats(parameters: dict[str, Any]) -> None:
    """OpenSpiel would read past the end of these lists, and crash the process."""
    for inner in parameters.values():
        if isinstance(inner, dict):
            _check_poker_seats(inner)
    if parameters.get("name") != "universal_poker" or "gamedef" in parameters:
        return
    players, no_limit = parameters.get("numPlayers", 2), parameters.get("betting") != "limit"
    for key in ("blind", "stack") if no_limit else ("blind",):
        given = len(str(parameters.get(key, "100 100")).split())
        if isinstance(players, int) and given < players:
            raise InputError(
                f"universal_poker has {players} players, but its {key} has {given} numbers. Give "
                f"{key} a number for each player, with spaces between them."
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
            parameters[key] = _as_text(value)
        elif isinstance(defaults[key], float) and isinstance(value, int):
            parameters[key] = float(value)
        else:
            parameters[key] = value
    return parameters


def _as_text(value: Value) -> str:
    """OpenSpiel's games separate the items of a list by semicolons."""
    return f"[{';'.join(map(_as_text, value))}]" if isinstance(value, tuple) else str(value)


@contextmanager
def quiet_standard_error() -> Iterator[None]:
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
