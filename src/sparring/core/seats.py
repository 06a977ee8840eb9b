"""Which seats of a game are interchangeable, and dealing players to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product
from typing import Self, TypeVar

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.target import Target

_T = TypeVar("_T")


@dataclass(frozen=True)
class SeatRoles:
    """The name of each seat's role. A player who is like no other is a role of one.

    Roles are numbered in the order of their first seats, which are their `leaders`.
    """

    by_seat: tuple[str, ...]

    @classmethod
    def alone(cls, players: int) -> Self:
        """Each seat as a role of its own."""
        return cls(tuple(f"Player {seat + 1}" for seat in range(players)))

    @property
    def players(self) -> int:
        return len(self.by_seat)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.by_seat))

    @cached_property
    def role_of(self) -> tuple[int, ...]:
        """The number of each seat's role."""
        return tuple(map(self.names.index, self.by_seat))

    @cached_property
    def seats(self) -> tuple[tuple[int, ...], ...]:
        """The seats of each role."""
        roles = np.array(self.role_of)
        return tuple(tuple(np.flatnonzero(roles == k).tolist()) for k in range(len(self.names)))

    @cached_property
    def leaders(self) -> tuple[int, ...]:
        return tuple(own[0] for own in self.seats)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.seats))

    @property
    def shared(self) -> bool:
        """Whether any two seats have one role."""
        return len(self.names) < self.players

    def like(self, seat: int) -> tuple[int, ...]:
        """The seats of this seat's role."""
        return self.seats[self.role_of[seat]]

    def of_leaders(self, by_seat: Sequence[_T]) -> tuple[_T, ...]:
        """From an entry for each seat to one for each role."""
        return tuple(by_seat[seat] for seat in self.leaders)

    def spread(self, by_role: Sequence[_T]) -> tuple[_T, ...]:
        """From an entry for each role to one for each seat."""
        return tuple(by_role[role] for role in self.role_of)

    def sorting(self, profiles: Ints) -> Ints:
        """For each profile, the order of the seats in which each role's strategies fall.

        Of all the orders of a profile, that one is kept.
        """
        order = np.empty(profiles.shape, np.int64)
        for own in map(np.array, self.seats):
            order[:, own] = own[np.argsort(-profiles[:, own], axis=1, kind="stable")]
        return order

    def deals(self, most: int) -> Ints:
        """Every way to deal the players to their roles' seats, or `most` of them at random."""
        if math.prod(map(math.factorial, self.sizes)) > most:
            return dealt(self.seats, (most, self.players), np.random.default_rng(0))
        listed = np.array([sum(each, ()) for each in product(*map(permutations, self.seats))])
        ordered: Ints = listed[:, np.argsort(listed[0])]
        return ordered


def dealt(
    groups: Sequence[Sequence[int]], shape: tuple[int, ...], rng: np.random.Generator
) -> Ints:
    """Who sits in each seat, of shape (episodes, seats), after a shuffle within each group."""
    order = np.tile(np.arange(shape[1]), (shape[0], 1))
    for own in groups:
        order[:, own] = rng.permuted(order[:, own], axis=1)
    return order


def is_symmetric(target: Target, roles: SeatRoles) -> bool:
    """Whether the target treats the seats of each role alike."""
    pairs = [(first, other) for first, *others in roles.seats for other in others]
    if (joint := target.joint) is None:
        gaps = (target.mixtures[first] - target.mixtures[other] for first, other in pairs)
    else:
        gaps = (joint - joint.swapaxes(*pair) for pair in pairs)
    return all(np.abs(gap).max() <= 1e-14 for gap in gaps)
