"""Profiles of a run with roles. Each is kept by seat in one order, and stands for its counts."""

import math
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import TypeAlias

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.counts import count_divisions, division_probabilities, rank
from sparring.core.layout import Layout
from sparring.core.roles import RoleSymmetricGame
from sparring.core.seats import SeatRoles
from sparring.empirical.ledger import Ledger, profiles_among
from sparring.empirical.selection import Names

Block: TypeAlias = Sequence[tuple[Sequence[int], Ints]]
"""All seats in groups, each with the strategies among which its players divide."""


def count_profiles(roles: SeatRoles, shape: tuple[int, ...]) -> int:
    """How many profiles there are, if each seat has so many strategies."""
    return math.prod(map(count_divisions, roles.sizes, roles.of_leaders(shape)))


def size_of(block: Block) -> int:
    """The number of profiles in a block."""
    return math.prod(count_divisions(len(seats), len(own)) for seats, own in block)


def profiles_in(block: Block) -> Ints:
    """Every division of every group, the last group's changing fastest: (profiles, players)."""
    if all(seats == (k,) for k, (seats, _) in enumerate(block)):
        return profiles_among([own for _, own in block])
    parts = [own[_divisions(len(seats), len(own))] for seats, own in block]
    rows = profiles_among([np.arange(len(part)) for part in parts])
    profiles = np.empty((len(rows), sum(len(seats) for seats, _ in block)), np.int32)
    for (seats, _), part, chosen in zip(block, parts, rows.T, strict=True):
        profiles[:, seats] = part[chosen]
    return profiles


def division_chances(players: int, mixture: Floats) -> Floats:
    """The probability of each division of a group, in the order of `profiles_in`."""
    if players == 1:
        return mixture
    counts = _tallies(_divisions(players, len(mixture)), len(mixture))
    return division_probabilities(players, mixture)[rank(counts.astype(np.int64))]


def in_kept_order(roles: SeatRoles, profiles: Ints) -> Ints:
    """The profiles as a ledger knows them."""
    if not roles.shared:
        return profiles
    return np.take_along_axis(profiles, roles.sorting(profiles), axis=1)


def as_counts(
    roles: SeatRoles, layout: Layout, profiles: Ints, payoffs: Floats
) -> tuple[Ints, Floats]:
    """From rows by seat to each strategy's players, and their mean payoff: (rows, strategies)."""
    columns = profiles + np.array(roles.spread([span.start for span in layout.spans]))
    counts, sums = (_tallies(columns, len(layout.labels), each) for each in (None, payoffs))
    return counts.astype(np.int64), sums / np.maximum(counts, 1)


def counted_game(
    ledger: Ledger, roles: SeatRoles, indices: Sequence[Ints], names: Names
) -> RoleSymmetricGame:
    """The game among each role's listed strategies, which are in rising order and have `names`."""
    layout = Layout(roles.names, roles.sizes, names)
    every = [
        (seats, np.arange(size)) for seats, size in zip(roles.seats, layout.shape, strict=True)
    ]
    places = in_kept_order(roles, profiles_in(every))
    columns = zip(roles.spread(indices), places.T, strict=True)
    means = ledger.read(np.stack([own[column] for own, column in columns], axis=1)).means
    return RoleSymmetricGame(layout, *as_counts(roles, layout, places, means))


def _divisions(players: int, strategies: int) -> Ints:
    return np.array(list(combinations_with_replacement(range(strategies), players)), np.int64)


def _tallies(columns: Ints, width: int, weights: Floats | None = None) -> Floats:
    """For each row, how often it holds each number below `width`, or the sum of their weights."""
    cells = (columns + width * np.arange(len(columns))[:, None]).ravel()
    flat = None if weights is None else weights.ravel()
    return np.bincount(cells, flat, width * len(columns)).reshape(-1, width).astype(float)
