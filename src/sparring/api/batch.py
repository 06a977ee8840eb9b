"""Many runs side by side. Workers advance each by a stretch, and only the driver writes."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sparring.api.plan import Plan, open_game, plan_run
from sparring.api.run import read_run, with_iterations
from sparring.api.stored import Header, create_run, open_run, state_of
from sparring.catalog.sources import Enumerate, Source
from sparring.core.errors import InputError
from sparring.core.protocols import Game
from sparring.formats.options import ReadOptions
from sparring.games.matrix import MatrixGame
from sparring.loop.dispatch import Dispatcher
from sparring.loop.driver import drive
from sparring.loop.loop import explore
from sparring.loop.result import RunResult
from sparring.loop.settings import Method
from sparring.loop.step import Iteration
from sparring.store.database import Database
from sparring.store.journal import Journal
from sparring.workers.interface import InProcess, Shared, Workers
from sparring.workers.start import check_workers, start_workers

_STRETCH = 30.0  # seconds of a run that a dying worker or driver may lose

BatchCallback = Callable[[Path, Iteration], object]


def run_many(
    jobs: Mapping[Path, Mapping[str, Any]],
    workers: int | None = None,
    ray: str | None = None,
    callback: BatchCallback | None = None,
) -> dict[Path, RunResult]:
    """Start or continue a run in each directory, with the given keywords of `run`.

    All are checked before any begins. The callback gets the directory and each new iteration.
    """
    check_workers(workers, ray)
    plans = plan_many(jobs)
    notify = callback or (lambda directory, line: None)
    with start_workers(workers, ray) as crew:
        if ray is None and (workers or 1) == 1:
            for directory, plan in plans.items():
                with _opened(directory, plan) as database:
                    journal = Journal(database)
                    state = state_of(plan.header, journal.steps())
                    drive(state, plan.method, crew, journal, partial(notify, directory))
        else:
            _spread(plans, crew, notify)
    return {
        directory: replace(
            read_run(directory, oracle=plan.method.oracle),
            _open_game=partial(getattr, plan.method, "game"),
        )
        for directory, plan in plans.items()
    }


def plan_many(jobs: Mapping[Path, Mapping[str, Any]]) -> dict[Path, Plan]:
    """Check every job, and what its directory holds, writing nothing. Each game is loaded once."""
    opened: dict[object, tuple[Source, Game]] = {}

    def opener(given: Any, options: ReadOptions | None, when: Enumerate) -> tuple[Source, Game]:
        key = (given if isinstance(given, str | Path) else id(given), options, when)
        if key not in opened:
            opened[key] = open_game(given, options, when)
        return opened[key]

    plans = {directory: plan_run(**job, opener=opener) for directory, job in jobs.items()}
    for directory, plan in plans.items():
        if Database.exists(directory):
            with open_run(directory) as database:
                _check_same(database, plan)
    return plans


def _check_same(database: Database, plan: Plan) -> None:
    def identity(header: Header) -> dict[str, Any]:
        numbers = {n: header["settings"][n] for n in ("seed", "samples", "tolerance", "symmetric")}
        game = header["specs"]["game"] if header["exact"] is False else None
        start = [found["name"] for found in header["start"]]
        return {**header["specs"], **numbers, "game": (game, header["fingerprint"]), "start": start}

    stored = identity(with_iterations(database, plan.header["settings"]["iterations"]))
    changed = [name for name, value in identity(plan.header).items() if stored[name] != value]
    if isinstance(game := plan.method.game, MatrixGame) and not changed:
        kept = database.get("setup", "table")["payoffs"]
        if not np.array_equal(
            kept, game.table.payoffs[0] if kept.ndim == 2 else game.table.payoffs
        ):
            changed = ["game"]
    if changed:
        raise InputError(
            f"{database.directory} holds a run with another {changed[0]}, which is never "
            "overwritten. Give the same settings as before, or choose another --out."
        )


def _opened(directory: Path, plan: Plan) -> Database:
    if not Database.exists(directory):
        return create_run(directory, plan)
    database = Database.open(directory, write=True)
    try:
        header = with_iterations(database, plan.header["settings"]["iterations"])
        if header["settings"] != database.header["settings"]:
            database.put("setup", "header", header)
    except BaseException:
        database.close()
        raise
    return database


def _spread(plans: Mapping[Path, Plan], crew: Workers, notify: BatchCallback) -> None:
    games = {id(plan.method.game): plan.method.game for plan in plans.values()}
    shared = {key: crew.share(game) for key, game in games.items()}
    waiting = list(plans)
    while waiting:
        tasks = []
        for directory in waiting:
            plan = plans[directory]
            with _opened(directory, plan) as database:
                steps = list(Journal(database).steps())
            parts = (plan.method.solver, plan.method.oracle, plan.method.evaluators)
            tasks.append((shared[id(plan.method.game)], parts, plan.header, steps))
        finished = set()
        for index, (records, over) in crew.map(_advance, tasks):
            with open_run(waiting[index], write=True) as database, database.transaction():
                journal = Journal(database)
                for record in records:
                    journal.commit(record["summary"]["iteration"], record)
            for record in records:
                notify(waiting[index], Iteration(**record["summary"]))
            if over:
                finished.add(waiting[index])
        waiting = [directory for directory in waiting if directory not in finished]


def _advance(
    game: Shared[Game], parts: tuple[Any, ...], header: Header, steps: list[Any]
) -> tuple[list[Any], bool]:
    """The steps of the next stretch of a run, and whether it is then over."""
    state, method = state_of(header, steps), Method(game.get(), *parts)
    records, began = [], time.monotonic()
    for step in explore(state, method, Dispatcher(state, method, InProcess(), Journal())):
        records.append(step.to_record())
        if time.monotonic() - began > _STRETCH:
            break
    return records, state.stopped() is not None
