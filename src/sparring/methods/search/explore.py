"""Finding every equilibrium that the dynamics lead to, on one budget.

A survey proposes starts. While profiles are few, each start is taken to an exact equilibrium of a
subgame. Otherwise each is followed by regressions, and those that meet are merged. The budget only
cuts the schedule short, so that a larger one goes on from the simulations of a smaller.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.layout import Layout, Profile
from sparring.core.seeds import derive_seed
from sparring.core.target import uniform_mixtures
from sparring.empirical.linear import LinearGame
from sparring.empirical.simulations import Simulations, payoff_rows
from sparring.empirical.subgames.opponents import divided, support_of
from sparring.empirical.subgames.race import Candidate, samples_to_see_wins
from sparring.empirical.subgames.samples import OutOfReachError, RoleSamples
from sparring.empirical.subgames.search import SubgameSearch, TooManyProfilesError, profiles_needed
from sparring.empirical.survey import MOST_POINTS, End, FlowSurvey
from sparring.methods.search.approach import Approach
from sparring.solvers.all_equilibria import many_starts

_FEW_PLAYERS, _FEW_PROFILES = 8, 300
_MOST_NOISY_PROFILES, _MOST_EXACT_PROFILES = 8000, 100_000  # of a subgame with its deviations
_MOST_APPROACHES, _NEWTON_STARTS = 12, 40
_LARGEST_SURVEY, _CORNERS_TRIED = 4000, 4  # simulations; and the starts if no survey fits
_RIVALS_SHARE = 0.25  # of what the leading equilibrium gets: each other, and half of all others
_ENOUGH = 0.01  # of a random mixture's regret: what the noise may leave if there is no budget
_MOST_WITHOUT_BUDGET = 100_000
_SAME = 0.03  # in any probability, between equilibria of subgames


@dataclass(eq=False)
class Found:
    """An equilibrium that is yet to be checked, with the `candidate` or the `model` behind it."""

    target: Floats
    origins: list[Floats]
    """The starts that led to it."""
    stable: bool | None = None
    basin: float | None = None
    candidate: Candidate | None = None
    model: LinearGame | None = None
    spent: int = 0
    reason: str | None = None
    """Why its subgame search did not confirm it."""
    wanted: Sequence[Profile] = ()
    """The profiles of the step that the budget did not cover."""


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
        self._approaches: list[Approach] = []
        self._joined: set[tuple[Approach, Approach]] = set()
        self._draws = self._begun = 0
        self._exhausted = False

    def findings(self, starts: Sequence[Floats] = ()) -> list[Found]:
        """The equilibria found from the survey's starts, and from these."""
        self._grow_survey(self.survey.fewest_points)
        if len(ends := self.survey.ends()) > 1:
            self._grow_survey(2 * self.survey.fewest_points)
            ends = self.survey.ends()
        limit = self._subgame_limit()
        firsts = [end.target for end in ends]
        if not self.survey.points and sum(self._layout.role_sizes) <= _FEW_PLAYERS:
            firsts = list(self.survey.corners[: _CORNERS_TRIED if limit > 1000 else 1])
        found, limit = self._in_subgames([*firsts, *starts], limit)
        # With one end there is no basin to leave, and the survey's zeros are not to be trusted.
        uniform = np.concatenate(uniform_mixtures(self._layout.shape))
        self._begin(ends[0].target if len(ends) > 1 else (ends[0].target + uniform) / 2)
        for start in starts:
            self._begin(start)
        while not found:
            self._advance(until=max(2 * self._draws, 200))
            if self._exhausted or self._is_enough():
                found = self._approached()
                break
            share = min(0.3 * self._draws, 150 + 0.04 * self._draws)
            self.survey.grow(int(share / self.survey.cost))
            self._follow(self.survey.ends())
            if all(each.settled for each in self._approaches):
                found, limit = self._in_subgames([a.support for a in self._approaches], limit)
        self._tell_basins(found)
        return found

    def _simulate(self, counts: Ints) -> Floats:
        profiles = [self._layout.counts(row) for row in counts.tolist()]
        played = self._simulations.draw("choose", profiles, self._budget, self._samples)
        self._draws += len(played)
        self._exhausted |= len(played) < len(counts)
        return payoff_rows(self._layout, counts, played)

    def _grow_survey(self, points: int) -> None:
        """A small budget is better spent on one equilibrium than on a survey."""
        affordable = int(min(points, min(self._budget / 3, _LARGEST_SURVEY) / self.survey.cost))
        if self._layout.profiles_total * (self._samples or math.inf) <= min(
            self._budget / 3, _FEW_PROFILES * 4
        ):
            self.survey.grow(points)  # which soon draws only what it has simulated
        elif affordable >= self.survey.fewest_points:
            self.survey.grow(affordable)

    def _subgame_limit(self) -> float:
        """The most profiles of a subgame with its deviations, for which a table beats drawing."""
        layout = self._layout
        if self._samples == 1 or (self._samples is None and self._is_noiseless()):
            return min(_MOST_EXACT_PROFILES, self._budget / 2)
        small = layout.profiles_total <= _FEW_PROFILES and (
            self._samples or self._budget == math.inf
        )
        if small or sum(layout.role_sizes) <= _FEW_PLAYERS:
            return min(_MOST_NOISY_PROFILES, self._budget / min(2 * (self._samples or 8), 16))
        return 0

    def _is_noiseless(self) -> bool:
        """Whether a few profiles pay the same again. The race still allows for a rare win."""
        earlier = list(self._simulations.used.values())[-4:]
        again = self._simulations.draw("choose", [each.counts for each in earlier], self._budget)
        return bool(again) and [each.payoffs for each in again] == [e.payoffs for e in earlier]

    def _in_subgames(self, starts: list[Floats], limit: float) -> tuple[list[Found], float]:
        """An equilibrium from each start, or none; and the limit for the next try."""
        layout = self._layout
        if max(profiles_needed(layout, start) for start in starts) > limit:
            return [], limit
        found: list[Found] = []
        try:
            for place, start in enumerate(starts):
                parts = min(len(starts) - place, 2) + 0.25 * (len(starts) > 1)
                _add(found, self._in_subgame(start, parts, limit))
        except TooManyProfilesError:
            return [], 0
        others = self._unstable_starts(found, limit)
        for place, start in enumerate(others):
            with suppress(TooManyProfilesError):
                finding = self._in_subgame(start, len(others) - place, limit)
                if finding.candidate and (finding.reason is None or finding.stable is False):
                    _add(found, replace(finding, origins=[]))
        return found, limit

    def _unstable_starts(self, found: list[Found], limit: float) -> list[Floats]:
        """The other equilibria of a small game, or of the subgame that those found span."""
        layout = self._layout
        spanned = np.sum([each.target for each in found], axis=0) > 0
        if layout.profiles_total <= min(_FEW_PROFILES, limit):
            spanned[:] = True
        elif len(found) == 1 or profiles_needed(layout, spanned * 1.0) > min(
            limit, 10 * _FEW_PROFILES
        ):
            return []
        support = support_of([spanned[span] for span in layout.spans])
        profiles = map(tuple, divided(layout, support, layout.role_sizes).tolist())
        try:
            self.choosing.fill(dict.fromkeys(profiles, min(self._samples or 4, 4)), self._budget)
        except OutOfReachError:
            return []
        starts = []
        for each in many_starts(self.choosing.subgame(support), starts=_NEWTON_STARTS):
            start = np.zeros(len(spanned))
            start[spanned] = np.concatenate(each.mixtures)
            if min(np.abs(start - known.target).max() for known in found) > _SAME:
                starts.append(start)
        return starts if self._samples == 1 else starts[:_MOST_APPROACHES]

    def _in_subgame(self, start: Floats, parts: float, limit: float) -> Found:
        """It may spend one of so many `parts` of what is left of the budget."""
        budget = len(self._simulations) + (self._budget - len(self._simulations)) / parts
        search = SubgameSearch(self.choosing, budget, limit, self._simulations.seed)
        seen, reason = [], None
        wanted: Sequence[Profile] = ()
        try:
            for best in search.candidates(start, self._samples):
                seen.append(best)
                self._announce(np.concatenate(best.mixtures))
            if not best.confirmed:
                reason = "no equilibrium of its last subgame was found"
        except OutOfReachError as stop:
            reason, wanted = "the budget does not cover its next step", stop.profiles
            if not seen:
                return Found(start, [start], reason=reason, wanted=wanted)
            best = min(reversed(seen), key=lambda each: each.doubt(self._layout))
        target = np.concatenate(best.mixtures)
        return Found(target, [start], best.stable, candidate=best, reason=reason, wanted=wanted)

    def _begin(self, start: Floats, uphill: Floats | None = None) -> None:
        seed = derive_seed(self._simulations.seed, "approach", self._begun)
        self._approaches.append(Approach(self._layout, start, seed, uphill))
        self._begun += 1

    def _follow(self, ends: list[End]) -> None:
        """Begin an approach at each end, unless one is already closer to it than to any other.

        Between two stable equilibria, begin one to the unstable equilibrium that parts them.
        """
        flowing = [each for each in self._approaches if each.origins]
        distances = np.array([[_distance(end.target, each) for end in ends] for each in flowing])
        taken = set(distances.argmin(axis=1).tolist())
        for place, end in enumerate(ends):
            new = place not in taken and distances[:, place].min() > 0.15
            if new and len(self._approaches) < _MOST_APPROACHES:
                self._begin(end.target)
        stable = [each for each in self._approaches if each.settled and each.stable]
        for pair in combinations(stable[:3], 2):
            if pair not in self._joined and len(self._approaches) < _MOST_APPROACHES:
                self._joined.add(pair)
                first, second = (each.support for each in pair)
                self._begin((first + second) / 2, first - second)

    def _advance(self, until: int) -> None:
        while self._draws < until and not self._exhausted:
            leader = self._leader()
            rivals = min(_RIVALS_SHARE, 2 * _RIVALS_SHARE / len(self._approaches))
            moving = min(self._approaches, key=lambda a: a.spent / (1 if a is leader else rivals))
            moving.advance(self._simulate)
            self._announce(moving.target)
            for other in self._approaches:
                younger, older = sorted((moving, other), key=lambda each: each.spent)
                if other is not moving and older.is_met_by(younger):
                    older.origins += younger.origins
                    self._approaches.remove(younger)
                    break

    def _leader(self) -> Approach:
        """The one that will be listed first: the best known, unless another has more welfare."""
        surest = self._surest()
        settled = [each for each in self._approaches if each.settled and each.stable]
        better = [each for each in settled if each.welfare(-0.5) > surest.welfare(0.5)]
        return max(better, key=lambda each: each.welfare(0), default=surest)

    def _surest(self) -> Approach:
        flowing = [each for each in self._approaches if each.origins]
        return min(flowing, key=lambda each: each.noise_regret / math.sqrt(each.spent + 1))

    def _is_enough(self) -> bool:
        if self._draws >= (_MOST_WITHOUT_BUDGET if self._budget == math.inf else 4 * self._budget):
            return True
        if self._budget < math.inf or self._draws < max(2000, samples_to_see_wins(self._layout)):
            return False
        leader = self._leader()
        return leader.settled and leader.expected_regret() <= _ENOUGH * self.survey.typical_regret()

    def _approached(self) -> list[Found]:
        leader = self._leader()
        kept = dict.fromkeys([leader, self._surest(), *(a for a in self._approaches if a.settled)])
        return [
            Found(each.support, each.origins, each.stable, model=each.model, spent=each.spent)
            for each in kept
        ]

    def _tell_basins(self, found: list[Found]) -> None:
        if self.survey.points < self.survey.fewest_points:
            return
        reached = [each for each in found if each.origins or each.stable] or found
        if len(reached) > 1 and found[0].model is None:
            small = self._layout.profiles_total <= _FEW_PROFILES
            self._grow_survey(MOST_POINTS if small else 3 * self.survey.fewest_points)
        shares = dict.fromkeys(found, 0.0)
        for end in self.survey.ends() if len(reached) > 1 else [End(reached[0].target, 1.0)]:
            shares[min(reached, key=lambda each: _distance(end.target, each))] += end.basin
        for each, share in shares.items():
            each.basin = round(share, 2)


def _add(found: list[Found], finding: Found) -> None:
    """List it, unless it is one that is listed already."""
    for each in found:
        if np.abs(each.target - finding.target).max() < _SAME:
            each.origins += finding.origins
            return
    found.append(finding)


def _distance(point: Floats, found: Approach | Found) -> float:
    """To where it is, or to any start that led there."""
    return float(np.abs(np.array([found.target, *found.origins]) - point).max(axis=1).min())
