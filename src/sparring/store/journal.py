"""The rounds of a run, and the finished tasks of the round under way."""

import time
from collections.abc import Iterator
from typing import Any

from sparring.core.arrays import Arrays
from sparring.store.database import Database

_WORTH_SAVING = 0.25  # seconds of work that may be lost, to spare quick runs the writes


class Journal:
    """Writes to a run directory's database, or without one, nowhere."""

    def __init__(self, database: Database | None = None) -> None:
        self.database = database
        self._unsaved: dict[str, Any] = {}
        self._saved = set(database.keys("task")) if database else set()
        self._saved_at = time.monotonic()

    def rounds(self) -> Iterator[Any]:
        """The committed rounds, in order."""
        if self.database is None:
            return
        for iteration in range(len(self.database.keys("step"))):
            record = self.database.get("step", str(iteration))
            if record is None:
                self.database.refuse_damaged(f"iteration {iteration} is missing")
            yield record

    def latest(self) -> Any:
        """The last committed round, or None."""
        return self.database and self.database.get("step", str(len(self.database.keys("step")) - 1))

    def rewrite(self, header: Any) -> None:
        """Replace the run's header."""
        if self.database is not None:
            with self.database.transaction():
                self.database.upgrade()
                self.database.put("setup", "header", header)

    def carried(self) -> Arrays:
        """What the latest round left for the next."""
        return (self.database and self.database.get("carry", "latest")) or {}

    def commit(self, iteration: int, record: Any, carry: Arrays) -> None:
        """Store a whole round, in place of the tasks that made it and of the last one's carry."""
        if self.database is not None:
            with self.database.transaction():
                self.database.upgrade()
                self.database.delete("carry")
                if carry:
                    self.database.put("carry", "latest", carry)
                self.database.put("step", str(iteration), record)
                self.database.delete("task")
        self._unsaved.clear()
        self._saved.clear()
        self._saved_at = time.monotonic()

    def recall(self, task: str) -> Any:
        """A task's result from before an interruption, or None."""
        return self.database.get("task", task) if self.database and task in self._saved else None

    def remember(self, task: str, record: Any) -> None:
        """Keep a task's result until its round is committed."""
        if self.database is not None:
            self._unsaved[task] = record
            if time.monotonic() - self._saved_at > _WORTH_SAVING:
                self.flush()

    def flush(self) -> None:
        """Write what was remembered."""
        if self.database is not None and self._unsaved:
            with self.database.transaction():
                self.database.upgrade()
                for task, record in self._unsaved.items():
                    self.database.put("task", task, record)
            self._unsaved.clear()
        self._saved_at = time.monotonic()
