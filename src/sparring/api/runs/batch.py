"""Many runs side by side. Each is a job on a worker, and only the driver writes."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

from sparring.api.catalog.sources import Enumerate, Source
from sparring.api.runs.closing import closed
from sparring.api.runs.header import Header
from sparring.api.runs.plan import RunPlan, open_game, plan_continued, plan_run
from sparring.api.runs.run import make_rounds
from sparring.api.runs.stored import StoredRun
from sparring.core.arrays import Arrays
from sparring.core.failures import work_begun
from sparring.core.jobs import Job, Shared
from sparring.core.protocols import Game
from sparring.formats.options import ReadOptions
from sparring.methods.loop.driver import check_affordable, drive
from sparring.methods.loop.method import Parts
from sparring.methods.loop.options import RunOptions
from sparring.methods.loop.records import Iteration
from sparring.methods.loop.result import RunResult
from sparring.runtime.store.database import Database
from sparring.runtime.store.journal import TASKS, News, WorkerJournal
from sparring.runtime.workers.pool import Pool
from sparring.runtime.workers.start import check_workers, start_workers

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
            with _opened(directory, plan) as stored:
                state, report = stored.state(plan.header), partial(notify, directory)
                results[directory] = make_rounds(plan, state, stored, pool, report)
        for directory, result in results.items():  # the runs of one game get audits of one size
            label = result.settings["game"]
            longest = max(x.steps for x in results.values() if x.settings["game"] == label)
            rivals = plans[directory].rivals(result)
            with StoredRun.open(directory, write=True) as stored:
                results[directory] = closed(result, stored.database, pool, rivals, longest)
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
            with StoredRun.open(directory) as stored:
                plans[directory] = plan_continued(stored, plan)
        else:
            check_affordable(plan.header.state(), plan.parts)
    return plans


@contextmanager
def _opened(directory: Path, plan: RunPlan) -> Iterator[StoredRun]:
    if Database.exists(directory):
        opening = StoredRun.open(directory, write=True)
    else:
        opening = StoredRun.create(directory, plan.header, plan.parts.game)
    with opening as stored:
        stored.rewrite(plan.header)
        yield stored


def _spread(plans: Mapping[Path, RunPlan], pool: Pool, notify: BatchCallback) -> None:
    """Take each run to its last round, as a job on a worker of its own."""
    games = {id(plan.parts.game): plan.parts.game for plan in plans.values()}
    shared = {key: pool.share(game) for key, game in games.items()}

    def store(directory: Path, news: News) -> None:
        with StoredRun.open(directory, write=True) as stored:
            stored.journal.catch_up(news)
        for record in news.rounds.values():
            notify(directory, Iteration(**record["summary"]))

    def start(directory: Path) -> tuple[Job, tuple[Any, ...]]:
        plan = plans[directory]
        with _opened(directory, plan) as stored:
            journal = stored.journal
            so_far = list(journal.rounds()), journal.carried(), stored.database.rows(TASKS)
        job = Job(keep=lambda checkpoints: store(directory, checkpoints[WorkerJournal.NEWS]))
        parts = {each.name: getattr(plan.parts, each.name) for each in fields(Parts)}
        return job, (shared[id(parts.pop("game"))], parts, plan.header, *so_far)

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
    state = header.state(rounds)
    state.carried = carried
    with closing(WorkerJournal(job, tasks)) as journal:
        drive(state, Parts(game.get(), **parts), job.workers, journal, None)
        return journal.news()
