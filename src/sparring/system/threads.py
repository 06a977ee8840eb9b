"""Keeping NumPy's matrix products to one thread, so that their rounding is the same everywhere."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any


def one_thread() -> AbstractContextManager[Any]:
    """A block in which NumPy's BLAS starts no threads."""
    limit: AbstractContextManager[Any] = _libraries().limit(limits=1, user_api="blas")
    return limit


@cache
def _libraries() -> Any:
    import numpy  # noqa: F401  # only what is already loaded is found
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
