"""The checkpointed map: tasks whose results, and whose progress, outlast an interruption."""

import math
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue
from typing import Any

from sparring.core.jobs import Job, Workers
from sparring.core.system.threads import one_thread
from sparring.runtime.store.database import Database
from sparring.runtime.workers.pool import Pool, Start, next_of

_SO_FAR = " so far"


class TaskStore:
    """Records of one `kind`, whose keys begin with `label`. Without a database nothing is kept.

    Results are written at most once in `patience` seconds, and whenever `flush` is called.
    `progressed` is called after each new result or checkpoint.
    """

    def __init__(
        self,
        database: Database | None = None,
        kind: str = "",
        label: str = "",
        patience: float = 0.0,
        progressed: Callable[[], None] = lambda: None,
    ) -> None:
        self.database, self._kind, self._label, self._patience = database, kind, label, patience
        self._progressed = progressed
        self._unsaved: dict[str, Any] = {}
        self._deferred: dict[str, Any] = {}  # the last checkpoints of blocks, until they are due
        self._due = math.inf
        self._saved = set(database.keys(kind)) if database else set()
        self._saved_at = time.monotonic()

    def map(
        self, workers: Workers, function: Callable[..., Any], tasks: Mapping[Any, tuple[Any, ...]]
    ) -> Iterator[tuple[Any, Any]]:
        """Yield each task's key and result: first those that were kept, then each as it ends."""
        missing = yield from self._recalled(tasks)
        for index, result in workers.map(function, [tasks[key] for key in missing]):
            self._remember(missing[index], result)
            yield missing[index], result

    def map_jobs(
        self,
        workers: Workers,
        function: Callable[..., Any],
        tasks: Mapping[Any, tuple[Any, ...]],
        shards: int,
        in_driver: bool = False,
    ) -> Iterator[tuple[Any, Any]]:
        """The same for long tasks, `function(job, *arguments)`, which play batches in `shards`.

        Each has a worker of its own, if that keeps the workers busy. Otherwise, and always with
        `in_driver`, they run in this process, and only their shards go to the workers.
        """
        if not (missing := (yield from self._recalled(tasks))):
            return

        def start(key: Any) -> tuple[Job, tuple[Any, ...]]:
            return self._job(workers, key, shards), tasks[key]

        starts: dict[Any, Start] = {key: partial(start, key) for key in missing}
        if not isinstance(workers, Pool):
            results = _in_turn(function, starts)
        elif in_driver or (shards > 1 and not _fill(len(starts), workers.slots)):
            results = _in_threads(function, starts)
        else:
            results = workers.run_jobs(function, starts)
        for key, result in results:
            self._remember(key, result)
            yield key, result

    @contextmanager
    def job(self, workers: Workers, key: Any, shards: int) -> Iterator[Job]:
        """A job for the block, which has these workers and keeps checkpoints under this key."""
        yield (job := self._job(workers, key, shards))
        if job.keep is not None:  # they are large, and the round's end often makes them needless
            self._deferred[self._name(key) + _SO_FAR] = job.checkpoints
            self._due = min(self._due, job.kept_at + job.interval)
            if time.monotonic() >= self._due:
                self.flush()

    def _recalled(self, keys: Iterable[Any]) -> Generator[tuple[Any, Any], None, list[Any]]:
        """Yield the results that were kept, and return the other keys."""
        missing = []
        for key in keys:
            if (kept := self._recall(self._name(key))) is None:
                missing.append(key)
            else:
                yield key, kept
        return missing

    def flush(self) -> None:
        """Write all that was too quick to be worth a write."""
        self._unsaved = self._deferred | self._unsaved
        self._deferred, self._due = {}, math.inf
        self._write()

    def _write(self) -> None:
        if self.database is not None and self._unsaved:
            with self.database.transaction():
                self.database.upgrade()
                for name, record in self._unsaved.items():
                    self.database.put(self._kind, name, record)
            self._saved.update(self._unsaved)
            self._unsaved.clear()
        self._saved_at = time.monotonic()

    def clear(self) -> None:
        """Forget every task. Call it in the transaction that stores what they came to."""
        if self.database is not None:
            self.database.delete(self._kind)
        self._unsaved.clear()
        self._saved.clear()
        self._deferred, self._due = {}, math.inf
        self._saved_at = time.monotonic()

    def replace_with(self, kind: str, key: str, record: Any) -> None:
        """Store what the tasks came to, and forget them."""
        if self.database is not None:
            with self.database.transaction():
                self.database.upgrade()
                self.database.put(kind, key, record)
                self.clear()

    def _job(self, workers: Workers, key: Any, shards: int) -> Job:
        name = self._name(key) + _SO_FAR
        keep = None if self.database is None else partial(self._keep, name)
        return Job(workers, shards, self._recall(name) or {}, keep)

    def _name(self, key: Any) -> str:
        return f"{self._label} {key}" if self._label else str(key)

    def _keep(self, name: str, checkpoints: dict[str, Any]) -> None:
        self._unsaved[name] = checkpoints
        self.flush()
        self._progressed()

    def _recall(self, name: str) -> Any:
        return (
            self.database.get(self._kind, name) if self.database and name in self._saved else None
        )

    def _remember(self, key: Any, record: Any) -> None:
        if self.database is not None:
            self._unsaved[name := self._name(key)] = record
            if name + _SO_FAR in self._saved:
                self._unsaved[name + _SO_FAR] = None  # which may have held a whole replay buffer
            if time.monotonic() >= self._due:
                self.flush()
            elif time.monotonic() - self._saved_at >= self._patience:
                self._write()
            self._progressed()


def _fill(jobs: int, slots: int) -> bool:
    """Whether so many jobs, each on one worker, leave few workers idle at the end."""
    return jobs == slots or jobs >= 2 * slots


def _in_turn(
    function: Callable[..., Any], starts: Mapping[Any, Start]
) -> Iterator[tuple[Any, Any]]:
    for key, start in starts.items():
        job, arguments = start()
        yield key, function(job, *arguments)


def _in_threads(
    function: Callable[..., Any], starts: Mapping[Any, Start]
) -> Iterator[tuple[Any, Any]]:
    """Run jobs side by side. Only the thread that called may write, so it keeps the checkpoints."""
    events: SimpleQueue[tuple[Any, Callable[[], None] | Future[Any]]] = SimpleQueue()

    def attend(key: Any, job: Job, arguments: tuple[Any, ...]) -> None:
        if keep := job.keep:
            job.keep = lambda checkpoints: events.put((key, partial(keep, dict(checkpoints))))
        outcome: Future[Any] = Future()
        try:
            outcome.set_result(function(job, *arguments))
        except BaseException as error:
            outcome.set_exception(error)
        events.put((key, outcome))

    with one_thread():  # the limit is the whole process's, so no thread may be the one to lift it
        for key, start in starts.items():
            # If the run ends early, so does each thread, when it finds the workers closed.
            threading.Thread(target=attend, args=(key, *start()), daemon=True).start()
        running = len(starts)
        while running:
            key, event = next_of(events)
            if isinstance(event, Future):
                running -= 1
                yield key, event.result()
            else:
                event()
