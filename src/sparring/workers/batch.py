"""What passes between the driver and a worker: batches of tasks, their results, shared values."""

import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic

from sparring.core.errors import InputError, RunError, printable
from sparring.core.jobs import Value
from sparring.workers.parcels import Parcel, packed, unpacked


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

    def __init__(self, fetch: Callable[[int], Parcel]) -> None:
        self.fetch = fetch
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
        return SharedValueCache.current.get(self.key)


def run_batch(batch: Parcel) -> Parcel:
    """The packed result of a packed function, its tasks, their seconds and the shared keys.

    It stops early if the tasks prove slow, so that the driver can save them and spread the rest.
    """
    result = BatchResult()
    try:
        function, tasks, seconds, shared = unpacked(batch)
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


def _portable(error: BaseException) -> BaseException:
    """The error, or if it would not survive the journey, its text."""
    try:
        unpacked(packed(error))
    except Exception:
        return RunError(f"{type(error).__name__}: {printable(str(error))}")
    return error
