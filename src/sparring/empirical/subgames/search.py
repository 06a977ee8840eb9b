"""Profile search over a fixed list of strategies, after Brinkman and Wellman (2016).

Solve a small subgame, simulate the deviations from its equilibrium, and admit those that gain. Two
things make it cheaper than theirs: most deviations are judged on a few opponents drawn at random,
and strategies that fall out of use leave the subgame again.
"""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Generator, Iterator
from functools import partial
from itertools import count

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.counts import count_divisions
from sparring.core.layout import Layout, Support
from sparring.core.roles import RoleSymmetricGame
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.core.target import Solution, normalised
from sparring.empirical.subgames.opponents import deviation_plan, divided, opponents_of
from sparring.empirical.subgames.race import Candidate, Race, efforts, samples_to_see_wins
from sparring.empirical.subgames.samples import RoleSamples
from sparring.empirical.survey import is_stable
from sparring.solvers.nash import Nash
from sparring.solvers.numerical.accuracy import AIM
from sparring.solvers.numerical.deviations import Deviations
from sparring.solvers.numerical.newton import polished

# Unless the user sets the samples of a profile, they rise to this precision, within these limits.
_PRECISION, _FEWEST_SAMPLES, _MOST_SAMPLES = 0.006, 8, 1000

# Shares of what is left of a budget. More samples take at most the first, as the subgame may yet
# grow. From the second, it is cheaper to admit a likely winner than to make sure of it.
_RATION, _DEAR = 0.5, 0.1
_WORTH_RAISING = 1.25  # times the samples

_RETURNS_TO_STAY = 2  # a strategy admitted this often is kept for good, so the search cannot cycle
_NEGLIGIBLE = 1e-10
_PLAYED = 0.05  # of its role's likeliest strategy, from which one belongs to a start's subgame


class TooManyProfilesError(Exception):
    """A subgame has grown past what is worth listing."""


def most_samples(layout: Layout, samples: int | None) -> int:
    """Of one profile."""
    return samples or max(_MOST_SAMPLES, samples_to_see_wins(layout))


def profiles_needed(layout: Layout, start: Floats, least: float = _PLAYED) -> int:
    """About how many the subgame of a start has, with all deviations from it."""
    return _size(layout, _support(layout, _played(layout, start, least)))


