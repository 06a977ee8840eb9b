"""Profiles, as counts, drawn near a target."""

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.layout import Layout

_PLAYERS_A_DEVIATOR = 25


def deviators_seated(players: int) -> int:
    """How many of a role may deviate in one simulation, without changing the game much."""
    return max(players // _PLAYERS_A_DEVIATOR, 1)


def draw_profiles(layout: Layout, target: Floats, seated: Ints, rng: np.random.Generator) -> Ints:
    """Fill the seats that each row of `seated` leaves, each player drawing from its role's mixture.

    `target` has the mixtures end to end, and `seated` has the shape (profiles, strategies).
    """
    counts = seated.copy()
    for size, span in zip(layout.role_sizes, layout.spans, strict=True):
        free = size - seated[:, span].sum(axis=1)
        counts[:, span] += rng.multinomial(free, target[span] / target[span].sum())
    return counts


def deviators(layout: Layout, columns: Ints) -> Ints:
    """A row of `seated` for each column: one player on that strategy, or nobody for -1."""
    return np.eye(len(layout.labels) + 1, len(layout.labels), dtype=np.int64)[columns]


def evenly(shares: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Indices in random order, each as often as its share of `count` calls for, to within one."""
    points = (np.arange(count) + rng.random()) / count
    return rng.permutation(np.searchsorted(np.cumsum(shares / shares.sum())[:-1], points))
