"""What a player who deviates from role-symmetric mixtures may meet, and so what to simulate."""

import math
from collections.abc import Iterable, Mapping
from functools import reduce
from typing import TypeAlias

import numpy as np

from sparring.core.arrays import Floats, Ints, Mixtures
from sparring.core.counts import division_probabilities, divisions
from sparring.core.layout import Layout, Profile, Support

SampleSizes: TypeAlias = dict[Profile, int]
"""The number of samples wanted of each profile."""

_FULL_SHARE = 0.25  # of the typical probability, from which a profile gets the most samples


class Opponents:
    """Every way in which the other players can divide, as seen by one player of a role."""

    def __init__(self, layout: Layout, mixtures: Mixtures, role: int) -> None:
        self.columns = range(layout.spans[role].start, layout.spans[role].stop)
        self.mixture = mixtures[role]
        support = support_of(mixtures)
        others = [size - (other == role) for other, size in enumerate(layout.role_sizes)]
        self.counts = divided(layout, support, others)
        by_role = [
            division_probabilities(n, mix[mix > 0]) for n, mix in zip(others, mixtures, strict=True)
        ]
        self.probabilities: Floats = reduce(np.multiply.outer, by_role).ravel()

    def profiles(self, column: int, rows: Ints | slice = slice(None)) -> list[Profile]:
        """The profiles in which the player meets them with the strategy in `column`."""
        counts = self.counts[rows].copy()
        counts[:, column] += 1
        return list(map(tuple, counts.tolist()))

    def plan(self, column: int, most: int) -> SampleSizes:
        """Samples for one deviation payoff: `most` for likely profiles, fewer for unlikely ones.

        The variance is then at most a quarter more than with `most` for every profile.
        """
        shares = self.probabilities / (_FULL_SHARE * (self.probabilities @ self.probabilities))
        samples = np.clip(np.ceil(most * shares), 1, most).astype(int)
        return dict(zip(self.profiles(column), samples.tolist(), strict=True))

    def effort_for(self, effective_samples: float) -> int:
        """The `most` with which a plan is sure to be worth so many independent samples."""
        return math.ceil(
            (1 + _FULL_SHARE) * effective_samples * (self.probabilities @ self.probabilities)
        )

    def draw(self, count: int, seed: int) -> Ints:
        """Rows drawn by probability. A longer draw from one seed begins with the shorter."""
        return np.random.default_rng(seed).choice(
            len(self.probabilities), count, p=self.probabilities
        )


def opponents_of(layout: Layout, mixtures: Mixtures) -> list[Opponents]:
    """The opponents of each role."""
    return [Opponents(layout, mixtures, role) for role in range(len(layout.roles))]


def deviation_plan(opponents: Iterable[Opponents], most: Mapping[int, int]) -> SampleSizes:
    """Samples for the deviation payoffs of the columns in `most`, each with its own limit."""
    plan: SampleSizes = {}
    for role in opponents:
        for column in sorted(most.keys() & role.columns):
            for profile, samples in role.plan(column, most[column]).items():
                plan[profile] = max(samples, plan.get(profile, 0))
    return plan


def support_of(mixtures: Mixtures) -> Support:
    """The strategies that are played."""
    return tuple(tuple(np.flatnonzero(mixture).tolist()) for mixture in mixtures)


def divided(layout: Layout, support: Support, sizes: Iterable[int]) -> Ints:
    """Every division of `sizes` players a role among `support`, the last role changing fastest."""
    parts = [divisions(size, len(kept)) for size, kept in zip(sizes, support, strict=True)]
    lengths = [len(part) for part in parts]
    rows = np.unravel_index(np.arange(math.prod(lengths)), lengths)
    counts = np.zeros((math.prod(lengths), len(layout.labels)), dtype=np.int64)
    chosen = [part[row] for part, row in zip(parts, rows, strict=True)]
    counts[:, layout.columns_of(support)] = np.hstack(chosen)
    return counts
