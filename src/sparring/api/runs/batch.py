"""Many runs side by side. Workers advance each by a stretch, and only the driver writes."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sparring.api.runs.closing import closed
from sparring.api.runs.guests import rivals_of
from sparring.api.runs.header import Header
from sparring.api.runs.parts import completed
from sparring.api.runs.plan import RunPlan, open_game, plan_run
from sparring.api.runs.stored import (
    create_run,
    header_of,
    open_run,
    state_of,
    was_made_on,
    with_budget,
)
from sparring.catalog.inputs import with_inputs_of
from sparring.catalog.methods import METHODS
from sparring.catalog.sources import Enumerate, Source
from sparring.core.arrays import Arrays
from sparring.core.errors import InputError, quoted
from sparring.core.failures import work_begun
from sparring.core.jobs import InProcess, Shared, Workers
from sparring.core.protocols import Game
from sparring.formats.options import ReadOptions
from sparring.games.matrix import MatrixGame
from sparring.loop.driver import drive, rounds
from sparring.loop.method import Parts
from sparring.loop.options import RunOptions
from sparring.loop.records import Iteration, line_from_json
from sparring.loop.result import RunResult
from sparring.store.database import Database
from sparring.store.jobs import Stop
from sparring.store.journal import TASKS, Journal
from sparring.store.stretch import Stretch
from sparring.workers.start import check_workers, start_workers

_STRETCH = 30.0  # seconds of a run that a dying worker or driver may lose
_FIXED = ("seed", "samples", "tolerance", "symmetric")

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
    results = {}
    with start_workers(workers, ray) as pool, work_begun():
        if ray is not None or (workers or 1) > 1:
            _spread(plans, pool, notify)
        for directory, plan in plans.items():
            with _opened(directory, plan) as database:
                header, journal, parts = _header(database, plan), Journal(database), plan.parts
                state = state_of(header, journal.rounds(), journal.carried())
                drive(state, parts, pool, journal, partial(notify, directory))
                game = partial(getattr, parts, "game")
                results[directory] = RunResult(
                    header.settings, directory, state, game, parts.saver, header.files, parts.shards
                )
        for directory, result in results.items():  # the runs of one game get audits of one size
            label = result.settings["game"]
            longest = max(x.steps for x in results.values() if x.settings["game"] == label)
            rivals = rivals_of(plans[directory].header, result)
            with open_run(directory, write=True) as database:
                results[directory] = closed(result, database, pool, rivals, longest)
    return results


def plan_many(jobs: Mapping[Path, Mapping[str, Any]]) -> dict[Path, RunPlan]:
    """Check every job, and what its directory holds, writing nothing. Each game is loaded once."""
    opened: dict[object, tuple[Source, Game]] = {}

    def opener(given: Any, options: ReadOptions | None, when: Enumerate) -> tuple[Source, Game]:
        key = (given if isinstance(given, str | Path) else id(given), options, when)
        if key not in opened:
            opened[key] = open_game(given, options, when)
        return opened[key]

    def planned(game: Any, read: ReadOptions | None = None, **options: Any) -> RunPlan:
        return plan_run(game, RunOptions(**options), read, opener)

    plans = {directory: planned(**job) for directory, job in jobs.items()}
    for directory, plan in plans.items():
        if Database.exists(directory):
            with open_run(directory) as database:
                _check_same(database, plan)
                with_budget(database, plan.header.options)
                game = with_inputs_of(header_of(database).fingerprint, plan.parts.game)
                plans[directory] = replace(plan, parts=replace(plan.parts, game=game))
    return plans


def _check_same(database: Database, plan: RunPlan) -> None:
    def identity(header: Header) -> dict[str, Any]:
        specs = asdict(header.specs) | {name: getattr(header.options, name) for name in _FIXED}
        specs["method"] = completed(METHODS, header.specs.method)
        specs["against"] = [(each.option, each.name, each.identity) for each in header.guests]
        return specs | {"game": header.exact, "start": [each.name for each in header.start]}

    stored = identity(header_of(database))
    changed = [name for name, value in identity(plan.header).items() if stored[name] != value]
    if not was_made_on(database, game := plan.parts.game, plan.header.game):
        changed = ["game"]
    if isinstance(game, MatrixGame) and not changed:
        kept, payoffs = database.get("setup", "table")["payoffs"], game.table.payoffs
        changed = (
            [] if np.array_equal(kept, payoffs[0] if kept.ndim == 2 else payoffs) else ["game"]
        )
    if changed:
        what = "game" if changed[0] == "game" else f"setting of {quoted(changed[0])}"
        raise InputError(
            f"{database.directory} holds a run with another {what}, which is never overwritten. "
            "Give the same settings as before, or choose another --out."
        )


def _header(database: Database, plan: RunPlan) -> Header:
    """The stored header, with the plan's bots in their places."""
    header = header_of(database)
    return replace(header, start=plan.header.start) if header.guests else header


def _opened(directory: Path, plan: RunPlan) -> Database:
    if not Database.exists(directory):
        return create_run(directory, plan)
    database = Database.open(directory, write=True)
    try:
        if (header := with_budget(database, plan.header.options)).options != header_of(
            database
        ).options:
            Journal(database).rewrite(header.to_record())
    except BaseException:
        database.close()
        raise
    return database


def _spread(plans: Mapping[Path, RunPlan], pool: Workers, notify: BatchCallback) -> None:
    games = {id(plan.parts.game): plan.parts.game for plan in plans.values()}
    shared = {key: pool.share(game) for key, game in games.items()}
    waiting = list(plans)
    while waiting:
        tasks = []
        for directory in waiting:
            parts = plans[directory].parts
            with _opened(directory, plans[directory]) as database:
                journal = Journal(database)
                header = replace(_header(database, plans[directory]), answers={})
                stored = header, list(journal.rounds()), journal.carried(), database.rows(TASKS)
            others = (
                parts.method,
                parts.solver,
                parts.oracle,
                parts.evaluators,
                parts.opponents,
                parts.start,
            )
            tasks.append((shared[id(parts.game)], others, _STRETCH, *stored))
        finished = set()
        for index, (records, carried, rows, over) in pool.map(_advance, tasks):
            with open_run(waiting[index], write=True) as database, database.transaction():
                journal = Journal(database)
                for record in records:
                    carry = carried if record is records[-1] else {}
                    journal.commit(record["summary"]["iteration"], record, carry)
                database.replace_rows(TASKS, rows)
            for record in records:
                notify(waiting[index], line_from_json(record["summary"]))
            if over:
                finished.add(waiting[index])
        waiting = [directory for directory in waiting if directory not in finished]


def _advance(
    game: Shared[Game],
    others: tuple[Any, ...],
    seconds: float,
    header: Header,
    stored: list[Any],
    carried: Arrays,
    rows: list[Any],
) -> tuple[list[Any], Arrays, list[Any], bool]:
    """A stretch's rounds, their carry, the tasks of the next, and whether the run is over."""
    state, records, journal = state_of(header, stored, carried), [], Journal()
    journal.tasks = stretch = Stretch(rows, seconds)
    with suppress(Stop):
        for record in rounds(state, Parts(game.get(), *others), InProcess(), journal):
            records.append(record.to_record())
            stretch.clear()
            if stretch.is_over:
                break
    return records, state.carried, stretch.close(), state.stopped() is not None
