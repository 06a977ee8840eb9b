"""Workers, which run tasks, and the job: a long task with workers and checkpoints of its own."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

Value = TypeVar("Value")
Held = TypeVar("Held", covariant=True)

CHECKPOINT_SECONDS = 30.0


class Shared(Protocol[Held]):
    """A small handle to a value that each worker fetches once and keeps."""

    def get(self) -> Held:
        """The value. Within one process it is the same object every time."""


class Workers(Protocol):
    """Runs pure functions. A task may run twice, if its worker dies."""

    @property
    def slots(self) -> int:
        """How many tasks can run at a time."""

    def share(self, value: Value) -> Shared[Value]:
        """Make a value available to tasks, without sending it with each, while the handle lives."""

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Callable[[], Value]:
        """Begin one task, from any thread. Call what this returns, once, to wait for its result."""

    def map(
        self, function: Callable[..., Value], tasks: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Value]]:
        """Yield `(index, function(*tasks[index]))` for every task, as each finishes."""

    def close(self) -> None:
        """Stop at once, leaving no process behind."""


@dataclass(frozen=True)
class _LocalValue(Generic[Value]):
    value: Value

    def get(self) -> Value:
        return self.value


class InProcess:
    """Runs each task here, in order."""

    slots = 1

    def share(self, value: Value) -> Shared[Value]:
        return _LocalValue(value)

    def submit(self, function: Callable[..., Value], *arguments: Any) -> Callable[[], Value]:
        return partial(function, *arguments)

    def map(
        self, function: Callable[..., Value], tasks: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, Value]]:
        return ((index, function(*arguments)) for index, arguments in enumerate(tasks))

    def close(self) -> None:
        """There is nothing to stop."""


@dataclass(eq=False)
class Job:
    """What a long task is handed. By default it plays in this process, and keeps no checkpoints.

    A task that is run again finds its `checkpoints`, each under the key that it chose.
    """

    workers: Workers = field(default_factory=InProcess)
    shards: int = 1
    """The parts in which to play a batch. They decide its seeds, so the workers never do."""
    checkpoints: dict[str, Any] = field(default_factory=dict)
    keep: Callable[[dict[str, Any]], None] | None = None
    """Stores all the checkpoints. Without it, none is made."""
    interval: float = field(default_factory=lambda: CHECKPOINT_SECONDS)
    kept_at: float = field(default_factory=time.monotonic, init=False)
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