class SubgameSearch:
    """Fills `samples` as it goes. It raises `OutOfReachError` rather than pass the budget."""

    def __init__(
        self, samples: RoleSamples, budget: float, most_profiles: float, seed: int
    ) -> None:
        self._layout, self._samples = samples.layout, samples
        self._simulate = partial(samples.fill, budget=budget)
        self._budget, self._most_profiles, self._seed = budget, most_profiles, seed
        self._finals = count()
        self._near: Floats | None = None  # which of a subgame's equilibria is wanted

    def candidates(self, start: Floats, samples: int | None) -> Iterator[Candidate]:
        """Yield each candidate before its race. If this ends, nothing has beaten the last.

        `samples` is the most for one profile, or None for as many as the noise calls for.
        """
        inside, admissions = _played(self._layout, start), Counter[int]()
        self._near = start
        while (candidate := (yield from self._refined(inside, samples))).winners:
            admissions.update(candidate.winners)
            played = np.concatenate(candidate.mixtures)
            kept = [one for one in inside if played[one] or admissions[one] >= _RETURNS_TO_STAY]
            inside, self._near = sorted(kept + candidate.winners), None

    def _refined(
        self, inside: list[int], samples: int | None
    ) -> Generator[Candidate, None, Candidate]:
        """Solve one subgame on ever more samples, until it is beaten or needs no more."""
        fewest = 0 if samples else samples_to_see_wins(self._layout)
        most = most_samples(self._layout, samples)
        effort = efforts(most)[0]
        while True:
            yield (candidate := self._settled(inside, effort))
            race = Race(candidate, inside, self._samples, self._simulate, self._seed)
            if effort == most or (samples is None and self._suffices(candidate)):
                break
            race.run(None, fewest)
            following = next(each for each in efforts(most) if each > effort)
            if not candidate.winners and not self._allows(race, following, _DEAR):
                race.settle_for_likely()
            if candidate.winners:
                return candidate
            affordable = self._affordable(race, range(effort + 1, following + 1))
            if affordable < min(_WORTH_RAISING * effort, following):
                candidate.rationed = True
                race.run(0, fewest)  # as more samples cannot be had, the bar does not rise
                return candidate
            effort = affordable
        race.run(next(self._finals), fewest)
        return candidate

    def _allows(self, race: Race, effort: int, share: float) -> bool:
        """Whether that share of what is left of the budget takes the race to this effort."""
        left = self._budget - len(self._samples.source)
        return left == math.inf or race.cost(effort) <= share * left

    def _affordable(self, race: Race, higher: range) -> int:
        """The highest of these efforts that the budget allows, or the one before the first."""
        if self._allows(race, higher[-1], _RATION):
            return higher[-1]
        allowed = bisect_left(higher, True, key=lambda each: not self._allows(race, each, _RATION))
        return higher.start - 1 + allowed

    def _suffices(self, candidate: Candidate) -> bool:
        """Whether the players' standard errors add up to a small share of the payoff range."""
        if (effort := candidate.effort) < _FEWEST_SAMPLES:
            return False
        roles = opponents_of(self._layout, candidate.mixtures)
        effective = min(effort / (role.probabilities @ role.probabilities) for role in roles)
        if effective < samples_to_see_wins(self._layout):
            return False
        ranges, noise = np.array([self._samples.scale(role) for role in range(len(roles))]).T
        errors = noise * [
            (role.probabilities @ role.probabilities / effort) ** 0.5 for role in roles
        ]
        return bool(
            ranges.max() > 0 and errors @ self._layout.role_sizes <= _PRECISION * ranges.max()
        )

    def _settled(self, inside: list[int], effort: int) -> Candidate:
        """The subgame's equilibrium, once the profiles on which it rests have their samples."""
        layout = self._layout
        support = _support(layout, inside)
        if _size(layout, support) > self._most_profiles:
            raise TooManyProfilesError
        profiles = divided(layout, support, layout.role_sizes).tolist()
        self._simulate(dict.fromkeys(map(tuple, profiles), 1))
        while True:
            candidate, before = self._solved(support, effort), self._samples.size
            opponents = opponents_of(layout, candidate.mixtures)
            self._simulate(deviation_plan(opponents, dict.fromkeys(inside, effort)))
            if self._samples.size == before:
                return candidate

    def _solved(self, support: Support, effort: int) -> Candidate:
        game = self._samples.subgame(support)
        solution = self._near_equilibrium(game, support) or Nash()(_as_table_if_unlike(game))
        wide = solution.embedded(self._layout.shape, tuple(map(np.array, support)))
        mixtures = tuple(normalised(mix * (mix > _NEGLIGIBLE)) for mix in wide.mixtures)
        # A copy of a strategy in the subgame gains whatever the solver has left over.
        slack = game.gains(solution).max() + game.rounding
        self._near = np.concatenate(mixtures)
        jacobian = game.deviation_jacobian(solution.mixtures)
        stable = is_stable(game.layout, np.concatenate(solution.mixtures), jacobian, game.rounding)
        return Candidate(mixtures, effort, solution.converged, slack, stable)

    def _near_equilibrium(self, game: RoleSymmetricGame, support: Support) -> Solution | None:
        if self._near is None:
            return None
        deviations = Deviations(game)
        start = deviations.normalised(self._near[self._layout.columns_of(support)])
        profile, regret, _ = polished(deviations, start)
        return Solution(deviations.mixtures(profile)) if regret <= AIM else None


def _as_table_if_unlike(game: RoleSymmetricGame) -> StrategicGame:
    """Where each role has one player, a table allows pivoting, which is much quicker."""
    if not 1 < game.players == len(game.roles):
        return game
    by_role = enumerate(game.pure_deviation_payoffs())
    return PayoffTable([np.moveaxis(own, (1 + role, 0), (0, 1 + role))[0] for role, own in by_role])


def _played(layout: Layout, start: Floats, least: float = _PLAYED) -> list[int]:
    columns: list[int] = np.flatnonzero(start > least * layout.role_maxima(start)).tolist()
    return columns


def _support(layout: Layout, inside: list[int]) -> Support:
    return tuple(
        tuple(column - span.start for column in inside if span.start <= column < span.stop)
        for span in layout.spans
    )


def _size(layout: Layout, support: Support) -> int:
    profiles = math.prod(map(count_divisions, layout.role_sizes, map(len, support)))
    roles = zip(layout.shape, layout.role_sizes, map(len, support), strict=True)
    return profiles + sum(profiles * (k - kept) * n // (n + kept - 1) for k, n, kept in roles)
