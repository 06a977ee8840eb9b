"""Where a long job is done: the workers that it may use, and where it keeps its checkpoints."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from sparring.core.protocols import trait
from sparring.workers.interface import InProcess, Workers

CHECKPOINT_SECONDS = 30.0


@dataclass(eq=False)
class Site:
    """A job that is run again finds its `checkpoints`, each under the key that it chose."""

    workers: Workers = field(default_factory=InProcess)
    shards: int | None = None
    """The parts in which to play a batch, if not the game's own number."""
    checkpoints: dict[str, Any] = field(default_factory=dict)
    keep: Callable[[dict[str, Any]], None] | None = None
    """Stores all the checkpoints. Without it, none is made."""
    interval: float = field(default_factory=lambda: CHECKPOINT_SECONDS)
    far_from_accelerator: bool = False
    """Whether this is a worker, whose driver has an accelerator."""
    kept_at: float = field(default_factory=time.monotonic)
    _begun: Counter[int] = field(default_factory=Counter, init=False)

    def key_for(self, seed: int) -> str:
        """A key for the checkpoints of the job's next part. Parts may have the same seed."""
        self._begun[seed] += 1
        return f"{seed} #{self._begun[seed]}"

    def offer(self, key: str, record: Callable[[], Any]) -> None:
        """Store the job's progress, as arrays and JSON values, if a checkpoint is due."""
        if self.keep is not None and time.monotonic() - self.kept_at >= self.interval:
            self.note(key, record)
            self.keep(self.checkpoints)
            self.kept_at = time.monotonic()

    def note(self, key: str, record: Callable[[], Any]) -> None:
        """Have the next checkpoint include a part of the job that is finished."""
        if self.keep is not None:
            self.checkpoints[key] = record()


class NeedsAccelerator(BaseException):
    """Sends a job back from a worker to the driver, past any handler of errors."""


_current: ContextVar[Site | None] = ContextVar("site", default=None)


def current_site() -> Site:
    """The site of the task that is running. Elsewhere, this process, with no checkpoints."""
    return _current.get() or Site()


def shards_of(game: object) -> int:
    """The parts in which a batch is played. Only rules that are slow are worth splitting."""
    return current_site().shards or int(trait(game, "shards"))


@contextmanager
def working_at(site: Site | None) -> Iterator[None]:
    """Make this the current site in the block."""
    token = _current.set(site)
    try:
        yield
    finally:
        _current.reset(token)
