"""Running an environment's own code: its faults get a message, and its randomness a seed."""

import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout

import numpy as np

from sparring.core.errors import RunError, SparringError, printable


def described(error: BaseException) -> str:
    """Another library's exception, on one line."""
    return printable(f"{type(error).__name__}: {' '.join(str(error).split())}"[:300].rstrip(":. "))


@contextmanager
def foreign(name: str) -> Iterator[None]:
    """Turn what the block raises into a `RunError`, and keep its prints off standard output."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except SparringError:
        raise
    except Exception as error:
        raise RunError(
            f"The environment {name} raised {described(error)}. Mend it, and resume the run."
        ) from error


@contextmanager
def seeded_globals(rng: np.random.Generator) -> Iterator[None]:
    """Seed `random` and `numpy.random` for the block, as many environments draw from them."""
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    seed = int(rng.integers(2**32))
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
