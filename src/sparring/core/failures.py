"""Saying where in a run something went wrong, and at which line of the user's code."""

import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sparring.core.errors import InputError, RunError, SparringError, printable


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
        cause = printable(f"{type(error).__name__}: {error}{_users_line(error)}")
        raise RunError(f"{place}: {cause}") from error


def _users_line(error: Exception) -> str:
    """The last line that the error passed through outside Sparring and the installed packages."""
    ours = (str(Path(__file__).parents[1]), *map(sysconfig.get_path, ("stdlib", "purelib")))
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(ours)]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
