"""The rounds of a run, and the finished tasks of the round under way."""

from collections.abc import Iterator
from typing import Any

from sparring.core.arrays import Arrays
from sparring.store.database import Database
from sparring.store.tasks import TaskStore

TASKS = "task"
"""The kind of the records of the round under way."""

_WORTH_SAVING = 0.25  # seconds of work that may be lost, to spare quick runs the writes


class Journal:
    """Writes to a run directory's database, or without one, nowhere."""

    def __init__(self, database: Database | None = None) -> None:
        self.database = database
        self.tasks = TaskStore(database, TASKS, patience=_WORTH_SAVING)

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
        if self.database is None or not (keys := self.database.keys("carry")):
            return {}
        return self.database.get("carry", keys[0]) or {}

    def commit(self, iteration: int, record: Any, carry: Arrays) -> None:
        """Store a whole round, in place of the tasks that made it and of the last one's carry."""
        if self.database is not None:
            with self.database.transaction():
                self.database.upgrade()
                if carry:
                    self.database.put("carry", str(iteration), carry)
                self.database.put("step", str(iteration), record)
                # Last, as SQLite copies a page that is freed and filled in one transaction.
                self.database.delete("carry", but=str(iteration))
                self.tasks.clear()
