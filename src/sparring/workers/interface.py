"""The one interface behind which tasks run, and its simplest form."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, Protocol, TypeVar

Value = TypeVar("Value")
Held = TypeVar("Held", covariant=True)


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
