"""Keeping NumPy's matrix products to one thread, so that their rounding is the same everywhere."""

import sys
from contextlib import AbstractContextManager
from functools import cache
from typing import Any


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
