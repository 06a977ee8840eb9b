"""What passes between the driver and a worker: batches of tasks, their results, shared values."""

import io
import pickle
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic

import cloudpickle

from sparring.core.errors import InputError, RunError, SparringError, printable
from sparring.workers.interface import Value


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


class SharedValueCache:
    """A worker's copies of shared values. Each is fetched when a task first asks for it."""

    current: "SharedValueCache"
    """The cache of this process, if it is a worker."""

    def __init__(self, fetch: Callable[[int], bytes]) -> None:
        self.fetch = fetch
        self._values: dict[int, Any] = {}

    def get(self, key: int) -> Any:
        if key not in self._values:
            self._values[key] = _received(self.fetch(key))
        return self._values[key]

    def keep_only(self, keys: frozenset[int]) -> None:
        """Drop the values to which the driver no longer has a handle."""
        self._values = {key: value for key, value in self._values.items() if key in keys}


@dataclass(eq=False)
class Handle(Generic[Value]):
    """The driver's handle to a shared value. Only its key travels."""

    key: int
    value: Value
    data: bytes

    def get(self) -> Value:
        return self.value

    def __reduce__(self) -> tuple[Any, ...]:
        return _WorkerHandle, (self.key,)


@dataclass(frozen=True)
class _WorkerHandle:
    """A handle as a worker sees it."""

    key: int

    def get(self) -> Any:
        return SharedValueCache.current.get(self.key)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Writes a game as the key of a shared value, so that a worker has only one copy of it."""

    def __init__(self, file: io.BytesIO, key_of: Callable[[Any], int] | None) -> None:
        super().__init__(file)
        self._key_of = key_of

    def reducer_override(self, part: Any) -> Any:
        if self._key_of is not None and hasattr(type(part), "among_learners"):
            return _WorkerHandle.get, (_WorkerHandle(self._key_of(part)),)
        return super().reducer_override(part)


def packed(value: Any, key_of_game: Callable[[Any], int] | None = None) -> bytes:
    """A value ready to send. Lambdas and a script's own classes go with their code."""
    try:
        _Packer(file := io.BytesIO(), key_of_game).dump(value)
        return file.getvalue()
    except SparringError:
        raise
    except Exception as error:
        raise InputError(
            f"The work cannot be sent between processes: {printable(str(error))}. Have your "
            "objects open files, locks and connections on first use, or run with one worker."
        ) from error


def run_batch(batch: bytes) -> bytes:
    """The packed result of a packed function, its tasks, their seconds and the shared keys.

    It stops early if the tasks prove slow, so that the driver can save them and spread the rest.
    """
    result = BatchResult()
    try:
        function, tasks, seconds, shared = _received(batch)
        SharedValueCache.current.keep_only(shared)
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


def _received(data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except (ImportError, AttributeError) as error:
        raise InputError(
            f"A worker cannot load the work: {printable(str(error))}. Install your modules on "
            "every machine, or define what they hold in the script that you run."
        ) from error


def _portable(error: BaseException) -> BaseException:
    """The error, or if it would not survive the journey, its text."""
    try:
        pickle.loads(packed(error))
    except Exception:
        return RunError(f"{type(error).__name__}: {printable(str(error))}")
    return error
