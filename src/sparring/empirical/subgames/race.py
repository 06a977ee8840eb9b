"""The race to beat a candidate: strategies get more samples for as long as they might win."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.layout import Layout
from sparring.core.seeds import derive_seed
from sparring.empirical.subgames.gains import Gain, measured_gains, scouted_gains
from sparring.empirical.subgames.opponents import (
    Opponents,
    SampleSizes,
    deviation_plan,
    opponents_of,
)
from sparring.empirical.subgames.samples import RoleSamples

# In standard errors: a gain that is plain at a glance, and a loss so large that the error bars on
# it will stay below zero too.
_PLAIN, _HOPELESS = 3.0, 6.0
# A smaller gain counts when no more samples are to be had. That bar rises with each such final, or
# strategies that only tie would take turns to win by luck.
_FIRST_BAR, _BAR_STEP = 0.5, 0.25
_LIKELY = 1.0
_FIRST_DRAWS = 8
_FEWEST_TO_DISMISS = 24  # effective samples, before a strategy may be thought hopeless
_SAMPLES_A_PLAYER, _ENOUGH_FOR_ANY = 20, 5000


def samples_to_see_wins(layout: Layout) -> int:
    """The samples of a deviation in which even a prize for one of all the players turns up."""
    return min(_SAMPLES_A_PLAYER * sum(layout.role_sizes), _ENOUGH_FOR_ANY)


def efforts(samples: int) -> list[int]:
    """Rising limits on the samples of a profile, up to `samples`."""
    steps = [2, 8, *(2**power for power in range(5, samples.bit_length()))]
    return [*(step for step in steps if 1.5 * step <= samples), samples]


@dataclass(eq=False)
class Candidate:
    """An equilibrium among some strategies, and what is known of its deviations.

    `effort` is the most samples of a profile behind it. A gain within `slack` is only rounding,
    and `winners` are the columns of strategies that beat it. If it is `rationed`, the budget held
    its effort down.
    """

    mixtures: tuple[Floats, ...]
    effort: int = 1
    converged: bool = True
    slack: float = 0.0
    stable: bool | None = None
    gains: dict[int, Gain] = field(default_factory=dict)
    winners: list[int] = field(default_factory=list)
    confirmed: bool = False
    rationed: bool = False

    def doubt(self, layout: Layout) -> float:
        """The regret that its race suggests, on the high side; infinite before the race."""
        if len(self.gains) < len(layout.labels):
            return math.inf
        return layout.regret(np.array([self.gains[c].bound(1.0) for c in layout.columns.values()]))


class Race:
    """Sets the strategies outside a subgame against that subgame's equilibrium."""

    def __init__(
        self,
        candidate: Candidate,
        inside: list[int],
        samples: RoleSamples,
        simulate: Callable[[SampleSizes], None],
        seed: int,
    ) -> None:
        self._candidate, self._inside = candidate, set(inside)
        self._samples, self._simulate = samples, simulate
        layout = samples.layout
        self._roles = opponents_of(layout, candidate.mixtures)
        self._seeds = [derive_seed(seed, "scout", role) for role in layout.roles]
        self._outside = set(range(len(layout.labels))) - self._inside
        self._left = self._outside  # the rivals that may yet win

    def run(self, final: int | None, fewest: int) -> None:
        """Fill in the candidate's gains, and stop as soon as it has winners against it.

        Only a final leaves no deviation unsimulated. `final` is the number of earlier ones. No
        strategy is dismissed on fewer than `fewest` effective samples.
        """
        candidate, rivals = self._candidate, self._outside
        for draws in self._draws():
            self._scout(rivals, draws)
            if self._won(rivals, _PLAIN):
                return
            rivals = {one for one in rivals if not self._loses(one, _PLAIN, 0)}
        rivals = rivals if final is None else self._outside
        for effort in efforts(candidate.effort):
            self._measure(rivals, effort)
            if self._won(rivals, _PLAIN):
                return
            enough = max(fewest, _FEWEST_TO_DISMISS)
            rivals = {one for one in rivals if not self._loses(one, _HOPELESS, enough)}
        self._left = rivals
        if final is not None and not self._won(rivals, _FIRST_BAR + final * _BAR_STEP):
            candidate.confirmed = candidate.converged

    def settle_for_likely(self) -> None:
        """Let a rival win that is only likely to gain, where admitting it is the cheaper test."""
        self._won(self._left, _LIKELY)

    def cost(self, effort: int) -> int:
        """The new samples that it would take to go on to this effort."""
        plan = deviation_plan(self._roles, dict.fromkeys(self._inside | self._left, effort))
        return sum(max(samples - self._samples.count(one), 0) for one, samples in plan.items())

    def _draws(self) -> Iterator[int]:
        """Growing numbers of opponents to draw, while that costs much less than meeting all."""
        draws = _FIRST_DRAWS
        while 2 * draws <= min(len(role.probabilities) for role in self._roles):
            yield draws
            draws *= 2

    def _scout(self, rivals: set[int], draws: int) -> None:
        drawn = [
            role.draw(draws, seed) for role, seed in zip(self._roles, self._seeds, strict=True)
        ]
        meetings: list[tuple[Opponents, Ints]] = list(zip(self._roles, drawn, strict=True))
        self._simulate(
            {
                profile: 1
                for role, rows in meetings
                for column in self._entrants(role, rivals)
                for profile in role.profiles(column, rows)
            }
        )
        for role, rows in meetings:
            columns = self._entrants(role, rivals)
            self._candidate.gains |= scouted_gains(self._samples, role, columns, rows)

    def _measure(self, rivals: set[int], effort: int) -> None:
        self._simulate(deviation_plan(self._roles, dict.fromkeys(rivals, effort)))
        for role in self._roles:
            columns = self._entrants(role, rivals)
            self._candidate.gains |= measured_gains(self._samples, role, columns)

    def _entrants(self, role: Opponents, rivals: set[int]) -> list[int]:
        return [column for column in role.columns if column in rivals or column in self._inside]

    def _won(self, rivals: set[int], errors: float) -> bool:
        """Record each role's best rival, of those whose gain is this many errors above zero."""
        candidate, gains = self._candidate, self._candidate.gains
        for role in self._roles:
            known = sorted(rivals & gains.keys() & set(role.columns))
            if clear := [one for one in known if gains[one].bound(-errors) > candidate.slack]:
                candidate.winners.append(max(clear, key=lambda one: gains[one].mean))
        return bool(candidate.winners)

    def _loses(self, column: int, errors: float, fewest_samples: int) -> bool:
        gain = self._candidate.gains.get(column)
        return gain is not None and gain.samples >= fewest_samples and gain.bound(errors) < 0
