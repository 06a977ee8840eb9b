"""How a league's rival profiles have fared against the mean of its late snapshots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.gains import Gains

_KEY, _HEAT = "standings", "heat"
RIVALS = ("target", "greedy")
_SHARES = (0.05, 0.4)  # of a round's steps that go to responses: the least and the most
_FADING = 0.5  # the weight of earlier evidence, against that of the latest round
_CIRCLING = 0.4  # a gain, in standard deviations of the payoff for each player
_MOST_HEAT = 4.0


class Lead(NamedTuple):
    """How much less responses gain over a rival than over the late mean, and the error of that."""

    mean: float = 0.0
    error: float = 0.0


@dataclass(frozen=True)
class Standings:
    """The evidence so far, with the responses' share of a round and the learner's `heat`.

    The heat is a factor on the learner's temperature.
    """

    leads: dict[str, Lead] = field(default_factory=lambda: dict.fromkeys(RIVALS, Lead()))
    response_share: float = _SHARES[0]
    heat: float = 1.0

    def after(self, rival: str, over_rival: Gains, over_late: Gains) -> Self:
        """The standings once both profiles have been challenged again.

        While the target, which holds responses, is clearly the less exploitable, responses are what
        lowers the gains, and their share doubles. Otherwise it halves.
        """
        old = self.leads[rival]
        lead = Lead(
            _FADING * old.mean + over_late.total - over_rival.total,
            math.hypot(_FADING * old.error, over_late.error, over_rival.error),
        )
        share = self.response_share
        if rival == "target":
            share = float(np.clip(share * (2 if lead.mean > 2 * lead.error else 0.5), *_SHARES))
        return replace(self, leads=self.leads | {rival: lead}, response_share=share)

    def damped(self, over_late: Gains, spread: float) -> Self:
        """Twice the heat, if the learner is so exploitable that it is likely to be circling.

        `spread` is the sum of the standard deviations of the players' payoffs.
        """
        circling = over_late.interval[0] > _CIRCLING * spread
        return replace(self, heat=min(2 * self.heat, _MOST_HEAT)) if circling else self

    def finalists(self) -> list[str]:
        """Both means of snapshots, and the best of the rivals that have not fallen behind."""
        close = [name for name, lead in self.leads.items() if lead.mean > -lead.error]
        return ["late", "long", *sorted(close, key=lambda name: -self.leads[name].mean)[:1]]

    @staticmethod
    def winner(names: Sequence[str], gains: Sequence[Gains]) -> int:
        """The place of the least exploitable. A rival must win by a standard error.

        A rival holds pure strategies, whose weaknesses a brief response may miss but a long one
        will not.
        """
        margins = [math.sqrt(2) * (name in RIVALS) for name in names]
        pairs = zip(gains, margins, strict=True)
        return int(np.argmin([sum(each.means) + margin * each.error for each, margin in pairs]))

    def to_arrays(self) -> Arrays:
        numbers = [*np.ravel([self.leads[rival] for rival in RIVALS]), self.response_share]
        return {_KEY: np.array(numbers), _HEAT: np.array(self.heat)}

    @classmethod
    def within(cls, carried: Arrays) -> Self:
        """The standings among a round's carried arrays, or new ones."""
        if _KEY not in carried:
            return cls()
        *numbers, share = carried[_KEY].tolist()
        leads = dict(zip(RIVALS, map(Lead, numbers[::2], numbers[1::2]), strict=True))
        return cls(leads, share, float(carried.get(_HEAT, 1.0)))

    @staticmethod
    def without(carried: Arrays) -> Arrays:
        """The other carried arrays."""
        return {name: array for name, array in carried.items() if name not in (_KEY, _HEAT)}
