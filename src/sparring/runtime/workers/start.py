"""From `--workers` and `--ray` to something that runs tasks."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager

from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.core.jobs import InProcess, Workers
from sparring.core.system.threads import threads_limited, threads_per_task


def check_workers(workers: int | None, ray: str | None) -> None:
    """Refuse options that name no way of running tasks."""
    if workers is not None:
        check_count("workers", workers, low=1, high=4096)
        if ray is not None:
            raise InputError("Both --workers and --ray were given. Choose one.")
    if ray is not None and not isinstance(ray, str):
        raise InputError(f'ray is {ray!r}. Give "local", "auto" or "HOST:PORT".')
    if os.name != "posix" and (ray is not None or (workers or 1) > 1):
        raise InputError("--workers and --ray need Linux, macOS or WSL. Leave them out.")


@contextmanager
def start_workers(workers: int | None = None, ray: str | None = None) -> Iterator[Workers]:
    """Workers for the block, all stopped at its end. No process starts before a task needs it."""
    check_workers(workers, ray)
    threads = threads_per_task()
    with threads_limited(threads), closing(_chosen(workers or 1, ray, threads)) as started:
        yield started


def _chosen(workers: int, ray: str | None, threads: int) -> Workers:
    if ray is not None:
        from sparring.runtime.workers.ray_pool import RayPool

        return RayPool(ray, threads)
    if workers > 1:
        from sparring.runtime.workers.local import LocalProcesses

        return LocalProcesses(workers, threads)
    return InProcess()
