"""What passes between the driver and a worker: batches of tasks, results and shared values."""

import io
import pickle
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeAlias

import cloudpickle
import numpy as np

from sparring.core.errors import InputError, RunError, SparringError, printable
from sparring.core.jobs import Value

Parcel: TypeAlias = list[Any]
"""The pickle's bytes, then arrays of bytes. Those are views of the value, so it must not change."""

_LARGE = 2**16  # bytes, from which a copy costs more than another call to the system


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


class InWorkerError(Exception):
    """Shows a worker's traceback as the cause of the error that it sent back."""


@dataclass
class BatchResult:
    """The values of a batch's first tasks, and the error that ended it, if one did."""

    values: list[Any] = field(default_factory=list)
    seconds: float = 0.0
    error: BaseException | None = None
    traceback: str = ""

    def raise_error(self) -> None:
        """Raise the error, if there was one."""
        if self.error is not None:
            raise self.error from InWorkerError(self.traceback)


class DriverLink:
    """A worker's line to its driver. A shared value is fetched when a task first asks for it."""

    current: "DriverLink"
    """The link of this process, if it is a worker."""

    def __init__(self, fetch: Callable[[int], Parcel], post: Callable[[Parcel], object]) -> None:
        self.fetch, self.post = fetch, post
        self._values: dict[int, Any] = {}

    def get(self, key: int) -> Any:
        if key not in self._values:
            self._values[key] = unpacked(self.fetch(key))
        return self._values[key]

    def keep_only(self, keys: frozenset[int]) -> None:
        """Drop the values to which the driver no longer has a handle."""
        self._values = {key: value for key, value in self._values.items() if key in keys}


@dataclass(eq=False)
class Handle(Generic[Value]):
    """The driver's handle to a shared value. Only its key travels."""

    key: int
    value: Value
    data: Parcel

    def get(self) -> Value:
        return self.value

    def __reduce__(self) -> tuple[Any, ...]:
        return _WorkerHandle, (self.key,)


@dataclass(frozen=True)
class _WorkerHandle:
    """A handle as a worker sees it."""

    key: int

    def get(self) -> Any:
        return DriverLink.current.get(self.key)


def post_checkpoints(checkpoints: dict[str, Any]) -> None:
    """How a job on a worker keeps its checkpoints, since only the driver writes."""
    DriverLink.current.post(packed(checkpoints))


def run_batch(batch: Parcel) -> Parcel:
    """The packed result of a packed function, its tasks, their seconds and the shared keys.

    It stops early if the tasks prove slow, so that the driver can save them and spread the rest.
    """
    result = BatchResult()
    try:
        function, tasks, seconds, shared = unpacked(batch)
        DriverLink.current.keep_only(shared)
        began = time.perf_counter()
        for arguments in tasks:
            result.values.append(function(*arguments))
            result.seconds = time.perf_counter() - began
            if result.seconds > 3 * seconds:
                break
    except BaseException as error:
        result.error, result.traceback = _portable(error), traceback.format_exc()
    try:
        return packed(result)
    except InputError as error:
        return packed(BatchResult(error=error))


def _portable(error: BaseException) -> BaseException:
    """The error, or if it would not survive the journey, its text."""
    try:
        unpacked(packed(error))
    except Exception:
        return RunError(f"{type(error).__name__}: {printable(str(error))}")
    return error
