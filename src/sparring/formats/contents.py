"""What every reader returns, and how one part of a file with several is chosen."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted, unknown_name

Names = tuple[str, ...]


@dataclass(frozen=True)
class Contents:
    """The payoffs in one file, sheet or named array: a whole game, or one player's table."""

    source: str
    """Where they came from, as a message names it."""

    payoffs: Floats
    strategies: tuple[Names | None, ...] = ()
    """Names along each axis that has them."""

    roles: Names | None = None
    kind: str | None = None
    """A phrase for the layout if it has payoffs for every player; None for a bare table."""

    notes: tuple[str, ...] = ()
    """Whatever was assumed or left out."""


def chosen(source: str, kind: str, keys: Sequence[str], key: str | None) -> list[str]:
    """The one key asked for, or one for each player if `key` lists several."""
    if key is None:
        if len(keys) == 1:
            return list(keys)
        if not keys:
            raise InputError(f"{source} holds no {kind} of payoffs. Give a file that does.")
        raise InputError(
            f"{source} holds {len(keys)} {kind}s: {listed(keys, 30)}. Pick one with --key NAME, "
            "or one for each player with --key NAME,NAME."
        )
    wanted = [key] if key in keys else [part.strip() for part in key.split(",")]
    for name in wanted:
        if name not in keys:
            raise unknown_name(kind, name, keys, f"{source} has {listed(keys, 30)} for --key.")
    return wanted


def choice_note(keys: Sequence[str], available: int) -> tuple[str, ...]:
    """A note of which parts of a file were read, if it has several."""
    return (f"from {listed(keys)}",) * (available > 1)


def listed(names: Iterable[str], most: int = 8) -> str:
    shown = [quoted(name) for name in islice(names, most + 1)]
    return ", ".join(shown[:most] + ["…"] * (len(shown) > most)) or "none"


def dimensions(shape: Iterable[int]) -> str:
    return " × ".join(map(str, shape))
