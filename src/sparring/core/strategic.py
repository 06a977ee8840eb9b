"""What a solver can ask of any game in strategic form, however its payoffs are stored."""

from abc import ABC, abstractmethod

import numpy as np

from sparring.core.arrays import Floats, Mixtures
from sparring.core.target import Target


class StrategicGame(ABC):
    """A finite game whose players fall into roles. The players of a role share one mixture.

    In an ordinary game each player is a role of size one.
    """

    strategies: tuple[tuple[str, ...], ...]
    """The names of each role's strategies."""

    roles: tuple[str, ...]
    """The name of each role."""

    role_sizes: tuple[int, ...]
    """The number of players in each role."""

    shared: bool = False
    """Whether all the roles draw on one population, and so must get the same mixture."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of strategies of each role."""
        return tuple(len(names) for names in self.strategies)

    @property
    def players(self) -> int:
        """The number of players in all."""
        return sum(self.role_sizes)

    @property
    def constant_sum(self) -> bool:
        """Whether the payoffs are known to add up to the same in every profile."""
        return False

    @property
    @abstractmethod
    def payoff_range(self) -> float:
        """The widest gap between two payoffs of one player."""

    @abstractmethod
    def deviation_payoffs(self, mixtures: Mixtures) -> list[Floats]:
        """For each role, what a player gets from each strategy while all others mix."""

    @abstractmethod
    def deviation_jacobian(self, mixtures: Mixtures) -> Floats:
        """The derivative of the concatenated deviation payoffs by the concatenated mixtures.

        Exact along directions in which each mixture keeps its sum.
        """

    def values(self, target: Target) -> Floats:
        """The expected payoff of a player of each role."""
        deviations = self.deviation_payoffs(target.mixtures)
        return np.array([mix @ row for mix, row in zip(target.mixtures, deviations, strict=True)])

    def gains(self, target: Target) -> Floats:
        """What a player of each role gains by its best deviation."""
        pairs = zip(target.mixtures, self.deviation_payoffs(target.mixtures), strict=True)
        return np.array([mix @ (row.max() - row) for mix, row in pairs])

    def regret(self, target: Target | Mixtures) -> float:
        """The sum of all players' gains: NashConv, or for a joint target the CCE gap."""
        if not isinstance(target, Target):
            target = Target(tuple(target))
        return float(self.gains(target) @ np.array(self.role_sizes))
