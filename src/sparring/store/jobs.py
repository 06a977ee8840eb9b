"""Jobs that train, side by side: each on a worker, or here with its shards on all the workers.

Only the driver can write, so a job on a worker stops at each checkpoint and is sent out again. Each
job has a thread in the driver, and the thread that called writes the checkpoints of all of them.
"""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeAlias

from sparring.core.jobs import InProcess, Job
from sparring.system.threads import one_thread
from sparring.workers.pool import next_of

Call: TypeAlias = Callable[[Job], Any]


class Stop(BaseException):
    """Leaves a job at a checkpoint, past any handler of errors."""


class _Unfinished(NamedTuple):
    checkpoints: dict[str, Any]


def run_jobs(
    function: Callable[..., Any],
    tasks: Mapping[Any, tuple[Any, ...]],
    sites: dict[Any, Job],
    in_driver: bool,
) -> Iterator[tuple[Any, Any]]:
    """Yield each job's key and result as it ends. The jobs have the same workers and shards."""
    jobs = {key: partial(_call, function, tasks[key]) for key in sites}
    workers, shards = next((site.workers, site.shards) for site in sites.values())
    if isinstance(workers, InProcess):
        return ((key, _here(job, sites.pop(key))) for key, job in jobs.items())
    fill_the_workers = len(jobs) == workers.slots or len(jobs) >= 2 * workers.slots
    if in_driver or (shards > 1 and not fill_the_workers):
        return _in_threads(_here, jobs, sites)
    return _in_threads(_in_legs, jobs, sites)


def _call(function: Callable[..., Any], arguments: tuple[Any, ...], job: Job) -> Any:
    return function(job, *arguments)


def _in_threads(
    run: Callable[[Call, Job], Any], jobs: Mapping[Any, Call], sites: dict[Any, Job]
) -> Iterator[tuple[Any, Any]]:
    events: SimpleQueue[tuple[Any, Any, BaseException | None]] = SimpleQueue()

    def attend(key: Any, site: Job) -> None:
        try:
            events.put((key, run(jobs[key], site), None))
        except BaseException as error:
            events.put((key, None, error))

    def hand_over(key: Any, checkpoints: dict[str, Any]) -> None:
        events.put((key, _Unfinished(dict(checkpoints)), None))

    keepers = {key: site.keep for key, site in sites.items()}
    with one_thread():  # the limit is the whole process's, so no thread may be the one to lift it
        for key, keep in keepers.items():
            site = replace(sites.pop(key), keep=keep and partial(hand_over, key))
            # If the run ends early, so does each thread, when it finds the workers closed.
            threading.Thread(target=attend, args=(key, site), daemon=True).start()
        while keepers:
            key, result, error = next_of(events)
            if error is not None:
                raise error
            if isinstance(result, _Unfinished) and (keep := keepers[key]):
                keep(result.checkpoints)
            else:
                del keepers[key]
                yield key, result


def _here(job: Call, site: Job) -> Any:
    site.kept_at = time.monotonic()
    return job(site)


def _in_legs(job: Call, site: Job) -> Any:
    away = replace(site, workers=InProcess(), keep=site.keep and _stop)
    while isinstance(result := site.workers.submit(_leg, job, away)(), _Unfinished):
        site.checkpoints = away.checkpoints = result.checkpoints
        if site.keep is not None:
            site.keep(result.checkpoints)
    return result


def _leg(job: Call, site: Job) -> Any:
    """On a worker, a job up to its end or its next checkpoint."""
    try:
        return _here(job, site)
    except Stop:
        return _Unfinished(site.checkpoints)


def _stop(checkpoints: dict[str, Any]) -> None:
    raise Stop
