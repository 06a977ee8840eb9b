"""Counting steps. A step is one decision of one player, in any episode that is played."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(kw_only=True)
class StepCounter:
    """The steps played so far in a `counting_steps` block."""

    steps: int = 0

    def add(self, steps: int) -> None:
        self.steps += steps


_counters: ContextVar[tuple[StepCounter, ...]] = ContextVar("step_counters", default=())


def count_steps(steps: int) -> None:
    """Say that so many decisions were made. Whatever drives episodes calls this."""
    for counter in _counters.get():
        counter.add(steps)


@contextmanager
def counting_steps(
    counter: StepCounter | None = None, *, apart: bool = False
) -> Iterator[StepCounter]:
    """Count the steps played inside the block. Outer blocks count them too, unless `apart`."""
    counter = counter or StepCounter()
    token = _counters.set((counter,) if apart else (*_counters.get(), counter))
    try:
        yield counter
    finally:
        _counters.reset(token)
