"""The checkpointed map: tasks whose results, and whose progress, outlast an interruption."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from sparring.store.database import Database
from sparring.store.jobs import run_jobs
from sparring.workers.interface import Workers
from sparring.workers.site import Site, working_at

_SO_FAR = " so far"


class TaskStore:
    """Records of one `kind`, whose keys begin with `label`. Without a database nothing is kept.

    Results are written at most once in `patience` seconds, and whenever `flush` is called.
    """

    def __init__(
        self,
        database: Database | None = None,
        kind: str = "",
        label: str = "",
        patience: float = 0.0,
    ) -> None:
        self.database, self._kind, self._label, self._patience = database, kind, label, patience
        self._unsaved: dict[str, Any] = {}
        self._deferred: dict[str, Any] = {}  # the last checkpoints of blocks, until they are due
        self._due = math.inf
        self._saved = set(database.keys(kind)) if database else set()
        self._saved_at = time.monotonic()

    def map(
        self,
        workers: Workers,
        function: Callable[..., Any],
        tasks: Mapping[Any, tuple[Any, ...]],
        shards: int | None = None,
    ) -> Iterator[tuple[Any, Any]]:
        """Yield each task's key and result: first those that were kept, then each as it ends.

        Give `shards` for tasks that train, and that play each batch in so many parts. Such a task
        has a `current_site`, at which it keeps checkpoints.
        """
        missing = {}
        for key, arguments in tasks.items():
            if (kept := self._recall(self._name(key))) is None:
                missing[key] = arguments
            else:
                yield key, kept
        results: Iterator[tuple[Any, Any]]
        if shards is None or not missing:
            keys, done = list(missing), workers.map(function, list(missing.values()))
            results = ((keys[index], result) for index, result in done)
        else:
            jobs = {key: partial(function, *arguments) for key, arguments in missing.items()}
            results = run_jobs(jobs, {key: self._site(workers, key, shards) for key in jobs})
        for key, result in results:
            self._remember(key, result)
            yield key, result

    @contextmanager
    def site(self, workers: Workers, key: Any) -> Iterator[None]:
        """A block whose `current_site` has these workers, and keeps checkpoints under this key."""
        with working_at(site := self._site(workers, key, None)):
            yield
        if site.keep is not None:  # they are large, and the round's end often makes them needless
            self._deferred[self._name(key) + _SO_FAR] = site.checkpoints
            self._due = min(self._due, site.kept_at + site.interval)
            if time.monotonic() >= self._due:
                self.flush()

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

    def _site(self, workers: Workers, key: Any, shards: int | None) -> Site:
        name = self._name(key) + _SO_FAR
        keep = None if self.database is None else partial(self._keep, name)
        return Site(workers, shards, self._recall(name) or {}, keep)

    def _name(self, key: Any) -> str:
        return f"{self._label} {key}" if self._label else str(key)

    def _keep(self, name: str, checkpoints: dict[str, Any]) -> None:
        self._unsaved[name] = checkpoints
        self.flush()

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
