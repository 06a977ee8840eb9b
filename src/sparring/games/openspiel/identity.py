"""What an OpenSpiel game is, whatever it is called.

A name often says too little. A matrix game made in Python may take any name, a wrapper hides what
it was made from, a file may be edited, and so may the code of a game written in Python.
"""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyspiel

from sparring.core.system.digests import digest, rounded
from sparring.games.openspiel.loading import (
    quiet_standard_error,
    samples_its_own_chance,
    tensor_shape,
)
from sparring.games.openspiel.tensors import Tensors
from sparring.games.playouts import movers, random_states

Parameters = Mapping[str, Any]

# What OpenSpiel's Python interface can make from an object or from text, rather than from a name.
_MADE_FROM_OBJECTS = ("turn_based_simultaneous_game", "repeated_game", "cached_tree", "efg_game")
_STATES = 300
_TENSOR_NUMBERS = 200_000


def parameters_of(game: Any) -> dict[str, Any]:
    """The game's options with its `name`, in the form that a wrapper holds its inner game."""
    return {**game.get_parameters(), "name": game.get_type().short_name}


def load(parameters: Parameters) -> Any:
    """The game of these parameters, or None if OpenSpiel cannot make it."""
    options = {key: value for key, value in parameters.items() if key != "name"}
    with suppress(RuntimeError, LookupError, ValueError, TypeError), quiet_standard_error():
        return pyspiel.load_game(parameters["name"], options)
    return None


def nested(parameters: Parameters) -> Iterator[Parameters]:
    """The parameters of a game, and of each game within it."""
    yield parameters
    for value in parameters.values():
        if isinstance(value, Mapping) and value:
            yield from nested(value)


def is_path(key: str, value: object) -> bool:
    """Whether an option names a file or a folder that the game reads."""
    return isinstance(value, str) and bool(value) and ("file" in key or key.endswith("_root"))


def is_written_in_python(game: Any) -> bool:
    """Whether the game's class is not one of OpenSpiel's compiled ones."""
    return not type(game).__module__.startswith(pyspiel.Game.__module__)


def cache_key(game: Any, *, loaded: bool) -> str | None:
    """Text that rebuilds this very game with this OpenSpiel, if there provably is any.

    `loaded` vouches that the game came from `load_game`, which the object itself may not show.
    """
    parameters = parameters_of(game)
    suspect = isinstance(game, pyspiel.NormalFormGame) or parameters["name"] in _MADE_FROM_OBJECTS
    if is_written_in_python(game) or (suspect and not loaded):
        return None
    if any(is_path(*item) for level in nested(parameters) for item in level.items()):
        return None
    inner = [load(level) for level in nested(parameters) if level is not parameters]
    if any(each is None or is_written_in_python(each) for each in inner):
        return None
    return f"{pyspiel.__version__} {game} {parameters!r}"  # a name rounds its numbers


def is_rebuilt_by_name(game: Any) -> bool:
    """Whether loading the game's name gives a game that plays as this one does."""
    if is_written_in_python(game) or game.get_type().short_name not in pyspiel.registered_names():
        return False
    with suppress(RuntimeError, LookupError, ValueError, TypeError), quiet_standard_error():
        rebuilt = pyspiel.load_game(str(game))
        if cache_key(game, loaded=False):
            return _options(parameters_of(rebuilt)) == _options(parameters_of(game))
        return fingerprint(rebuilt) == fingerprint(game)
    return False


def fingerprint(game: Any) -> str:
    """A digest of the game's options, files and payoff table, and of how it plays."""
    played = behaviour(game)  # first, as a game lists some options only once it has used them
    return f"openspiel {digest(_options(parameters_of(game)), played)}"


def behaviour(game: Any) -> str:
    """A digest of all that shows in some random playouts, and of a one-shot stage's payoffs."""
    seen: list[object] = [game.num_players(), game.num_distinct_actions(), game.max_game_length()]
    if not samples_its_own_chance(game):
        for state in random_states(game, _STATES):
            seen.append([state.legal_actions(player) for player in movers(state)])
            if state.is_chance_node():
                seen.append(np.array(state.chance_outcomes()).T[1])
            elif state.is_terminal() or state.is_simultaneous_node():
                seen.append(np.array(state.returns()))
    return digest(seen, tensors_in_play(game), stage_payoffs(game))


def tensors_in_play(game: Any) -> str:
    """A digest of what a network is shown in some random playouts."""
    shape: tuple[int, ...] = ()
    rows = []
    with suppress(RuntimeError), quiet_standard_error():  # an exact run needs no working tensor
        if (shape := tensor_shape(game)) and not samples_its_own_chance(game):
            tensors = Tensors(game)
            for state in random_states(game, min(_STATES, _TENSOR_NUMBERS // tensors.size)):
                rows += [tensors.observations([state], player) for player in movers(state)]
    return digest(shape, rounded(rows, bits=12))


def stage_payoffs(game: Any) -> Any:
    """The payoffs (players, k1, ..., kn) of a normal-form game, or of a repeated game's stage."""
    if isinstance(game, pyspiel.MatrixGame | pyspiel.TensorGame):
        return np.array([game.player_utilities(player) for player in range(game.num_players())])
    if game.get_type().short_name != "repeated_game" or "stage_game" in game.get_parameters():
        return None
    root = game.new_initial_state()
    shape = [len(root.legal_actions(player)) for player in range(game.num_players())]
    payoffs = np.empty((len(shape), *shape))
    for profile in np.ndindex(*shape):
        state = root.clone()
        state.apply_actions([root.legal_actions(i)[choice] for i, choice in enumerate(profile)])
        payoffs[:, *profile] = state.rewards()
    return payoffs


def _options(parameters: Parameters) -> dict[str, Any]:
    """The options that differ from their defaults, with each file's content for its path."""
    kinds = (kind for kind in pyspiel.registered_games() if kind.short_name == parameters["name"])
    defaults: Parameters = next((kind.parameter_specification for kind in kinds), {})
    options = {key: value for key, value in parameters.items() if value != defaults.get(key)}
    for key, value in options.items():
        if isinstance(value, Mapping):
            options[key] = _options(value)
        elif is_path(key, value):
            with suppress(OSError):
                options[key] = hashlib.sha256(Path(value).read_bytes()).hexdigest()
    return options
