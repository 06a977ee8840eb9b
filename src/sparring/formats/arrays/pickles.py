"""Reading pickled arrays without running the pickle.

Nothing that a pickle names is imported or called, not even NumPy's constructors. Calls to those on
the allow-list are only recorded, and arrays are built from the record once it has been checked.
"""

import io
import math
import pickle
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.formats.arrays.npy import check_real
from sparring.formats.contents import Contents, choice_note, chosen
from sparring.formats.limits import check_array, check_size, refusing_damage
from sparring.formats.options import ReadOptions

_ALLOWED = {
    *(
        f"numpy.{core}.{name}"
        for core in ("core", "_core")
        for name in ("multiarray._reconstruct", "multiarray.scalar", "numeric._frombuffer")
    ),
    "numpy.ndarray",
    "numpy.dtype",
    "numpy.matrix",
    "numpy.matrixlib.defmatrix.matrix",
    "_codecs.encode",  # how protocols 0 to 2 spell an array's bytes
    "__builtin__.bytes",
}


def read_pickle(path: Path, source: str, options: ReadOptions) -> list[Contents]:
    """An array, a list of arrays, or the entries of a dict that `options.key` names."""
    data = path.read_bytes()
    with refusing_damage(source, "pickle of arrays"):
        found = _Recorder(data, source).load()
        del data
        if not isinstance(found, dict):
            if options.key is not None:
                raise InputError(f"{source} holds one game, not a dict of them. Leave out --key.")
            return [Contents(source, _payoffs(found, source))]
        games = {str(key): game for key, game in found.items()}
        keys = list(games)
        if options.key is None and len(keys) > 1:
            keys = [key for key in keys if _is_table(games[key], source)]
        keys = chosen(source, "game", keys, options.key)
        places = {key: f"{source}, entry {quoted(key)}" for key in keys}
        check_size(source, [sum(math.prod(_shape(games[key], places[key])) for key in keys)])
        notes = choice_note(keys, len(games))
        return [Contents(places[k], _payoffs(games[k], places[k]), notes=notes) for k in keys]


class _Call:
    """A name from the allow-list, with the arguments and state that the pickle gives it."""

    def __init__(self, name: str, arguments: tuple[Any, ...] = ()) -> None:
        self.name, self.arguments = name, arguments
        self.state: Any = None

    def __call__(self, *arguments: Any) -> "_Call":
        return _Call(self.name, arguments)

    def __setstate__(self, state: Any) -> None:
        self.state = state


def _as_list(load_tuple: Callable[[Any], None]) -> Callable[[Any], None]:
    """Lists cannot be keys, whereas hashing a deeply nested tuple would overflow the C stack."""

    def load(recorder: Any) -> None:
        load_tuple(recorder)
        recorder.stack[-1] = list(recorder.stack[-1])

    return load


class _Recorder(pickle._Unpickler):
    """Python's own unpickler, since the one in C allocates whatever sizes a pickle claims."""

    dispatch: ClassVar[dict[int, Callable[[Any], None]]] = dict(pickle._Unpickler.dispatch)
    for _opcode in pickle.TUPLE + pickle.TUPLE1 + pickle.TUPLE2 + pickle.TUPLE3:
        dispatch[_opcode] = _as_list(dispatch[_opcode])
    for _opcode in pickle.EXT1 + pickle.EXT2 + pickle.EXT4:  # these would bypass `find_class`
        del dispatch[_opcode]
    del dispatch[pickle.FROZENSET[0]]  # as a key, it can nest into a name of any length
    dispatch[pickle.BYTEARRAY8[0]] = dispatch[pickle.BINBYTES8[0]]

    def __init__(self, data: bytes, source: str) -> None:
        super().__init__(io.BytesIO(data), encoding="latin-1")
        self._source = source

    def find_class(self, module: str, name: str) -> _Call:
        if f"{module}.{name}" not in _ALLOWED:
            raise InputError(
                f"{self._source} is refused, and was not run: it names {quoted(f'{module}.{name}')}"
                ", which is not one of NumPy's array constructors. Save the payoffs as .npy or CSV."
            )
        return _Call(name)


def _is_table(value: Any, source: str) -> bool:
    try:
        return isinstance(value, dict) or len(_shape(value, source)) >= 2
    except InputError:
        return False


def _shape(value: Any, source: str) -> tuple[int, ...]:
    """The shape of nested lists, going by their first items."""
    shape: list[int] = []
    while isinstance(value, list | tuple):
        shape.append(len(value))
        check_size(source, shape)  # a list may hold itself
        value = value[0] if value else 0.0
    return (*shape, *_leaf(value, source).shape)


def _payoffs(value: Any, source: str) -> Floats:
    shape = _shape(value, source)
    check_array(source, shape)
    payoffs = np.empty(shape)
    _fill(payoffs, value, source, {})
    return payoffs


def _fill(target: Floats, value: Any, source: str, done: dict[tuple[int, int], Floats]) -> None:
    """Copy nested lists and arrays into `target`. `done` keeps a shared list from a second walk."""
    if (key := (id(value), target.ndim)) in done:
        target[...] = done[key]
        return
    done[key] = target
    items = value if isinstance(value, list | tuple) else _leaf(value, source)
    found = items.shape if isinstance(items, np.ndarray) else (len(items), *target.shape[1:])
    if found != target.shape:
        raise InputError(
            f"{source} is ragged: one part has shape {found} and another {target.shape}. Give "
            "every player a table of the same shape."
        )
    if isinstance(items, np.ndarray) or (target.ndim == 1 and {*map(type, items)} <= {int, float}):
        target[...] = items
    else:
        for index, item in enumerate(items):
            _fill(target[index, ...], item, source, done)


def _leaf(value: Any, source: str) -> np.ndarray[Any, Any]:
    """A number, or a view of a recorded array's bytes."""
    if isinstance(value, int | float):
        return np.array(float(value))
    if not isinstance(value, _Call):
        raise InputError(
            f"{source} holds a {type(value).__name__} where payoffs should be. Give an array, a "
            "list of arrays, or a dict of those."
        )
    shape: Any = ()
    order: Any = "C"
    axes = None
    if value.name == "scalar":
        dtype, data = value.arguments
    elif value.name == "_frombuffer":
        data, dtype, shape, order, axes = (*value.arguments, None)[:5]
    else:
        shape, dtype, fortran, data = value.state[-4:]
        order = "F" if fortran else "C"
    check_size(source, sizes := [int(size) for size in shape])
    item_type = _dtype(dtype, source)
    array = np.frombuffer(_bytes(data), item_type).reshape(
        sizes, order="F" if order == "F" else "C"
    )
    return array if axes is None else array.transpose([int(axis) for axis in axes])


def _dtype(recorded: _Call, source: str) -> np.dtype[Any]:
    code, byte_order = recorded.arguments[0], recorded.state[1]
    if not re.fullmatch(r"[<>|=][A-Za-z]\d{1,6}", byte_order + code):
        raise ValueError(code)
    dtype = np.dtype(object) if code[0] == "O" else np.dtype(byte_order + code)
    check_real(source, dtype)
    return dtype


def _bytes(data: Any) -> bytes:
    if isinstance(data, _Call):
        data = data.arguments[0] if data.arguments else b""
    if isinstance(data, str):
        return data.encode("latin-1")
    if not isinstance(data, bytes):
        raise TypeError(type(data))
    return data
