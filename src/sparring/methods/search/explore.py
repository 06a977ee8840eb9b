"""Finding every equilibrium that the dynamics lead to, on one budget.

A survey proposes starts. While profiles are few, each start is taken to an exact equilibrium of a
subgame. Otherwise each is followed by regressions. The budget only cuts the schedule short, so
that a larger one goes on from the simulations of a smaller.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.layout import Layout
from sparring.core.target import uniform_mixtures
from sparring.empirical.simulations import Simulations, payoff_rows
from sparring.empirical.subgames.race import samples_to_see_wins
from sparring.empirical.subgames.samples import RoleSamples
from sparring.empirical.survey import MOST_POINTS, End, FlowSurvey
from sparring.methods.search.approaches import Approaches
from sparring.methods.search.found import Found, distance
from sparring.methods.search.in_subgames import FEW_PLAYERS, FEW_PROFILES, InSubgames, most_profiles

_SURVEY_SHARE, _LARGEST_SURVEY = 1 / 3, 4000  # of the budget, and in simulations: the most at first
_SMALL_TABLE = 1200  # samples of all profiles, up to which a survey soon costs nothing more
_CORNERS_TRIED, _ROOM_FOR_CORNERS = 4, 1000  # starts if no survey fits; profiles that allow them
_FIRST_STAGE = 200  # simulations, which each later stage doubles
_REPEATED = 4  # profiles, to see whether there is noise
_ENOUGH = 0.01  # of a random mixture's regret: what the noise may leave if there is no budget
_FEWEST_WITHOUT_BUDGET, _MOST_WITHOUT_BUDGET = 2000, 100_000
_MOST_REDRAWN = 4  # times the budget: with `samples`, a draw may cost no new simulation


class Exploration:
    """Spends simulations on choosing, until `budget` are in use or more would tell little."""

    def __init__(
        self,
        layout: Layout,
        simulations: Simulations,
        budget: float,
        samples: int | None,
        announce: Callable[[Floats], None],
    ) -> None:
        self._layout, self._simulations = layout, simulations
        self._budget, self._samples, self._announce = budget, samples, announce
        self.choosing = RoleSamples(layout, simulations, "choose")
        self.survey = FlowSurvey(layout, self._simulate, simulations.seed)
        self._draws = 0
        self._exhausted = False

    def findings(self, starts: Sequence[Floats] = ()) -> list[Found]:
        """The equilibria found from the survey's starts, and from these."""
        self._grow_survey(self.survey.fewest_points)
        if len(ends := self.survey.ends()) > 1:
            self._grow_survey(2 * self.survey.fewest_points)
            ends = self.survey.ends()
        limit = self._subgame_limit()
        subgames = InSubgames(self.choosing, self._budget, self._samples, limit, self._announce)
        firsts = [end.target for end in ends]
        if not self.survey.points and sum(self._layout.role_sizes) <= FEW_PLAYERS:
            firsts = list(self.survey.corners[: _CORNERS_TRIED if limit > _ROOM_FOR_CORNERS else 1])
        found = subgames.findings([*firsts, *starts]) or self._approached(ends, starts, subgames)
        self._tell_basins(found)
        return found

    def _approached(
        self, ends: list[End], starts: Sequence[Floats], subgames: InSubgames
    ) -> list[Found]:
        """Draw profiles in stages. Subgames take over if the supports prove small enough."""
        approaches = Approaches(self._layout, self._simulations.seed)
        # With one end there is no basin to leave, and the survey's zeros are not to be trusted.
        uniform = np.concatenate(uniform_mixtures(self._layout.shape))
        approaches.begin(ends[0].target if len(ends) > 1 else (ends[0].target + uniform) / 2)
        for start in starts:
            approaches.begin(start)
        while True:
            until = max(2 * self._draws, _FIRST_STAGE)
            while self._draws < until and not self._exhausted:
                self._announce(approaches.advance(self._simulate))
            if self._exhausted or self._is_enough(approaches):
                return approaches.findings()
            self.survey.grow(int(_survey_part(self._draws) / self.survey.cost))
            approaches.follow(self.survey.ends())
            if approaches.settled and (found := subgames.findings(approaches.answers)):
                return found

    def _simulate(self, counts: Ints) -> Floats:
        profiles = [self._layout.counts(row) for row in counts.tolist()]
        played = self._simulations.draw("choose", profiles, self._budget, self._samples)
        self._draws += len(played)
        self._exhausted |= len(played) < len(counts)
        return payoff_rows(self._layout, counts, played)

    def _grow_survey(self, points: int) -> None:
        """A small budget is better spent on one equilibrium than on a survey."""
        allowed = min(_SURVEY_SHARE * self._budget, _LARGEST_SURVEY)
        affordable = int(min(points, allowed / self.survey.cost))
        if self._layout.profiles_total * (self._samples or math.inf) <= min(allowed, _SMALL_TABLE):
            self.survey.grow(points)
        elif affordable >= self.survey.fewest_points:
            self.survey.grow(affordable)

    def _subgame_limit(self) -> float:
        noiseless = self._samples == 1 or (self._samples is None and self._is_noiseless())
        return most_profiles(self._layout, self._budget, self._samples, noiseless)

    def _is_noiseless(self) -> bool:
        """Whether a few profiles pay the same again. The race still allows for a rare win."""
        earlier = list(self._simulations.used.values())[-_REPEATED:]
        again = self._simulations.draw("choose", [each.counts for each in earlier], self._budget)
        return bool(again) and [each.payoffs for each in again] == [e.payoffs for e in earlier]

    def _is_enough(self, approaches: Approaches) -> bool:
        if self._budget < math.inf:
            return self._draws >= _MOST_REDRAWN * self._budget
        if self._draws >= _MOST_WITHOUT_BUDGET:
            return True
        if self._draws < max(_FEWEST_WITHOUT_BUDGET, samples_to_see_wins(self._layout)):
            return False
        leader = approaches.leader
        best = leader.best if leader.settled else None
        return best is not None and best.expected_regret <= _ENOUGH * self.survey.typical_regret()

    def _tell_basins(self, found: list[Found]) -> None:
        if self.survey.points < self.survey.fewest_points:
            return
        reached = [each for each in found if each.origins or each.stable] or found
        if len(reached) > 1 and found[0].model is None:
            small = self._layout.profiles_total <= FEW_PROFILES
            self._grow_survey(MOST_POINTS if small else 3 * self.survey.fewest_points)
        shares = dict.fromkeys(found, 0.0)
        for end in self.survey.ends() if len(reached) > 1 else [End(reached[0].target, 1.0)]:
            nearest = min(reached, key=lambda one: distance(end.target, [one.target, *one.origins]))
            shares[nearest] += end.basin
        for each, share in shares.items():
            each.basin = round(share, 2)


def _survey_part(draws: int) -> float:
    """Of so many simulations: nearly a third of the first few hundred, and little of the rest."""
    return min(0.3 * draws, 150 + 0.04 * draws)
