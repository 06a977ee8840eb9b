"""Counts, times and users' names, as they stand in a sentence."""

from sparring.core.errors import printable

_NAME_WIDTH = 32


def name_of(text: str) -> str:
    """A user's name for something, made safe and short."""
    shown = printable(text)
    return shown if len(shown) <= _NAME_WIDTH else shown[: _NAME_WIDTH - 1] + "…"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
