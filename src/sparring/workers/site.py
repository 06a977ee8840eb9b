"""Where a long job is done: the workers that it may use, and where it keeps its checkpoints."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from sparring.workers.interface import InProcess, Workers

CHECKPOINT_SECONDS = 30.0


@dataclass(eq=False)
class Site:
    """A job that is run again finds its `checkpoints`, each under the key that it chose.

    `keep` is given all of them whenever one changes. Without it, none is ever due.
    """

    workers: Workers = field(default_factory=InProcess)
    checkpoints: dict[str, Any] = field(default_factory=dict)
    keep: Callable[[dict[str, Any]], None] | None = None
    _kept_at: float = field(default_factory=time.monotonic)

    def saved(self, key: str) -> Any:
        """The checkpoint under this key, or None."""
        return self.checkpoints.get(key)

    def is_due(self) -> bool:
        """Whether enough work has been done for a checkpoint."""
        return self.keep is not None and time.monotonic() - self._kept_at >= CHECKPOINT_SECONDS

    def save(self, key: str, record: Any) -> None:
        """Keep a record of arrays and JSON values."""
        self.checkpoints[key] = record
        if self.keep is not None:
            self.keep(self.checkpoints)
        self._kept_at = time.monotonic()


_current: ContextVar[Site | None] = ContextVar("site", default=None)


def current_site() -> Site:
    """The site of the task that is running. Elsewhere, this process, with no checkpoints."""
    return _current.get() or Site()


@contextmanager
def working_at(site: Site | None) -> Iterator[None]:
    """Make this the current site in the block."""
    token = _current.set(site)
    try:
        yield
    finally:
        _current.reset(token)
