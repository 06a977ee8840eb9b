"""The samples whose means are a game's payoffs, as a file holds them."""

from dataclasses import dataclass

from sparring.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Samples:
    """Each value counts towards one mean. Several of a game's payoffs may be the same mean."""

    values: Floats
    means: Ints
    """For each value, the number of its mean."""

    draws: Ints
    """For each value, the number of the simulation or match. Those of one draw are correlated."""

    repeats: Floats
    """For each value, the number of draws that it stands for."""

    cells: Ints
    """Shaped like the game's payoffs: the number of each one's mean. One with no value is exact."""

    stake: float | None = None
    """If the values are wins and losses, the gap between those two."""
