"""Profile search over a fixed list of strategies, after Brinkman and Wellman (2016).

Solve a small subgame, simulate the deviations from its equilibrium, and admit those that gain. Two
things make it cheaper than theirs: most deviations are judged on a few opponents drawn at random,
and strategies that fall out of use leave the subgame again.
"""

import math
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from itertools import count

import numpy as np

from sparring.core.counts import count_divisions
from sparring.core.layout import Layout, Support
from sparring.core.target import normalised
from sparring.methods.search.opponents import SampleSizes, deviation_plan, divided, opponents_of
from sparring.methods.search.race import Candidate, Race, efforts, samples_to_see_wins
from sparring.methods.search.role_samples import RoleSamples
from sparring.methods.search.sample_source import OutOfReachError
from sparring.solvers.nash import Nash

# Unless the user sets the samples of a profile, they rise to this precision, within these limits.
_PRECISION, _FEWEST_SAMPLES, MOST_SAMPLES = 0.006, 8, 1000

_RETURNS_TO_STAY = 2  # a strategy admitted this often is kept for good, so the search cannot cycle
_NEGLIGIBLE = 1e-10
_MOST_DEVIATIONS = 7_000_000  # about what a few gigabytes hold


class CandidateSearch:
    """Draws on `samples`, which `simulate` fills as planned or raises `OutOfReachError`."""

    def __init__(
        self, samples: RoleSamples, simulate: Callable[[SampleSizes], None], seed: int
    ) -> None:
        self._layout, self._samples = samples.layout, samples
        self._simulate, self._seed = simulate, seed
        self._finals = count()

    def candidates(self, start: Sequence[int], samples: int | None) -> Iterator[Candidate]:
        """Yield each candidate before its race. If this ends, nothing has beaten the last.

        `start` has a column for each role. `samples` is the most for one profile, or None for as
        many as the noise calls for.
        """
        inside, admissions = sorted(start), Counter[int]()
        while (candidate := (yield from self._refined(inside, samples))).winners:
            admissions.update(candidate.winners)
            played = np.concatenate(candidate.mixtures)
            kept = [one for one in inside if played[one] or admissions[one] >= _RETURNS_TO_STAY]
            inside = sorted(kept + candidate.winners)

    def _refined(
        self, inside: list[int], samples: int | None
    ) -> Generator[Candidate, None, Candidate]:
        """Solve one subgame on ever more samples, until it is beaten or needs no more."""
        fewest = 0 if samples else samples_to_see_wins(self._layout)
        most = samples or max(MOST_SAMPLES, fewest)
        for effort in efforts(most):
            yield (candidate := self._settled(inside, effort))
            race = Race(candidate, inside, self._samples, self._simulate, self._seed)
            last = effort == most or (samples is None and self._suffices(candidate))
            race.run(next(self._finals) if last else None, fewest)
            if last or candidate.winners:
                break
        return candidate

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
        support = tuple(
            tuple(column - span.start for column in inside if span.start <= column < span.stop)
            for span in layout.spans
        )
        _check_size(layout, support)
        profiles = divided(layout, support, layout.role_sizes).tolist()
        self._simulate(dict.fromkeys(map(tuple, profiles), 1))
        while True:
            candidate, before = self._solved(support, effort), self._samples.simulations
            opponents = opponents_of(layout, candidate.mixtures)
            self._simulate(deviation_plan(opponents, dict.fromkeys(inside, effort)))
            if self._samples.simulations == before:
                return candidate

    def _solved(self, support: Support, effort: int) -> Candidate:
        game = self._samples.subgame(support)
        solution = Nash()(game)
        wide = solution.embedded(self._layout.shape, tuple(map(np.array, support)))
        mixtures = tuple(normalised(mix * (mix > _NEGLIGIBLE)) for mix in wide.mixtures)
        # A copy of a strategy in the subgame gains whatever the solver has left over.
        slack = game.gains(solution).max() + game.rounding
        return Candidate(mixtures, effort, solution.converged, slack)


def _check_size(layout: Layout, support: Support) -> None:
    profiles = math.prod(map(count_divisions, layout.role_sizes, map(len, support)))
    roles = zip(layout.shape, layout.role_sizes, map(len, support), strict=True)
    deviations = sum(profiles * listed * n // (n + kept - 1) for listed, n, kept in roles)
    if deviations > _MOST_DEVIATIONS:
        raise OutOfReachError(f"its next subgame has {profiles:,} profiles, too many to hold")
