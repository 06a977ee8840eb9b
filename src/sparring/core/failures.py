"""Saying where in a run something went wrong, and at which line of the user's code."""

import os
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sparring.core.errors import InputError, RunError, SparringError, printable

_OURS = f"{Path(__file__).parents[1]}{os.sep}"
_INSTALLED = (sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))
_HELPERS = tuple(
    f"{Path(folder, package)}{os.sep}"
    for folder in _INSTALLED
    for package in ("numpy", "scipy", "numba", "jax", "gymnasium", "pettingzoo/utils")
)


@contextmanager
def failures_named(place: str, *, unless_named: bool = False) -> Iterator[None]:
    """Turn whatever goes wrong into a `RunError` that says where.

    With `unless_named`, Sparring's own errors pass as they are, as they have their place.
    """
    try:
        yield
    except SparringError as error:
        if unless_named:
            raise
        kind = InputError if isinstance(error, InputError) else RunError
        raise kind(f"{place}: {error}") from error
    except Exception as error:
        cause = printable(f"{type(error).__name__}: {error}{foreign_line(error)}")
        raise RunError(f"{place}: {cause}") from error


@contextmanager
def work_begun() -> Iterator[None]:
    """A block that may change things, so that bad input which shows only here is a failure."""
    try:
        yield
    except InputError as error:
        raise RunError(str(error)) from error


def foreign_line(error: BaseException) -> str:
    """Where another's code raised the error, as ` (file, line N)`, or nothing if it did not.

    The user's own files come before an installed package's. What only helps Sparring to read a
    game, as NumPy does, is never named.
    """
    frames = traceback.extract_tb(error.__traceback__)
    others = [frame for frame in frames if not _is_ours_or_a_helper(frame.filename)]
    named = [frame for frame in others if not frame.filename.startswith(_INSTALLED)] or others
    return f" ({Path(named[-1].filename).name}, line {named[-1].lineno})" if named else ""


def last_statement(error: BaseException) -> str:
    """The last line of Sparring's own code that the error passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    return next((str(each.line) for each in frames[::-1] if each.filename.startswith(_OURS)), "")


def _is_ours_or_a_helper(file: str) -> bool:
    standard = file.startswith(sysconfig.get_path("stdlib")) and not file.startswith(_INSTALLED)
    return standard or file.startswith((_OURS, "<frozen", "numpy/", *_HELPERS))
