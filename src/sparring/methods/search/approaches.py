"""Closing in on several equilibria by drawn profiles: each start has its approach."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.layout import Layout
from sparring.core.seeds import derive_seed
from sparring.empirical.survey import End, Simulate
from sparring.methods.search.approach import Approach
from sparring.methods.search.found import Found, distance

_MOST_APPROACHES = 12
_MOST_JOINED = 3  # stable equilibria, between each two of which an unstable one is sought
_RIVALS_SHARE = 0.25  # of what the leading equilibrium gets: each other, and half of all others
_NEW_END = 0.15  # in any probability, from every approach
_AHEAD = 0.5  # standard errors of each, by which more welfare takes the lead


class Approaches:
    """Shares the simulations among the approaches, and merges those that meet."""

    def __init__(self, layout: Layout, seed: int) -> None:
        self._layout, self._seed = layout, seed
        self._all: list[Approach] = []
        self._joined: set[tuple[Approach, Approach]] = set()
        self._begun = 0

    @property
    def settled(self) -> bool:
        """Whether all of them have."""
        return all(each.settled for each in self._all)

    @property
    def answers(self) -> list[Floats]:
        """Those so far."""
        return [each.answer for each in self._all]

    @property
    def leader(self) -> Approach:
        """The one that will be listed first: the best known, unless another has more welfare."""
        surest = self._surest
        better = [one for one in self._stable if one.welfare(-_AHEAD) > surest.welfare(_AHEAD)]
        return max(better, key=lambda each: each.welfare(0), default=surest)

    def begin(self, start: Floats, uphill: Floats | None = None) -> None:
        """Add an approach."""
        seed = derive_seed(self._seed, "approach", self._begun)
        self._all.append(Approach(self._layout, start, seed, uphill))
        self._begun += 1

    def follow(self, ends: Sequence[End]) -> None:
        """Begin an approach at each end, unless one is already closer to it than to any other.

        Between two stable equilibria, begin one to the unstable equilibrium that parts them.
        """
        paths = [[each.target, *each.origins] for each in self._flowing]
        distances = np.array([[distance(end.target, path) for end in ends] for path in paths])
        taken = set(distances.argmin(axis=1).tolist())
        for place, end in enumerate(ends):
            new = place not in taken and distances[:, place].min() > _NEW_END
            if new and len(self._all) < _MOST_APPROACHES:
                self.begin(end.target)
        for pair in combinations(self._stable[:_MOST_JOINED], 2):
            if pair not in self._joined and len(self._all) < _MOST_APPROACHES:
                self._joined.add(pair)
                first, second = (each.answer for each in pair)
                self.begin((first + second) / 2, first - second)

    def advance(self, simulate: Simulate) -> Floats:
        """Make a round of the approach that is furthest behind its share, and give its target."""
        leader, rivals = self.leader, min(_RIVALS_SHARE, 2 * _RIVALS_SHARE / len(self._all))
        moving = min(self._all, key=lambda each: each.spent / (1 if each is leader else rivals))
        moving.advance(simulate)
        for other in self._all:
            younger, older = sorted((moving, other), key=lambda each: each.spent)
            if other is not moving and older.is_met_by(younger):
                older.origins += younger.origins
                self._all.remove(younger)
                break
        return moving.target

    def findings(self) -> list[Found]:
        """The leader first, and then all others that have come to rest."""
        resting = [each for each in self._all if each.settled or (each.best and each.best.arrived)]
        return [_found(each) for each in dict.fromkeys([self.leader, self._surest, *resting])]

    @property
    def _flowing(self) -> list[Approach]:
        """Those that follow the dynamics, and do not go uphill."""
        return [each for each in self._all if each.origins]

    @property
    def _stable(self) -> list[Approach]:
        return [each for each in self._all if each.settled and each.stable]

    @property
    def _surest(self) -> Approach:
        return min(self._flowing, key=lambda each: each.noise_regret / math.sqrt(each.spent + 1))


def _found(approach: Approach) -> Found:
    model = best.model if (best := approach.best) else None
    return Found(
        approach.answer, approach.origins, approach.stable, model=model, spent=approach.spent
    )
