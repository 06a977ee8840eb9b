"""Who plays a role-symmetric game and what they may play, without the payoffs."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, islice, pairwise
from typing import TypeAlias

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.counts import count_divisions, each_division
from sparring.core.errors import printable

Profile: TypeAlias = tuple[int, ...]
"""How many players play each strategy: the first role's strategies, then the second's, and on."""

Support: TypeAlias = tuple[tuple[int, ...], ...]
"""For each role, the indices of some of its strategies, in order."""

Counts: TypeAlias = dict[str, dict[str, int]]
"""A profile by name: role to strategy to count, with no zeros."""


@dataclass(frozen=True)
class Layout:
    """The name of each role, its number of players and the names of its strategies."""

    roles: tuple[str, ...]
    role_sizes: tuple[int, ...]
    strategies: tuple[tuple[str, ...], ...]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of strategies of each role."""
        return tuple(len(names) for names in self.strategies)

    @cached_property
    def spans(self) -> tuple[slice, ...]:
        """Where each role's strategies lie in a profile."""
        return tuple(slice(*ends) for ends in pairwise(accumulate(self.shape, initial=0)))

    @cached_property
    def labels(self) -> tuple[tuple[str, str], ...]:
        """The role and strategy of each column of a profile."""
        named = zip(self.roles, self.strategies, strict=True)
        return tuple((role, name) for role, names in named for name in names)

    @cached_property
    def columns(self) -> dict[tuple[str, str], int]:
        """The column of each role and strategy."""
        return {label: column for column, label in enumerate(self.labels)}

    @cached_property
    def profiles_total(self) -> int:
        """The number of profiles."""
        return math.prod(map(count_divisions, self.role_sizes, self.shape))

    def profiles(self) -> Iterator[Profile]:
        """Every profile, one at a time."""
        return _joined(list(zip(self.role_sizes, self.shape, strict=True)))

    def by_name(self) -> "Layout":
        """The same layout with its roles and strategies in order of name."""
        rows = sorted(zip(self.roles, self.role_sizes, self.strategies, strict=True))
        roles, sizes, strategies = zip(*rows, strict=True)
        return Layout(roles, sizes, tuple(tuple(sorted(names)) for names in strategies))

    @cached_property
    def role_of(self) -> Ints:
        """The role of each column."""
        return np.repeat(np.arange(len(self.roles)), self.shape)

    @cached_property
    def sizes(self) -> Ints:
        """For each column, the number of players in its role."""
        return np.array(self.role_sizes)[self.role_of]

    @cached_property
    def same_role(self) -> Bools:
        """For each pair of columns, whether they belong to one role."""
        same: Bools = self.role_of[:, None] == self.role_of
        return same

    def others_of(self, column: int) -> Ints:
        """As `sizes`, without one player of the role of `column`."""
        others: Ints = self.sizes - (self.role_of == self.role_of[column])
        return others

    def role_sums(self, values: Floats) -> Floats:
        """For each column of the last axis, the sum over its role."""
        return np.add.reduceat(values, self._starts, axis=-1)[..., self.role_of]

    def role_maxima(self, values: Floats) -> Floats:
        """For each column of the last axis, the largest value in its role."""
        return np.maximum.reduceat(values, self._starts, axis=-1)[..., self.role_of]

    def gains(self, target: Floats, payoffs: Floats) -> Floats:
        """What each strategy earns above its role's mixture. Mixtures are given end to end."""
        return payoffs - self.role_sums(target * payoffs)

    def regret(self, gains: Floats) -> float:
        """The sum over all players of their best gains."""
        return float(np.maximum(self.role_maxima(gains)[self._starts], 0) @ self.role_sizes)

    @cached_property
    def _starts(self) -> list[int]:
        return [span.start for span in self.spans]

    def restricted(self, support: Support) -> "Layout":
        """The layout of the game among some of the strategies."""
        pairs = zip(self.strategies, support, strict=True)
        names = tuple(tuple(own[index] for index in kept) for own, kept in pairs)
        return Layout(self.roles, self.role_sizes, names)

    def columns_of(self, support: Support) -> list[int]:
        """The columns of some of the strategies."""
        pairs = zip(self.spans, support, strict=True)
        return [span.start + index for span, kept in pairs for index in kept]

    def counts(self, profile: Sequence[int]) -> Counts:
        """The profile by name."""
        named: Counts = {role: {} for role in self.roles}
        for (role, strategy), count in zip(self.labels, profile, strict=True):
            if count:
                named[role][strategy] = int(count)
        return named

    def profile(self, counts: Counts) -> Profile | None:
        """The profile with these counts, or None if it plays a strategy that is not listed."""
        named = {(role, name): n for role, own in counts.items() for name, n in own.items()}
        if not named.keys() <= self.columns.keys():
            return None
        return tuple(named.get(label, 0) for label in self.labels)

    def listing(self, profiles: Iterable[Profile], total: int, most: int = 5) -> str:
        """The first few of `total` profiles as they go in a message, one a line."""
        lines = [f"  {describe(self.counts(profile))}" for profile in islice(profiles, most)]
        return "\n".join(lines + [f"  and {total - most:,} more"] * (total > most))


def describe(counts: Counts) -> str:
    """A profile as it goes in a message: `buyers: 3 low, 1 high; sellers: 4 high`."""
    parts = (
        f"{role}: {', '.join(f'{count} {name}' for name, count in own.items())}"
        for role, own in counts.items()
    )
    return printable("; ".join(parts))


def _joined(roles: list[tuple[int, int]]) -> Iterator[Profile]:
    """As `itertools.product`, which would first list every division of every role."""
    if not roles:
        yield ()
        return
    for first in each_division(*roles[0]):
        for rest in _joined(roles[1:]):
            yield first + rest
