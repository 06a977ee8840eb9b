"""The checkpointed map: tasks whose results, and whose progress, outlast an interruption."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, NamedTuple

from sparring.store.database import Database
from sparring.workers.interface import Workers
from sparring.workers.site import Site, working_at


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
        has a `current_site`, at which it keeps checkpoints. On a worker it stops at each one, and
        is sent out again. Where its shards can use more workers than the tasks can, it runs here.
        """
        missing = []
        for key in tasks:
            if (kept := self._recall(self._name(key))) is None:
                missing.append(key)
            else:
                yield key, kept
        results: Iterator[tuple[Any, Any]]
        if shards is None:
            done = workers.map(function, [tasks[key] for key in missing])
            results = ((missing[index], result) for index, result in done)
        elif workers.slots == 1 or min(shards, workers.slots) > 2 * len(missing):
            results = ((key, self._here(workers, key, function, tasks[key])) for key in missing)
        else:
            results = self._in_legs(workers, function, {key: tasks[key] for key in missing})
        for key, result in results:
            self._remember(self._name(key), result)
            yield key, result

    def site(self, workers: Workers, key: Any) -> AbstractContextManager[None]:
        """A block whose `current_site` has these workers, and keeps checkpoints under this key."""
        keep = None if self.database is None else partial(self._keep, key)
        return working_at(Site(workers, self._checkpoints(key), keep))

    def flush(self) -> None:
        """Write the results that were too quick to be worth a write each."""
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
        self._saved_at = time.monotonic()

    def replace_with(self, kind: str, key: str, record: Any) -> None:
        """Store what the tasks came to, and forget them."""
        if self.database is not None:
            with self.database.transaction():
                self.database.upgrade()
                self.database.put(kind, key, record)
                self.clear()

    def _here(
        self, workers: Workers, key: Any, function: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> Any:
        with self.site(workers, key):
            return function(*arguments)

    def _in_legs(
        self, workers: Workers, function: Callable[..., Any], tasks: Mapping[Any, tuple[Any, ...]]
    ) -> Iterator[tuple[Any, Any]]:
        waiting = {key: self._checkpoints(key) for key in tasks}
        while keys := list(waiting):
            stops = self.database is not None
            legs = [(function, tasks[key], waiting.pop(key), stops) for key in keys]
            for index, result in workers.map(_leg, legs):
                if isinstance(result, _Unfinished):
                    self._keep(keys[index], result.checkpoints)
                    waiting[keys[index]] = result.checkpoints
                else:
                    yield keys[index], result

    def _name(self, key: Any) -> str:
        return f"{self._label} {key}" if self._label else str(key)

    def _checkpoints(self, key: Any) -> dict[str, Any]:
        return self._recall(f"{self._name(key)} so far") or {}

    def _keep(self, key: Any, checkpoints: dict[str, Any]) -> None:
        self._unsaved[f"{self._name(key)} so far"] = checkpoints
        self.flush()

    def _recall(self, name: str) -> Any:
        return (
            self.database.get(self._kind, name) if self.database and name in self._saved else None
        )

    def _remember(self, name: str, record: Any) -> None:
        if self.database is not None:
            self._unsaved[name] = record
            if time.monotonic() - self._saved_at >= self._patience:
                self.flush()


class _Unfinished(NamedTuple):
    checkpoints: dict[str, Any]


class _Stop(BaseException):
    """Leaves a task at a checkpoint, past any handler of errors."""


def _leg(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    checkpoints: dict[str, Any],
    stops: bool,
) -> Any:
    """On a worker, a task up to its end or its next checkpoint. Only the driver can write."""

    def stop(_: object) -> None:
        raise _Stop

    try:
        with working_at(Site(checkpoints=checkpoints, keep=stop if stops else None)):
            return function(*arguments)
    except _Stop:
        return _Unfinished(checkpoints)
