"""Role-symmetric games in which only some profiles have payoffs."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from sparring.core.arrays import Floats, Ints, Mixtures
from sparring.core.layout import Layout, Profile, Support
from sparring.core.roles import RoleSymmetricGame, check_profiles
from sparring.core.strategic import StrategicGame
from sparring.core.target import Target


class PartialGame(StrategicGame):
    """As `RoleSymmetricGame`, but profiles may be missing. Sets of strategies are their columns."""

    def __init__(self, layout: Layout, profiles: Ints, payoffs: Floats) -> None:
        check_profiles(layout, profiles)
        self.layout, self.profiles = layout, profiles
        self.roles, self.role_sizes = layout.roles, layout.role_sizes
        self.strategies = layout.strategies
        self.profile_payoffs: Floats = np.where(profiles > 0, payoffs, 0.0)
        self._known = set(map(tuple, profiles.tolist()))

    @cached_property
    def payoff_range(self) -> float:
        """The widest gap between two known payoffs of one player."""
        known = (self.profile_payoffs[:, at][self.profiles[:, at] > 0] for at in self.layout.spans)
        return max(float(np.ptp(payoffs)) for payoffs in known)

    def support(self, columns: Collection[int]) -> Support:
        """Each role's share of some strategies."""
        return tuple(
            tuple(at - span.start for at in range(span.start, span.stop) if at in columns)
            for span in self.layout.spans
        )

    def subgame(self, columns: Collection[int]) -> RoleSymmetricGame:
        """The game among some strategies, of which no profile is missing."""
        kept = sorted(columns)
        cells = np.ix_(self.profiles[:, kept].sum(axis=1) == self.players, kept)
        layout = self.layout.restricted(self.support(kept))
        return RoleSymmetricGame(layout, self.profiles[cells], self.profile_payoffs[cells])

    def missing(self, columns: Collection[int], deviation: int | None = None) -> Iterator[Profile]:
        """The profiles among some strategies that have no payoffs. One player may deviate."""
        layout, kept = self.layout, sorted(columns)
        deviator = [0] * len(layout.labels)
        if deviation is not None:
            deviator[deviation] = 1
        pairs = list(zip(layout.role_sizes, layout.spans, strict=True))
        sizes = tuple(size - sum(deviator[span]) for size, span in pairs)
        others = replace(layout.restricted(self.support(columns)), role_sizes=sizes)
        for counts in others.profiles() if all(others.shape) else ():
            profile = deviator.copy()
            for column, count in zip(kept, counts, strict=True):
                profile[column] += count
            if tuple(profile) not in self._known:
                yield tuple(profile)

    def deviation_payoffs(self, mixtures: Mixtures) -> list[Floats]:
        """For each role, what a player gets from each strategy, or NaN if a profile is missing."""
        chances = meeting_chances(self.layout, self.profiles, mixtures)
        payoffs = (chances * self.profile_payoffs).sum(axis=0)
        played = np.flatnonzero(np.concatenate(mixtures)).tolist()
        payoffs[[any(self.missing(played, column)) for column in range(len(payoffs))]] = np.nan
        return [payoffs[span] for span in self.layout.spans]

    def deviation_jacobian(self, mixtures: Mixtures) -> Floats:
        raise NotImplementedError("Solvers take a subgame that lacks no profile.")

    def values(self, target: Target) -> Floats:
        pairs = zip(target.mixtures, self.deviation_payoffs(target.mixtures), strict=True)
        return np.array([mix[mix > 0] @ row[mix > 0] for mix, row in pairs])


def game_by_counts(
    layout: Layout, profiles: Ints, payoffs: Floats
) -> RoleSymmetricGame | PartialGame:
    kind = PartialGame if 0 < len(profiles) < layout.profiles_total else RoleSymmetricGame
    return kind(layout, profiles, payoffs)


def meeting_chances(layout: Layout, profiles: Ints, mixtures: Mixtures) -> Floats:
    """By profile and strategy, the chance that a player of it meets the rest of that profile."""
    from scipy.special import gammaln, xlogy

    shares, chances = np.concatenate(mixtures), np.zeros(profiles.shape)
    for size, span in zip(layout.role_sizes, layout.spans, strict=True):
        log_orders = gammaln(np.add(layout.role_sizes, 1)).sum() - np.log(size)
        for column in range(span.start, span.stop):
            played = profiles[:, column] > 0
            others = profiles[played]
            others[:, column] -= 1
            logs = (xlogy(others, shares) - gammaln(others + 1)).sum(axis=1)
            chances[played, column] = np.exp(log_orders + logs)
    return chances
