"""Many runs side by side. Each is a job on a worker, and only the driver writes."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import asdict, fields, replace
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
from sparring.core.jobs import Job, Shared
from sparring.core.protocols import Game
from sparring.formats.options import ReadOptions
from sparring.games.matrix import MatrixGame
from sparring.loop.driver import check_affordable, drive
from sparring.loop.method import Parts
from sparring.loop.options import RunOptions
from sparring.loop.records import Iteration
from sparring.loop.result import RunResult
from sparring.store.database import Database
from sparring.store.journal import TASKS, Journal, News, WorkerJournal
from sparring.workers.pool import Pool
from sparring.workers.start import check_workers, start_workers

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
        if isinstance(pool, Pool):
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
        else:
            check_affordable(state_of(plan.header), plan.parts)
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


def _spread(plans: Mapping[Path, RunPlan], pool: Pool, notify: BatchCallback) -> None:
    """Take each run to its last round, as a job on a worker of its own."""
    games = {id(plan.parts.game): plan.parts.game for plan in plans.values()}
    shared = {key: pool.share(game) for key, game in games.items()}

    def store(directory: Path, news: News) -> None:
        with open_run(directory, write=True) as database:
            Journal(database).catch_up(news)
        for record in news.rounds.values():
            notify(directory, Iteration(**record["summary"]))

    def start(directory: Path) -> tuple[Job, tuple[Any, ...]]:
        plan = plans[directory]
        with _opened(directory, plan) as database:
            journal, header = Journal(database), replace(_header(database, plan), answers={})
            stored = header, list(journal.rounds()), journal.carried(), database.rows(TASKS)
        job = Job(keep=lambda checkpoints: store(directory, checkpoints[WorkerJournal.NEWS]))
        parts = {each.name: getattr(plan.parts, each.name) for each in fields(Parts)}
        return job, (shared[id(parts.pop("game"))], parts, *stored)

    for directory, news in pool.run_jobs(_advance, {path: partial(start, path) for path in plans}):
        store(directory, news)


def _advance(
    job: Job,
    game: Shared[Game],
    parts: Mapping[str, Any],
    header: Header,
    rounds: list[Any],
    carried: Arrays,
    tasks: list[Any],
) -> News:
    state = state_of(header, rounds, carried)
    with closing(WorkerJournal(job, tasks)) as journal:
        drive(state, Parts(game.get(), **parts), job.workers, journal, None)
        return journal.news()
