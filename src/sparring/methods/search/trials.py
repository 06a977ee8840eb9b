"""Simulations among strategies whose names are made as they are needed."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.families import Family, member_of
from sparring.core.seeds import derive_seed
from sparring.empirical.simulations import Simulations
from sparring.methods.search.result import NamedMixtures
from sparring.oracles.cloud import SHARING_LUCK, Draws, Member
from sparring.oracles.tune import STARTS, tuned_response
from sparring.runtime.store.search import Simulation

Seating: TypeAlias = dict[str, list[str]]
"""The strategy in each seat of each role."""


class Trials:
    """Plays seatings in groups that share their luck, if the simulator takes a seed.

    The simulator is told the strategies in the order of their seats. So the first seat of a role
    has the same luck throughout a group, whatever it plays.
    """

    def __init__(
        self,
        simulations: Simulations,
        players: Mapping[str, int],
        families: Mapping[str, Sequence[Family]],
        plan: str,
    ) -> None:
        self.simulations, self.players, self.families = simulations, players, families
        self.rng = np.random.default_rng(derive_seed(simulations.seed, plan))
        self._plan = plan

    def play(self, purpose: str, seatings: Sequence[Seating], group: int) -> list[Simulation]:
        """Simulate each seating once."""
        profiles = [{role: dict(Counter(own)) for role, own in each.items()} for each in seatings]
        return self.simulations.in_groups(f"{purpose} {self._plan}", profiles, group)

    def seatings(self, mixtures: NamedMixtures, count: int) -> list[Seating]:
        """With every player drawing from its role's mixture."""
        by_role = [
            np.array(list(mixtures[role]), object)[
                self.rng.choice(len(mixtures[role]), (count, size), p=list(mixtures[role].values()))
            ].tolist()
            for role, size in self.players.items()
        ]
        return [dict(zip(self.players, seats, strict=True)) for seats in zip(*by_role, strict=True)]

    def deviations(
        self, purpose: str, mixtures: NamedMixtures, role: str, names: Sequence[str], group: int
    ) -> Floats:
        """The payoff of each name, against opponents who are drawn once for each group."""
        opponents = self.seatings(mixtures, len(names) // group)
        seatings = [seated(opponents[k // group], role, name) for k, name in enumerate(names)]
        played = self.play(purpose, seatings, group)
        return np.array([paid(each)[role][name] for each, name in zip(played, names, strict=True)])

    def response(
        self, mixtures: NamedMixtures, role: str, simulations: int, hints: Sequence[str] = ()
    ) -> Member:
        """The oracle's response of one role. It begins near the role's own play, and the hints."""
        families = self.families[role]

        def payoffs_of(draws: Draws) -> Floats:
            names = self.names(role, draws)
            return self.deviations("respond", mixtures, role, names, SHARING_LUCK)

        starts = self.members(role, [*hints, *self.sample(mixtures[role], STARTS)])
        boxes = [family.box for family in families]
        return tuned_response(boxes, starts, payoffs_of, simulations, self.rng)

    def sample(self, mixture: Mapping[str, float], count: int) -> list[str]:
        """Different names, each as likely as its weight."""
        names, weights = list(mixture), np.array(list(mixture.values()), float)
        count = min(count, int(np.count_nonzero(weights)))
        chosen = self.rng.choice(len(names), count, replace=False, p=weights / weights.sum())
        return [names[index] for index in chosen]

    def members(self, role: str, names: Iterable[str]) -> list[Member]:
        """The family and numbers of each name, but for those that are no longer listed."""
        return [found for name in names if (found := member_of(self.families[role], name))]

    def name(self, role: str, member: Member) -> str:
        """With enough digits to tell apart ten thousand places in each range."""
        family = self.families[role][member[0]]
        box = family.box
        return family.names(box.rounded(np.array([member[1]]), (box.high - box.low) / 1e4))[0]

    def names(self, role: str, draws: Draws) -> list[str]:
        """With enough digits that rounding is small beside the spread of the draws."""
        names = np.empty(len(draws.families), object)
        for index, family in enumerate(self.families[role]):
            if len(numbers := draws.numbers[index]):
                box = family.box
                spread = np.maximum(numbers.std(axis=0), 1e-3 * (box.high - box.low))
                names[draws.families == index] = family.names(box.rounded(numbers, spread / 300))
        return list(names)


def seated(seating: Seating, role: str, name: str) -> Seating:
    """The same seating, but for the first player of a role."""
    return seating | {role: [name, *seating[role][1:]]}


def paid(simulation: Simulation) -> dict[str, dict[str, float]]:
    """The payoff of each strategy that was played, by role."""
    payoffs = iter(simulation.payoffs)
    return {role: {name: next(payoffs) for name in own} for role, own in simulation.counts.items()}
