"""Values as they travel between processes: a pickle, and beside it the memory of large arrays."""

import io
import pickle
import socket
from collections.abc import Callable
from typing import Any, TypeAlias

import cloudpickle
import numpy as np

from sparring.core.errors import InputError, SparringError, printable
from sparring.system.alignment import aligned_empty

Parcel: TypeAlias = list[Any]
"""The pickle's bytes, then arrays of bytes. Those are views of the value, so it must not change."""

_LARGE = 2**16  # bytes, from which a copy costs more than another call to the system
_SIZE = np.dtype(np.int64)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    handle_of_game: Callable[[Any], Any] | None = None

    def reducer_override(self, part: Any) -> Any:
        if self.handle_of_game is not None and hasattr(type(part), "among_learners"):
            return _value_of, (self.handle_of_game(part),)
        return super().reducer_override(part)


def _value_of(handle: Any) -> Any:
    return handle.get()


def packed(value: Any, handle_of_game: Callable[[Any], Any] | None = None) -> Parcel:
    """A value ready to send. Lambdas and a script's own classes go with their code.

    With `handle_of_game`, games go as shared values, so that a worker has only one copy of each.
    """
    file, arrays = io.BytesIO(), []

    def goes_inside(buffer: pickle.PickleBuffer) -> bool:
        if (memory := buffer.raw()).nbytes >= _LARGE:
            arrays.append(np.frombuffer(memory, np.uint8))
        return memory.nbytes < _LARGE

    packer = _Packer(file, buffer_callback=goes_inside)
    packer.handle_of_game = handle_of_game
    try:
        packer.dump(value)
    except SparringError:
        raise
    except Exception as error:
        raise InputError(
            f"The work cannot be sent between processes: {printable(str(error))}. Have your "
            "objects open files, locks and connections on first use, or run with one worker."
        ) from error
    return [file.getvalue(), *arrays]


def unpacked(parcel: Parcel) -> Any:
    """The value. Ray's arrays are read-only, so those are copied."""
    arrays = [each if each.flags.writeable else each.copy() for each in parcel[1:]]
    try:
        return pickle.loads(parcel[0], buffers=arrays)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load the work: {printable(str(error))}. Install your modules on "
            "every machine, or define what they hold in the script that you run."
        ) from error


def send(connection: socket.socket, parcel: Parcel) -> None:
    """Write the number of parts, their sizes and the parts."""
    sizes = np.array([len(parcel), *map(len, parcel)], _SIZE)
    for part in (sizes.tobytes() + parcel[0], *parcel[1:]):
        connection.sendall(part)


def receive(connection: socket.socket) -> Parcel:
    """What `send` wrote. Raises EOFError if the other end has gone."""
    [count] = _read(connection, _SIZE.itemsize).view(_SIZE)
    sizes = _read(connection, count * _SIZE.itemsize).view(_SIZE)
    return [_read(connection, size) for size in sizes]


def _read(connection: socket.socket, size: int) -> Any:
    """In one call if it can be, as after each call a thread must wait for the learner's GIL."""
    array = (aligned_empty if size >= _LARGE else np.empty)((size,), np.uint8)
    left = array.data
    while left:
        if not (count := connection.recv_into(left, 0, socket.MSG_WAITALL)):
            raise EOFError
        left = left[count:]
    return array
