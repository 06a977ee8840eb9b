"""Closing in on several equilibria while profiles are few: each start has its subgame search."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.layout import Layout
from sparring.empirical.subgames.opponents import divided, support_of
from sparring.empirical.subgames.race import Candidate
from sparring.empirical.subgames.samples import OutOfReachError, RoleSamples
from sparring.empirical.subgames.search import SubgameSearch, TooManyProfilesError, profiles_needed
from sparring.methods.search.found import Found, distance
from sparring.solvers.all_equilibria import many_starts

FEW_PLAYERS, FEW_PROFILES = 8, 300
_MOST_NOISY_PROFILES, _MOST_EXACT_PROFILES = 8000, 100_000  # of a subgame with its deviations
_MOST_SPANNED = 3000  # profiles of the subgame in which unstable equilibria are sought
_USUAL_SAMPLES, _SCANNING_SAMPLES = 8, 4  # of a profile: in a subgame search, and in that subgame
_NEWTON_STARTS, _MOST_UNSTABLE = 40, 12
_PASSES = 3  # over equilibria that the budget held back, each on the samples of the one before
_SAME = 0.03  # in any probability
_APART = 2.0  # standard errors
_SHORT = "the budget does not cover its next step"


def most_profiles(layout: Layout, budget: float, samples: int | None, noiseless: bool) -> float:
    """Those of a subgame with its deviations, up to which a table beats drawing profiles."""
    if noiseless:
        return min(_MOST_EXACT_PROFILES, budget / 2)
    small = layout.profiles_total <= FEW_PROFILES and (samples or budget == math.inf)
    if small or sum(layout.role_sizes) <= FEW_PLAYERS:
        each = min(samples or _USUAL_SAMPLES, _USUAL_SAMPLES)
        whole = layout.profiles_total * min(each, _SCANNING_SAMPLES) <= budget
        return min(_MOST_NOISY_PROFILES, math.inf if whole else budget / (2 * each))
    return 0


class InSubgames:
    """The searches share their samples, and a total of `budget` simulations."""

    def __init__(
        self,
        choosing: RoleSamples,
        budget: float,
        samples: int | None,
        limit: float,
        announce: Callable[[Floats], None],
    ) -> None:
        self._layout, self._choosing, self._announce = choosing.layout, choosing, announce
        self._budget, self._samples, self._limit = budget, samples, limit

    def findings(self, starts: Sequence[Floats]) -> list[Found]:
        """An equilibrium from each start and those between them, or none if one is too large."""
        if max(profiles_needed(self._layout, start) for start in starts) > self._limit:
            return []
        found: list[Found] = []
        try:
            for place, start in enumerate(starts):
                parts = min(len(starts) - place, 2) + 0.25 * (len(starts) > 1)
                self._add(found, self._searched(start, parts))
        except TooManyProfilesError:
            self._limit = 0
            return []
        others = self._unstable_starts(found)
        for place, start in enumerate(others):
            with suppress(TooManyProfilesError):
                finding = self._searched(start, len(others) - place + 1)
                if finding.candidate and (finding.reason is None or finding.stable is False):
                    self._add(found, replace(finding, origins=[]))
        for _ in range(_PASSES):
            found = self._gone_over(found)
        return found

    def _gone_over(self, earlier: list[Found]) -> list[Found]:
        """Search again from those that the budget held back. Some then prove to be the same."""
        found = [each for each in earlier if each.reason != _SHORT]
        short = [each for each in earlier if each.reason == _SHORT]
        for place, each in enumerate(short):
            with suppress(TooManyProfilesError):
                again = self._searched(each.target, len(short) - place)
                if again.candidate and (again.candidate.confirmed or not each.candidate):
                    each = replace(again, origins=each.origins)
            self._add(found, each)
        return found

    def _searched(self, start: Floats, parts: float) -> Found:
        """It may spend one of so many `parts` of what is left of the budget."""
        simulations = self._choosing.source
        budget = len(simulations) + (self._budget - len(simulations)) / parts
        search = SubgameSearch(self._choosing, budget, self._limit, simulations.seed)
        finding, seen = Found(start, [start]), []
        try:
            for best in search.candidates(start, self._samples):
                seen.append(best)
                self._announce(np.concatenate(best.mixtures))
            if best.rationed:
                finding.reason = _SHORT
            elif not best.confirmed:
                finding.reason = "no equilibrium of its last subgame was found"
        except OutOfReachError as stop:
            finding.reason, finding.wanted = _SHORT, stop.profiles
            if not seen:
                return finding
            best = min(reversed(seen), key=lambda each: each.doubt(self._layout))
        target = np.concatenate(best.mixtures)
        return replace(finding, target=target, stable=best.stable, candidate=best)

    def _unstable_starts(self, found: list[Found]) -> list[Floats]:
        """The other equilibria of a small game, or of the subgame that those found span."""
        layout, known = self._layout, [each.target for each in found]
        spanned = np.sum(known, axis=0) > 0
        if layout.profiles_total <= min(FEW_PROFILES, self._limit):
            spanned[:] = True
        elif len(found) == 1:
            return []
        if profiles_needed(layout, 1.0 * spanned) > min(self._limit, _MOST_SPANNED):
            return []
        support = support_of([spanned[span] for span in layout.spans])
        profiles = map(tuple, divided(layout, support, layout.role_sizes).tolist())
        each = min(self._samples or _SCANNING_SAMPLES, _SCANNING_SAMPLES)
        try:
            self._choosing.fill(dict.fromkeys(profiles, each), self._budget)
        except OutOfReachError:
            return []
        starts = []
        for solution in many_starts(self._choosing.subgame(support), starts=_NEWTON_STARTS):
            start = np.zeros(len(spanned))
            start[spanned] = np.concatenate(solution.mixtures)
            if distance(start, known) > _SAME:
                starts.append(start)
        return starts if self._samples == 1 else starts[:_MOST_UNSTABLE]

    def _add(self, found: list[Found], finding: Found) -> None:
        """List it. If it is listed already, the better known of the two stays."""
        for place, each in enumerate(found):
            if self._are_one(each, finding):
                better = min(finding, each, key=self._doubt)
                found[place] = replace(better, origins=each.origins + finding.origins)
                return
        found.append(finding)

    def _doubt(self, finding: Found) -> tuple[bool, float]:
        doubt = finding.candidate.doubt(self._layout) if finding.candidate else math.inf
        return finding.reason is not None, doubt

    def _are_one(self, first: Found, second: Found) -> bool:
        """Whether they are close, or each is as good against the other as the noise can tell."""
        if distance(first.target, [second.target]) < _SAME:
            return True
        if first.stable != second.stable or first.candidate is None or second.candidate is None:
            return False
        return _ties(first.target, second.candidate) and _ties(second.target, first.candidate)


def _ties(target: Floats, candidate: Candidate) -> bool:
    """Whether the target loses less against the candidate than its race could have seen."""
    gains = candidate.gains
    return bool(sum(target[column] * gain.bound(_APART) for column, gain in gains.items()) > 0)
