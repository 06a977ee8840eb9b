"""What surrounds the loop: keeping each step, and telling whoever waits."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

from sparring.core.errors import RunError
from sparring.loop.dispatch import Dispatcher
from sparring.loop.loop import explore
from sparring.loop.settings import Method
from sparring.loop.state import State
from sparring.loop.step import Iteration
from sparring.store.journal import Journal
from sparring.system.activity import ITERATIONS, report
from sparring.workers.interface import Workers

Callback: TypeAlias = Callable[[Iteration], object]


def drive(
    state: State, method: Method, workers: Workers, journal: Journal, callback: Callback | None
) -> None:
    """Take a run to its end. The callback hears of an iteration once it is safely stored."""
    total = state.settings.iterations
    report(ITERATIONS, max(len(state.history) - 1, 0), total)
    try:
        for step in explore(state, method, Dispatcher(state, method, workers, journal)):
            journal.commit(step.summary.iteration, step.to_record())
            if callback is not None:
                callback(step.summary)
            report(ITERATIONS, step.summary.iteration, total)
    finally:
        with suppress(RunError):  # a full disk must not hide why the run stopped
            journal.flush()
