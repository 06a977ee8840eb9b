"""A stretch of a run on a worker, whose unfinished round goes back to the driver to be written."""

import time
from typing import Any

from sparring.store.database import Database
from sparring.store.jobs import Stop
from sparring.store.journal import TASKS
from sparring.store.tasks import TaskStore


class Stretch(TaskStore):
    """Keeps a round's tasks in memory, and raises `Stop` when it has some after `seconds`."""

    def __init__(self, rows: list[Any], seconds: float) -> None:
        self._memory = Database.in_memory()
        self._memory.replace_rows(TASKS, rows)
        super().__init__(self._memory, TASKS, patience=float("inf"))
        self._seconds, self._began = seconds, time.monotonic()
        self._first_result: float | None = None

    @property
    def is_over(self) -> bool:
        """Whether its time is up."""
        return time.monotonic() - self._began >= self._seconds

    def close(self) -> list[Any]:
        """The rows with which the next stretch begins."""
        with self._memory:
            self.flush()
            return self._memory.rows(TASKS)

    def _keep(self, name: str, checkpoints: dict[str, Any]) -> None:
        super()._keep(name, checkpoints)
        if self.is_over:
            raise Stop

    def _remember(self, key: Any, record: Any) -> None:
        """Time is counted from the first result, as finding the place in a round may be slow."""
        super()._remember(key, record)
        self._first_result = self._first_result or time.monotonic()
        if time.monotonic() - self._first_result >= self._seconds:
            raise Stop
