"""Sending an OpenSpiel game to another process. OpenSpiel's own pickles hold only a name."""

import copyreg
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pyspiel

from sparring.core.arrays import Floats
from sparring.games.openspiel import identity
from sparring.games.openspiel.loading import quiet_standard_error

_TYPE_FIELDS = (
    *("short_name", "long_name", "dynamics", "chance_mode", "information", "utility"),
    *("reward_model", "max_num_players", "min_num_players", "provides_information_state_string"),
    *("provides_information_state_tensor", "provides_observation_string"),
    *("provides_observation_tensor", "parameter_specification"),
)
_INFO_FIELDS = (
    *("num_distinct_actions", "max_chance_outcomes", "num_players", "min_utility", "max_utility"),
    *("utility_sum", "max_game_length"),
)


@dataclass(frozen=True)
class Parcel:
    """Stands for a game in a pickle, and comes out of it as that game."""

    make: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.make, self.arguments


def parcel_of(game: Any) -> Parcel | None:
    """None if no way is known to make a game that plays as this one does."""
    parameters = identity.parameters_of(game)
    if identity.is_written_in_python(game):
        info = {name: getattr(game, name)() for name in _INFO_FIELDS}
        base = (game.get_type(), pyspiel.GameInfo(**info), game.get_parameters())
        return Parcel(_python_game, (type(game), base, vars(game)))
    if identity.cache_key(game, loaded=False):
        return Parcel(_loaded, (parameters, {}, []))
    expected = identity.behaviour(game)
    for parcel in _candidates(game, parameters):
        with suppress(RuntimeError, LookupError, TypeError), quiet_standard_error():
            if identity.behaviour(parcel.make(*parcel.arguments)) == expected:
                return parcel
    return None


def _candidates(game: Any, parameters: identity.Parameters) -> Iterator[Parcel]:
    if isinstance(game, pyspiel.MatrixGame | pyspiel.TensorGame):
        root, payoffs = game.new_initial_state(), identity.stage_payoffs(game)
        names = [
            [root.action_to_string(player, action) for action in range(count)]
            for player, count in enumerate(payoffs.shape[1:])
        ]
        yield Parcel(_normal_form, (game.get_type(), game.get_parameters(), names, payoffs))
    elif (payoffs := identity.stage_payoffs(game)) is not None:
        yield Parcel(_repeated, (payoffs, game.get_parameters()))
    else:
        levels = list(identity.nested(parameters))
        inner = [each for each in map(identity.load, levels[1:]) if each is not None]
        in_python = [(g.get_type(), type(g)) for g in inner if identity.is_written_in_python(g)]
        paths = [item[1] for level in levels for item in level.items() if identity.is_path(*item)]
        files = {path: Path(path).read_bytes() for path in paths if Path(path).is_file()}
        yield Parcel(_loaded, (parameters, files, in_python))


def _python_game(kind: Any, base: tuple[Any, ...], attributes: dict[str, Any]) -> Any:
    game = kind.__new__(kind)
    pyspiel.Game.__init__(game, *base)
    vars(game).update(attributes)
    return game


def _normal_form(kind: Any, options: Any, names: list[list[str]], payoffs: Floats) -> Any:
    tables = payoffs.reshape(len(payoffs), -1).tolist()
    if len(names) == 2:
        return pyspiel.MatrixGame(kind, options, *names, *tables)
    return pyspiel.TensorGame(kind, options, names, tables)


def _repeated(payoffs: Floats, options: Any) -> Any:
    return pyspiel.create_repeated_game(
        pyspiel.create_tensor_game(list(np.array(payoffs))), options
    )


def _loaded(
    parameters: identity.Parameters, files: Mapping[str, bytes], in_python: list[tuple[Any, type]]
) -> Any:
    """The files come along, as the other process may be on another machine."""
    for kind, maker in in_python:
        if kind.short_name not in pyspiel.registered_names():
            pyspiel.register_game(kind, maker)
    with tempfile.TemporaryDirectory() as folder:
        copies = {path: str(Path(folder, str(number))) for number, path in enumerate(files)}
        for path, content in files.items():
            Path(copies[path]).write_bytes(content)
        options = _with_paths(parameters, copies)
        return pyspiel.load_game(options.pop("name"), options)


def _with_paths(parameters: identity.Parameters, paths: Mapping[str, str]) -> dict[str, Any]:
    changed = dict(parameters)
    for key, value in parameters.items():
        if isinstance(value, Mapping):
            changed[key] = _with_paths(value, paths)
        elif identity.is_path(key, value):
            changed[key] = paths.get(value, value)
    return changed


def _from_fields(kind: Any, fields: dict[str, Any]) -> Any:
    return kind(**fields)


def _pickle_by_fields(kind: type, names: tuple[str, ...]) -> None:
    def reduce(thing: object) -> tuple[Any, ...]:
        return _from_fields, (kind, {name: getattr(thing, name) for name in names})

    copyreg.pickle(kind, reduce)


# A game that a script defines travels with its code, which needs these three to be picklable.
_pickle_by_fields(pyspiel.GameInfo, _INFO_FIELDS)
_pickle_by_fields(pyspiel.GameType, _TYPE_FIELDS)
_META = type(pyspiel.Game)
vars(sys.modules.setdefault(_META.__module__, ModuleType(_META.__module__)))[_META.__name__] = _META
