"""What local processes and Ray have in common: shared values sent once, small tasks in batches."""

import contextlib
import math
import pickle
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from itertools import count
from queue import Empty, SimpleQueue
from typing import Any, cast

from sparring.core.errors import RunError
from sparring.workers.batch import BatchResult, Handle, packed
from sparring.workers.interface import Shared, Value

ATTEMPTS = 4
"""How many workers may die on one batch before the batch is blamed."""

_WAKING = 0.2  # seconds. A signal that another thread receives does not end a wait
_BATCH_SECONDS = 0.1  # long enough to hide the cost of sending, and little to lose
_BATCHES_A_SECOND = 100  # what the driver can send at ease: with many workers, batches are longer


class WorkerDiedError(Exception):
    """A batch was lost with its worker. The text says how, and what to do if it happens again."""


class Pool(ABC):
    """Workers in other processes. A subclass says how a batch reaches one."""

    def __init__(self) -> None:
        self._shared: dict[int, bytes] = {}
        self._keys = count()
        self._seconds_each: dict[str, float] = {}

    @abstractmethod
    def close(self) -> None:
        """Stop at once, leaving no process behind."""

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many batches can run at a time."""

    @abstractmethod
    def _submit(self, batch: bytes) -> Future[bytes]:
        """Have some worker call `run_batch`. If it dies, `_result` raises `WorkerDiedError`."""

    def _result(self, future: Future[bytes]) -> bytes:
        return future.result()

    def share(self, value: Value) -> Shared[Value]:
        key = next(self._keys)
        self._shared[key] = packed(value)
        return Handle(key, value)

    def release(self, handle: Shared[Any]) -> None:
        del self._shared[cast(Handle[Any], handle).key]

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Callable[[], Value]:
        batch = self._packed(function, [arguments])
        first = self._submit(batch)

        def result() -> Value:
            future, attempt = first, 1
            while (done := self._outcome(future, attempt)) is None:
                future, attempt = self._submit(batch), attempt + 1
            done.raise_error()
            return cast(Value, done.values[0])

        return result

    def map(
        self, function: Callable[..., Value], tasks: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Value]]:
        kind = getattr(function, "__qualname__", "")
        waiting = deque(range(len(tasks)))
        sent: dict[Future[bytes], tuple[list[int], bytes, int]] = {}
        finished: SimpleQueue[Future[bytes]] = SimpleQueue()

        def send(indices: list[int], batch: bytes, attempt: int) -> None:
            future = self._submit(batch)
            sent[future] = indices, batch, attempt
            future.add_done_callback(finished.put)

        while waiting or sent:
            # Each worker has a batch in reserve, so that none idles while the driver saves.
            while waiting and len(sent) < 2 * self.slots:
                indices = [waiting.popleft() for _ in range(self._batch_size(kind, len(waiting)))]
                send(indices, self._packed(function, [tasks[index] for index in indices]), 1)
            future = _next(finished)
            indices, batch, attempt = sent.pop(future)
            if (result := self._outcome(future, attempt)) is None:
                send(indices, batch, attempt + 1)
                continue
            yield from zip(indices, result.values, strict=False)
            result.raise_error()
            self._seconds_each[kind] = max(result.seconds / len(result.values), 1e-6)
            waiting.extendleft(reversed(indices[len(result.values) :]))

    def _packed(self, function: Callable[..., Any], tasks: Sequence[tuple[Any, ...]]) -> bytes:
        return packed((function, tasks, self._batch_seconds(), frozenset(self._shared)))

    def _outcome(self, future: Future[bytes], attempt: int) -> BatchResult | None:
        """A batch's result, or None if its worker died and it may be tried again."""
        while not wait([future], _WAKING).done:
            pass
        try:
            return cast(BatchResult, pickle.loads(self._result(future)))
        except WorkerDiedError as death:
            if attempt < ATTEMPTS:
                return None
            raise RunError(f"{ATTEMPTS} workers in a row died on the same task. {death}") from death

    def _batch_seconds(self) -> float:
        return max(_BATCH_SECONDS, self.slots / _BATCHES_A_SECOND)

    def _batch_size(self, kind: str, waiting: int) -> int:
        """As many as fill a batch's time, but fewer near the end, so that all finish together."""
        fitting = int(self._batch_seconds() / self._seconds_each.get(kind, math.inf))
        least = fitting // 20  # a smaller batch costs more to send than it evens out
        return min(max(1, least, min(fitting, waiting // (2 * self.slots))), waiting)


def _next(finished: SimpleQueue[Future[bytes]]) -> Future[bytes]:
    while True:
        with contextlib.suppress(Empty):
            return finished.get(timeout=_WAKING)
