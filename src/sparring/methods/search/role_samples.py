"""The samples of a role-symmetric game, for only those profiles that were simulated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.layout import Layout, Profile, Support, describe
from sparring.core.roles import RoleSymmetricGame
from sparring.methods.search.opponents import divided


class Moments(NamedTuple):
    """For each of some profiles: its samples' number, mean, and sum of squares about the mean."""

    counts: Floats
    means: Floats
    squares: Floats


class _Sampled:
    """One profile's samples, with a column for each strategy that it plays."""

    __slots__ = ("columns", "means", "payoffs", "squares")

    def __init__(self, profile: Profile, payoffs: Floats) -> None:
        self.columns = [column for column, count in enumerate(profile) if count]
        self.payoffs = payoffs
        offsets = payoffs - payoffs[0]  # so that equal samples have exactly no spread
        mean_offset = offsets.sum(axis=0) / len(payoffs)
        self.means: list[float] = (payoffs[0] + mean_offset).tolist()
        self.squares: list[float] = np.square(offsets - mean_offset).sum(axis=0).tolist()

    def moments(self, column: int) -> tuple[int, float, float]:
        place = self.columns.index(column)
        return len(self.payoffs), self.means[place], self.squares[place]


class RoleSamples(dict[Profile, _Sampled]):
    """Samples by profile. Reading a profile that has none is an error."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.simulations = 0

    def __missing__(self, profile: Profile) -> _Sampled:
        raise KeyError(f"[{describe(self.layout.counts(profile))}] has not been simulated")

    def count(self, profile: Profile) -> int:
        """The number of samples of a profile."""
        return len(self[profile].payoffs) if profile in self else 0

    def add(self, profile: Profile, payoffs: Floats) -> None:
        """Append samples, of shape (samples, strategies played)."""
        self.simulations += len(payoffs)
        if profile in self:
            payoffs = np.concatenate([self[profile].payoffs, payoffs])
        self[profile] = _Sampled(profile, payoffs)

    def moments(self, profiles: Sequence[Profile], column: int) -> Moments:
        """Of the payoffs to the strategy in `column`, which each of the profiles must play."""
        return Moments(*np.array([self[profile].moments(column) for profile in profiles]).T)

    def scale(self, role: int) -> tuple[float, float]:
        """The range of a role's mean payoffs so far, and the standard deviation of one sample."""
        span = self.layout.spans[role]
        rows = [
            sampled.moments(column)
            for sampled in self.values()
            for column in sampled.columns
            if span.start <= column < span.stop
        ]
        counts, means, squares = np.array(rows).T
        return float(np.ptp(means)), float(squares.sum() / max((counts - 1).sum(), 1)) ** 0.5

    def subgame(self, support: Support) -> RoleSymmetricGame:
        """The game of mean payoffs among some strategies."""
        counts = divided(self.layout, support, self.layout.role_sizes)
        means = np.zeros(counts.shape)
        means[counts > 0] = [mean for row in counts.tolist() for mean in self[tuple(row)].means]
        columns = self.layout.columns_of(support)
        layout = self.layout.restricted(support)
        return RoleSymmetricGame(layout, counts[:, columns], means[:, columns])
