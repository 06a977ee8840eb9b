"""Copies of an environment as it is now.

Most environments copy themselves by calling their constructor again (Gymnasium's EzPickle), which
loses whatever was changed since. So the original is compared with such a copy once, and the
differences are carried over to every other.
"""

import copy
import dis
import io
import pickle
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, reduce
from types import FunctionType, MethodType, ModuleType
from typing import Any, TypeAlias

import cloudpickle
import numpy as np

from sparring.core.errors import InputError, quoted
from sparring.games.contents import GENERATORS, attributes
from sparring.games.foreign import described

_Path: TypeAlias = tuple[Any, ...]
"""Attributes' names, keys and indices, from the environment down to one of its parts."""

_SCALARS = (bool, int, float, complex, str, bytes, type(None), np.generic)
_WAY_OUT = "Give a function that makes the environment and changes it: PettingZooGame(function)."
_MISSING = object()


class Copier:
    """Each call returns a new environment, equal to the original when the copier was made."""

    def __init__(self, original: Any) -> None:
        try:
            self._template = copy.deepcopy(original)
        except Exception as error:
            raise InputError(
                f"The environment {quoted(original)} cannot be copied ({described(error)}). "
                f"{_WAY_OUT}"
            ) from error
        places: dict[int, _Path] = {}
        self._changes: list[tuple[_Path, bytes]] = []
        found = list(_differences(original, self._template, (), frozenset(), places))
        for path, value, is_state in found:
            try:
                self._changes.append((path, _dumped(value, places)))
            except Exception as error:
                if not is_state:  # state, such as a window, is made again by the copy
                    raise InputError(
                        f"{quoted('.'.join(map(str, path)))} was changed after the environment was "
                        f"made, and cannot be copied ({described(error)}). {_WAY_OUT}"
                    ) from error

    def __call__(self) -> Any:
        env = copy.deepcopy(self._template)
        for (*above, last), data in self._changes:
            holder, value = reduce(_part, above, env), _Loader(data, env).load()
            if isinstance(holder, dict | list):
                holder[last] = value
            else:
                object.__setattr__(holder, last, value)
        return env


def _differences(
    ours: Any, theirs: Any, path: _Path, state: frozenset[str], places: dict[int, _Path]
) -> Iterator[tuple[_Path, Any, bool]]:
    """Each part of `ours` that `theirs` lacks, and whether it is state that play writes to.

    `places` is filled with the objects that both have, by their ids in `ours`.
    """
    if ours is theirs or id(ours) in places or isinstance(ours, GENERATORS):  # each has its own
        return
    if type(ours) is not type(theirs) or _differ_outright(ours, theirs):
        yield path, ours, not state.isdisjoint(path)
    elif not isinstance(ours, (*_SCALARS, FunctionType, MethodType, ModuleType, type)):
        places[id(ours)] = path
        kind: type = type(ours)
        state, other = state | _assigned_in_play(kind), _parts(theirs)
        for key, part in _parts(ours).items():
            found = list(_differences(part, other.get(key, _MISSING), (*path, key), state, places))
            if isinstance(ours, tuple) and any(len(at) == len(path) + 1 for at, _, _ in found):
                del places[id(ours)]
                yield path, ours, not state.isdisjoint(path)  # a tuple can only be replaced whole
                return
            yield from found


@lru_cache(maxsize=256)
def _assigned_in_play(kind: type) -> frozenset[str]:
    """The attributes that a class's methods assign, other than its constructor."""
    members = (item for base in kind.__mro__ for item in vars(base).items())
    methods = [
        each for name, each in members if isinstance(each, FunctionType) and name != "__init__"
    ]
    steps = (step for method in methods for step in dis.get_instructions(method))
    return frozenset(step.argval for step in steps if step.opname == "STORE_ATTR")


def _differ_outright(ours: Any, theirs: Any) -> bool:
    """Whether two things of one type differ in more than their parts."""
    if isinstance(ours, np.ndarray):
        return ours.dtype != theirs.dtype or not np.array_equal(ours, theirs)
    if isinstance(ours, (*_SCALARS, set, frozenset, range, type)):
        return bool(ours != theirs)
    if isinstance(ours, MethodType):
        return ours.__func__ is not theirs.__func__
    if isinstance(ours, FunctionType):
        return ours.__code__ is not theirs.__code__
    if isinstance(ours, dict):
        return list(ours) != list(theirs)
    if isinstance(ours, list | tuple):
        return len(ours) != len(theirs)
    if not attributes(ours):
        with suppress(Exception):  # what can be neither opened nor pickled cannot be compared
            return bool(cloudpickle.dumps(ours) != cloudpickle.dumps(theirs))
    return False


def _parts(thing: Any) -> dict[Any, Any]:
    if isinstance(thing, dict):
        return thing
    return dict(enumerate(thing)) if isinstance(thing, list | tuple) else attributes(thing)


def _part(holder: Any, key: Any) -> Any:
    return holder[key] if isinstance(holder, dict | list | tuple) else attributes(holder)[key]


def _dumped(value: object, places: dict[int, _Path]) -> bytes:
    """A pickle that refers to the environment's own parts by their paths, and copies the rest."""

    class Dumper(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, part: object) -> bytes | None:
            return pickle.dumps(places[id(part)]) if id(part) in places else None

    Dumper(buffer := io.BytesIO()).dump(value)
    return buffer.getvalue()


class _Loader(pickle.Unpickler):
    def __init__(self, data: bytes, env: Any) -> None:
        super().__init__(io.BytesIO(data))
        self._env = env

    def persistent_load(self, pid: Any) -> Any:
        return reduce(_part, pickle.loads(pid), self._env)
