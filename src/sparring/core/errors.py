"""The errors that reach users. Each message gives the place, what was found and what to do."""

import difflib
from collections.abc import Iterable


class SparringError(Exception):
    """Anything that Sparring reports in a message of its own."""


class InputError(SparringError, ValueError):
    """The input was refused (exit status 2)."""


class RunError(SparringError, RuntimeError):
    """The work failed after it had begun (exit status 1)."""


def quoted(text: object, limit: int = 60) -> str:
    """Users' text as it goes in a message: quoted, shortened, and with no control characters."""
    shown = str(text)
    return '"' + printable(shown if len(shown) <= limit else shown[: limit - 1] + "…") + '"'


def printable(text: str) -> str:
    """The text with whatever a terminal would obey spelled out as an escape."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def unknown_name(kind: str, name: str, known: Iterable[str], way_out: str) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    typed, names = name.lower()[:200], list(known)
    alike = [n for n in names if n.lower() == typed]
    slips = [n for n in names if len(n) == len(typed) > 2 and sum(map(str.__ne__, n, typed)) == 1]
    nearest = alike or slips or difflib.get_close_matches(typed, names, n=1, cutoff=0.5)
    guess = f" Did you mean {quoted(nearest[0])}?" if nearest else ""
    return InputError(f"Unknown {kind} {quoted(name)}.{guess} {way_out}")
