"""The largest game that is read. Readers check a claimed size before they allocate it."""

import math
from collections.abc import Mapping, Sequence

from sparring.core.errors import InputError, quoted

MOST_PAYOFFS = 200_000_000  # two players with 10,000 strategies each
MOST_PLAYERS = 32
MOST_BYTES = 8 * 10**9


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
