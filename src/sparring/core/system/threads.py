"""How many threads a task may use.

A sum that is split among threads is rounded differently. So a task gets the same number wherever
it runs, and more cores are put to use by more workers.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

from sparring.core.checks import check_count

_SETTING = "SPARRING_THREADS"
_XLA = "PJRT_NPROC"
_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    _XLA,
)


def threads_per_task() -> int:
    """One, unless the environment asks for more."""
    text = os.environ.get(_SETTING) or "1"
    check_count(_SETTING, int(text) if text.isdecimal() else text, low=1, high=1024)
    return int(text)


def worker_environment(threads: int) -> dict[str, str]:
    """The variables that hold a new process to so many threads, and its JAX to the CPU."""
    platforms = {"JAX_PLATFORMS": os.environ.get("JAX_PLATFORMS") or "cpu"}
    return dict.fromkeys((_SETTING, *_VARIABLES), str(threads)) | platforms


@contextmanager
def threads_limited(threads: int) -> Iterator[None]:
    """Hold this process to so many: BLAS and OpenMP for the block, and XLA if it starts in it."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(threads), environment({_XLA: str(threads)}):
        yield


def one_thread() -> AbstractContextManager[Any]:
    """A block in which the BLAS of NumPy, and of SciPy if it is loaded, starts no threads."""
    libraries = _libraries("scipy.linalg" in sys.modules)
    limit: AbstractContextManager[Any] = libraries.limit(limits=1, user_api="blas")
    return limit


@cache
def _libraries(with_scipy: bool) -> Any:
    """`with_scipy` only keys the cache, so that the search is made again once SciPy is loaded."""
    import numpy  # noqa: F401  # only what is already loaded is found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def environment(variables: dict[str, str]) -> Iterator[None]:
    """Set environment variables for the block."""
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)
