"""A channel on which long jobs say how far they are, to whoever is listening."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

Listener: TypeAlias = Callable[[str, float, float], None]

BUDGETS = ("Iterations", "Steps", "Seconds")
"""The activities that are a whole run, by the unit of its budget."""

compiled = threading.Event()
"""It is set once this process has had to compile a kernel."""

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report(activity: str, done: float, total: float) -> None:
    """Say that `done` of `total` units of an activity are finished."""
    if listener := _listener.get():
        listener(activity, done, total)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the reports made inside the block to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
