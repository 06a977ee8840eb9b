"""The loop: one round after another, each measured, stored and reported."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from sparring.core.errors import RunError
from sparring.core.failures import failures_named
from sparring.core.jobs import Workers
from sparring.core.protocols import Strategy
from sparring.core.steps import counting_steps
from sparring.loop.conclusion import checked, conclude
from sparring.loop.dispatch import Dispatcher
from sparring.loop.method import Parts
from sparring.loop.records import Iteration, RoundRecord
from sparring.loop.run import Run
from sparring.loop.state import State
from sparring.loop.work import RoundWork
from sparring.store.journal import Journal

Callback: TypeAlias = Callable[[Iteration], object]


def drive(
    state: State, parts: Parts, workers: Workers, journal: Journal, callback: Callback | None
) -> None:
    """Take a run to its end. The callback hears of a round once it is safely stored."""
    state.budget.report(state.history[-1] if state.history else None)
    try:
        for record in rounds(state, parts, workers, journal):
            journal.commit(record.summary.iteration, record.to_record(), state.carried)
            if callback is not None:
                callback(record.summary)
            state.budget.report(record.summary)
    finally:
        with suppress(RunError):  # a full disk must not hide why the run stopped
            journal.tasks.flush()


def rounds(state: State, parts: Parts, workers: Workers, journal: Journal) -> Iterator[RoundRecord]:
    """Call the method until the run is over. Each round is in `state` when it is yielded."""
    began = time.perf_counter() - (state.history[-1].seconds if state.history else 0.0)
    budget = state.budget
    sized = budget.steps or budget.minutes or state.options.method != "psro"
    terms = f" {budget.iterations} {budget.steps} {budget.minutes}" if sized else ""
    dispatcher = Dispatcher(parts.game, state.options.seed, workers, journal.tasks, terms)
    loaded: dict[int, list[Strategy]] = {id(own): [] for own in state.populations}
    while not state.stopped():
        state.admit_newcomers()
        for own in state.populations:
            strategies = loaded[id(own)]
            strategies += [stored.load(parts.saver) for stored in own.stored[len(strategies) :]]
        population = tuple(tuple(loaded[id(own)]) for own in state.populations)
        with counting_steps() as counter:
            work = RoundWork(state, parts, population, dispatcher, counter, began)
            place = f"Iteration {len(state.history)}, the method"
            with failures_named(place, unless_named=True):
                returned = parts.method(Run(work))
            with failures_named(place):
                result = checked(returned, state.shape)
            record = conclude(result, work)
        state.carried = {name: np.array(array) for name, array in result.carry.items()}
        state.conclude(record)
        dispatcher.end_round()
        yield record
