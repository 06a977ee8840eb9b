"""What local processes and Ray have in common: shared values sent once, small tasks in batches."""

import contextlib
import math
import pickle
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from queue import Empty, SimpleQueue
from typing import Any

from sparring.core.errors import RunError
from sparring.workers.batch import BatchResult, Handle, packed
from sparring.workers.interface import Shared, Value

ATTEMPTS = 4
"""How many workers may die on one batch before the batch is blamed."""

_BATCH_SECONDS = 0.1  # long enough to hide the cost of sending, and little to lose
_BATCHES_A_SECOND = 100  # what the driver can send at ease: with many workers, batches are longer


class InWorkerError(Exception):
    """Shows a worker's traceback as the cause of the error that it sent back."""


class WorkerDiedError(Exception):
    """A batch was lost with its worker. The text says how, and what to do if it happens again."""


class Pool(ABC):
    """Workers in other processes. A subclass says how a batch reaches one."""

    def __init__(self) -> None:
        self._shared: list[bytes] = []
        self._seconds_each: dict[str, float] = {}

    @abstractmethod
    def close(self) -> None:
        """Stop at once, leaving no process behind."""

    @abstractmethod
    def _slots(self) -> int:
        """How many batches can run at a time."""

    @abstractmethod
    def _submit(self, batch: bytes) -> Future[bytes]:
        """Have some worker call `run_batch`. If it dies, `_result` raises `WorkerDiedError`."""

    def _result(self, future: Future[bytes]) -> bytes:
        return future.result()

    def share(self, value: Value) -> Shared[Value]:
        self._shared.append(packed(value))
        return Handle(len(self._shared) - 1, value)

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
            while waiting and len(sent) < 2 * self._slots():
                indices = [waiting.popleft() for _ in range(self._batch_size(kind, len(waiting)))]
                work = function, [tasks[index] for index in indices], self._batch_seconds()
                send(indices, packed(work), 1)
            future = _next(finished)
            indices, batch, attempt = sent.pop(future)
            try:
                result: BatchResult = pickle.loads(self._result(future))
            except WorkerDiedError as death:
                if attempt == ATTEMPTS:
                    raise RunError(
                        f"{ATTEMPTS} workers in a row died on the same task. {death}"
                    ) from death
                send(indices, batch, attempt + 1)
                continue
            yield from zip(indices, result.values, strict=False)
            if result.error is not None:
                raise result.error from InWorkerError(result.traceback)
            self._seconds_each[kind] = max(result.seconds / len(result.values), 1e-6)
            waiting.extendleft(reversed(indices[len(result.values) :]))

    def _batch_seconds(self) -> float:
        return max(_BATCH_SECONDS, self._slots() / _BATCHES_A_SECOND)

    def _batch_size(self, kind: str, waiting: int) -> int:
        """As many as fill a batch's time, but fewer near the end, so that all finish together."""
        fitting = int(self._batch_seconds() / self._seconds_each.get(kind, math.inf))
        least = fitting // 20  # a smaller batch costs more to send than it evens out
        return min(max(1, least, min(fitting, waiting // (2 * self._slots()))), waiting)


def _next(finished: SimpleQueue[Future[bytes]]) -> Future[bytes]:
    while True:  # a signal that another thread receives does not end a wait
        with contextlib.suppress(Empty):
            return finished.get(timeout=0.2)
