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

from sparring.learning.devices import has_accelerator
from sparring.system.threads import one_thread
from sparring.workers.interface import InProcess
from sparring.workers.pool import next_of
from sparring.workers.site import NeedsAccelerator, Site, working_at

Job: TypeAlias = Callable[[], Any]


class Stop(BaseException):
    """Leaves a job at a checkpoint, past any handler of errors."""


class _Unfinished(NamedTuple):
    checkpoints: dict[str, Any]
    needs_accelerator: bool = False


def run_jobs(jobs: Mapping[Any, Job], sites: dict[Any, Site]) -> Iterator[tuple[Any, Any]]:
    """Yield each job's key and result as it ends. The sites have the same workers and shards."""
    workers, shards = next((site.workers, site.shards or 1) for site in sites.values())
    if isinstance(workers, InProcess):
        return ((key, _here(job, sites.pop(key))) for key, job in jobs.items())
    fill_the_workers = len(jobs) == workers.slots or len(jobs) >= 2 * workers.slots
    if shards > 1 and not fill_the_workers:
        return _in_threads(_here, jobs, sites)
    return _in_threads(partial(_in_legs, accelerator=has_accelerator()), jobs, sites)


def _in_threads(
    run: Callable[[Job, Site], Any], jobs: Mapping[Any, Job], sites: dict[Any, Site]
) -> Iterator[tuple[Any, Any]]:
    events: SimpleQueue[tuple[Any, Any, BaseException | None]] = SimpleQueue()

    def attend(key: Any, site: Site) -> None:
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


def _here(job: Job, site: Site) -> Any:
    site.kept_at = time.monotonic()
    with working_at(site):
        return job()


def _in_legs(job: Job, site: Site, accelerator: bool) -> Any:
    away = replace(site, workers=InProcess(), keep=site.keep and _stop)
    away.far_from_accelerator = accelerator
    while isinstance(result := site.workers.submit(_leg, job, away)(), _Unfinished):
        site.checkpoints = away.checkpoints = result.checkpoints
        if result.needs_accelerator:
            return _here(job, site)
        if site.keep is not None:
            site.keep(result.checkpoints)
    return result


def _leg(job: Job, site: Site) -> Any:
    """On a worker, a job up to its end or its next checkpoint."""
    try:
        return _here(job, site)
    except (Stop, NeedsAccelerator) as stop:
        return _Unfinished(site.checkpoints, isinstance(stop, NeedsAccelerator))


def _stop(checkpoints: dict[str, Any]) -> None:
    raise Stop
