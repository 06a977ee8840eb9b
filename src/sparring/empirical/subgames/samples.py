"""The samples of a role-symmetric game by profile, for only those profiles that were asked for."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.layout import Layout, Profile, Support, describe
from sparring.core.roles import RoleSymmetricGame
from sparring.empirical.simulations import Simulations
from sparring.empirical.subgames.opponents import divided
from sparring.runtime.store.search import Simulation


class OutOfReachError(Exception):
    """The budget does not cover the samples of these profiles."""

    def __init__(self, profiles: Sequence[Profile]) -> None:
        self.profiles = profiles


class SampleMoments(NamedTuple):
    """For each of some profiles: its samples' number, mean, and sum of squares about the mean."""

    counts: Floats
    means: Floats
    squares: Floats


class _Sampled:
    """One profile's samples, with a column for each strategy that it plays."""

    __slots__ = ("columns", "means", "payoffs", "simulations", "squares")

    def __init__(self, profile: Profile, simulations: list[Simulation]) -> None:
        self.columns = [column for column, count in enumerate(profile) if count]
        self.simulations = simulations
        self.payoffs = payoffs = np.array([each.payoffs for each in simulations])
        offsets = payoffs - payoffs[0]  # so that equal samples have exactly no spread
        mean_offset = offsets.sum(axis=0) / len(payoffs)
        self.means: list[float] = (payoffs[0] + mean_offset).tolist()
        self.squares: list[float] = np.square(offsets - mean_offset).sum(axis=0).tolist()

    def moments(self, column: int) -> tuple[int, float, float]:
        place = self.columns.index(column)
        return len(self.payoffs), self.means[place], self.squares[place]


class RoleSamples(dict[Profile, _Sampled]):
    """Samples by profile. Reading a profile that has none is an error."""

    def __init__(self, layout: Layout, source: Simulations, purpose: str) -> None:
        self.layout, self.source, self._purpose = layout, source, purpose
        self.size = 0

    def __missing__(self, profile: Profile) -> _Sampled:
        raise KeyError(f"[{describe(self.layout.counts(profile))}] has not been simulated")

    def count(self, profile: Profile) -> int:
        """The number of samples of a profile."""
        return len(self[profile].payoffs) if profile in self else 0

    def fill(self, plan: Mapping[Profile, int], budget: float) -> None:
        """Bring each profile up to its number of samples, or, if that would cost too much, none."""
        lacking = {
            one: numbers for one, n in plan.items() if (numbers := range(self.count(one), n))
        }
        named = zip(map(self.layout.counts, lacking), lacking.values(), strict=True)
        wanted = [(counts, number) for counts, numbers in named for number in numbers]
        if (played := self.source.numbered(self._purpose, wanted, budget)) is None:
            raise OutOfReachError(list(plan))
        self.size += len(played)
        new = iter(played)
        for profile, numbers in lacking.items():
            earlier = self[profile].simulations if numbers.start else []
            self[profile] = _Sampled(profile, [*earlier, *islice(new, len(numbers))])

    def moments(self, profiles: Sequence[Profile], column: int) -> SampleMoments:
        """Of the payoffs to the strategy in `column`, which each of the profiles must play."""
        return SampleMoments(*np.array([self[profile].moments(column) for profile in profiles]).T)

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
