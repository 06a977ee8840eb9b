"""The rounds of a run, and the finished tasks of the round under way."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from sparring.core.arrays import Arrays
from sparring.core.jobs import Job
from sparring.runtime.store.database import Database
from sparring.runtime.store.tasks import TaskStore

TASKS = "task"
"""The kind of the records of the round under way."""

_WORTH_SAVING = 0.25  # seconds of work that may be lost, to spare quick runs the writes


class News(NamedTuple):
    """A run's rounds since its last checkpoint, their carry, and the packed tasks of the next."""

    rounds: dict[int, Any]
    carry: Arrays
    tasks: list[Any]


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

    def catch_up(self, news: News) -> None:
        """Store, whole or not at all, what a `WorkerJournal` has sent."""
        if self.database is not None:
            with self.database.transaction():
                last = max(news.rounds, default=None)
                for iteration, record in news.rounds.items():
                    self.commit(iteration, record, news.carry if iteration == last else {})
                self.database.replace_rows(TASKS, news.tasks)


class WorkerJournal(Journal):
    """The journal of a run that is a job on a worker. Its checkpoint, `NEWS`, is for `catch_up`."""

    NEWS = "news"

    def __init__(self, job: Job, tasks: list[Any]) -> None:
        super().__init__()
        self._job, self._memory = job, Database.in_memory()
        self._memory.replace_rows(TASKS, tasks)
        self.tasks = TaskStore(self._memory, TASKS, patience=math.inf, progressed=self._offer)
        self._rounds: dict[int, Any] = {}
        self._carry: Arrays = {}

    def commit(self, iteration: int, record: Any, carry: Arrays) -> None:
        self._rounds[iteration], self._carry = record, carry
        self.tasks.clear()
        self._offer()

    def news(self) -> News:
        """What the driver has not yet been sent."""
        self.tasks.flush()
        news = News(self._rounds, self._carry, self._memory.rows(TASKS))
        self._rounds, self._carry = {}, {}
        return news

    def close(self) -> None:
        self._memory.close()

    def _offer(self) -> None:
        self._job.offer(self.NEWS, self.news)
