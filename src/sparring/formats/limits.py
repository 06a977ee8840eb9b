"""What is refused in a file of any format: a size over the limits, or damage.

Readers check a claimed size before they allocate it.
"""

import math
import stat
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from sparring.core.errors import InputError, printable, quoted

MOST_PAYOFFS = 200_000_000  # two players with 10,000 strategies each
MOST_PLAYERS = 32
MOST_BYTES = 8 * 10**9


@contextmanager
def checked_file(path: Path) -> Iterator[str]:
    """The path as messages show it, if it is a file of a size that can be read."""
    source = printable(str(path))
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a directory" if path.is_dir() else "not a regular file"
            raise InputError(f"{source} is {kind}. Give a file of payoffs or results.")
        if status.st_size == 0:
            raise InputError(f"{source} is empty. Give a file of payoffs or results.")
        if status.st_size > MOST_BYTES:
            raise InputError(
                f"{source} is over the limit of {MOST_BYTES:,} bytes. Give a smaller game."
            )
        yield source
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
    except MemoryError:
        raise InputError(f"{source} does not fit in memory. Give a smaller game.") from None


@contextmanager
def refusing_damage(source: str, kind: str) -> Iterator[None]:
    """Turn whatever a binary format's parser raises, which is of many types, into a refusal."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception:
        raise InputError(
            f"{source} is damaged, or is not a {kind}. Save it again, or correct its extension."
        ) from None


def check_array(source: str, shape: Sequence[int]) -> None:
    """Refuse an array that can be no player's table or that makes a game over the limits."""
    check_size(source, (2, *shape) if len(shape) == 2 else shape)
    if len(shape) < 2:
        raise InputError(
            f"{source} has shape {tuple(shape)}, which is no table. Give (m, n) for the row player "
            "of a zero-sum game, or (players, k1, ..., kn) with a table for each player."
        )


def check_size(source: str, shape: Sequence[int]) -> None:
    """Refuse an array of this shape if it is over the limits."""
    if len(shape) > MOST_PLAYERS + 1:
        raise InputError(f"{source} has over {MOST_PLAYERS} players. Give a game with fewer.")
    if math.prod(max(size, 1) for size in shape) > MOST_PAYOFFS:
        raise InputError(
            f"{source} is too large: it calls for more than the limit of {MOST_PAYOFFS:,} payoffs "
            "(10,000 × 10,000 for two players). Give a game with fewer strategies."
        )


def check_entrants(source: str, names: Mapping[str, int]) -> None:
    """Refuse a log whose columns, by title, have too many distinct names to tabulate."""
    if len(names) * math.prod(names.values()) > MOST_PAYOFFS:
        title = max(names, key=names.__getitem__)
        raise InputError(
            f"{source} is too large to tabulate: {quoted(title)} has at least {names[title]:,} "
            f"distinct names, and the limit is {MOST_PAYOFFS:,} payoffs. Keep fewer entrants, or "
            "choose other columns with --columns."
        )
