"""What local processes and Ray have in common: shared values sent once, small tasks in batches."""

import contextlib
import math
import threading
import time
from abc import ABC, abstractmethod
from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Future, wait
from dataclasses import replace
from itertools import count
from queue import Empty, SimpleQueue
from typing import Any, TypeAlias, cast
from weakref import WeakValueDictionary

from sparring.core.errors import RunError
from sparring.core.jobs import InProcess, Job, Shared, Value
from sparring.runtime.workers.transport import (
    BatchResult,
    Handle,
    Parcel,
    packed,
    post_checkpoints,
    unpacked,
)

Start: TypeAlias = Callable[[], tuple[Job, tuple[Any, ...]]]
"""Gives a job at its latest checkpoints, and the other arguments of its function."""

Inbox: TypeAlias = Callable[[Parcel], object]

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
        self._shared: WeakValueDictionary[int, Handle[Any]] = WeakValueDictionary()
        self._games: dict[int, Handle[Any]] = {}
        self._keys = count()
        self._seconds_each: dict[str, float] = {}  # of a task, by the name of its function
        self._sending, self._closed = threading.RLock(), False

    def close(self) -> None:
        """Stop at once, leaving no process behind."""
        with self._sending:
            self._closed = True
        self._stop()

    @property
    @abstractmethod
    def slots(self) -> int:
        """How many batches can run at a time."""

    @abstractmethod
    def _stop(self) -> None:
        """End the workers. No batch is submitted after this."""

    @abstractmethod
    def _submit(self, batch: Parcel, inbox: Inbox | None) -> Future[Parcel]:
        """Have some worker call `run_batch`. If it dies, `_result` raises `WorkerDiedError`.

        All that the worker posts reaches the inbox before the future is done.
        """

    def _result(self, future: Future[Parcel]) -> Parcel:
        return future.result()

    def share(self, value: Value) -> Shared[Value]:
        with self._sending:
            return self._handle(value, packed(value, self._handle_of_game))

    def _handle(self, value: Value, data: Parcel) -> Handle[Value]:
        handle = Handle(next(self._keys), value, data)
        self._shared[handle.key] = handle
        return handle

    def _handle_of_game(self, game: Any) -> Handle[Any]:
        """A game stays with the workers, along with the rules that it has compiled or built."""
        if id(game) not in self._games:
            self._games[id(game)] = self._handle(game, packed(game))
        return self._games[id(game)]

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Callable[[], Value]:
        first = self._send(function, [arguments])

        def result() -> Value:
            future, attempt = first, 1
            while (done := self._outcome(future, attempt)) is None:
                future, attempt = self._send(function, [arguments]), attempt + 1
            done.raise_error()
            return cast(Value, done.values[0])

        return result

    def map(
        self, function: Callable[..., Value], tasks: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Value]]:
        kind = getattr(getattr(function, "func", function), "__qualname__", "")  # past a partial
        waiting = deque(range(len(tasks)))
        sent: dict[Future[Parcel], tuple[list[int], int]] = {}
        finished: SimpleQueue[Future[Parcel]] = SimpleQueue()

        def send(indices: list[int], attempt: int) -> None:
            future = self._send(function, [tasks[index] for index in indices])
            sent[future] = indices, attempt
            future.add_done_callback(finished.put)

        while waiting or sent:
            # Each worker has a batch in reserve, so that none idles while the driver saves.
            while waiting and len(sent) < 2 * self.slots:
                indices = [waiting.popleft() for _ in range(self._batch_size(kind, len(waiting)))]
                send(indices, 1)
            future = next_of(finished)
            indices, attempt = sent.pop(future)
            if (result := self._outcome(future, attempt)) is None:
                send(indices, attempt + 1)
                continue
            yield from zip(indices, result.values, strict=False)
            result.raise_error()
            self._seconds_each[kind] = max(result.seconds / len(result.values), 1e-6)
            waiting.extendleft(reversed(indices[len(result.values) :]))

    def run_jobs(
        self, function: Callable[..., Value], starts: Mapping[Any, Start]
    ) -> Iterator[tuple[Any, Value]]:
        """Yield each key and `function(job, *arguments)`, as each ends on a worker of its own.

        The checkpoints of all the jobs are kept by the thread that called. A job whose worker dies
        is started again.
        """
        waiting, deaths = deque(starts), Counter[Any]()
        keepers: dict[Any, Callable[[dict[str, Any]], None] | None] = {}
        events: SimpleQueue[tuple[Any, Parcel | Future[Parcel]]] = SimpleQueue()

        def send(key: Any) -> None:
            def note(event: Parcel | Future[Parcel]) -> None:
                events.put((key, event))

            job, arguments = starts[key]()
            keepers[key] = job.keep
            away = replace(job, workers=InProcess(), keep=job.keep and post_checkpoints)
            self._send(_begin_job, [(function, away, arguments)], note).add_done_callback(note)

        while waiting or keepers:
            while waiting and len(keepers) < 2 * self.slots:
                send(waiting.popleft())
            key, event = next_of(events)
            if isinstance(event, Future):
                deaths[key] += 1
                if (result := self._outcome(event, deaths[key])) is None:
                    send(key)
                    continue
                result.raise_error()
                del keepers[key]
                yield key, result.values[0]
            elif keep := keepers[key]:
                keep(unpacked(event))
                deaths[key] = 0  # a long job may outlive any number of workers

    def _send(
        self, function: Callable[..., Any], tasks: Sequence[Any], inbox: Inbox | None = None
    ) -> Future[Parcel]:
        with self._sending:
            if self._closed:
                raise CancelledError
            live = frozenset(self._shared)
            future = self._submit(packed((function, tasks, self._batch_seconds(), live)), inbox)
        future.add_done_callback(lambda _: tasks)  # their handles live on, even if nobody waits
        return future

    def _outcome(self, future: Future[Parcel], attempt: int) -> BatchResult | None:
        """A batch's result, or None if its worker died and it may be tried again."""
        while not wait([future], _WAKING).done:
            if self._closed:
                raise CancelledError
        try:
            return cast(BatchResult, unpacked(self._result(future)))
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


def _begin_job(function: Callable[..., Value], job: Job, arguments: tuple[Any, ...]) -> Value:
    job.kept_at = time.monotonic()  # by this machine's clock
    return function(job, *arguments)


def next_of(finished: SimpleQueue[Value]) -> Value:
    """Wait for an item, in a way that Ctrl-C can end."""
    while True:
        with contextlib.suppress(Empty):
            return finished.get(timeout=_WAKING)
