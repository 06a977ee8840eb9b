"""A whole search, from the first candidate to the result."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from sparring.core.layout import Layout, Profile
from sparring.core.target import pure_mixtures
from sparring.methods.search.candidates import CandidateSearch
from sparring.methods.search.check import check, reserve
from sparring.methods.search.opponents import SampleSizes, opponents_of
from sparring.methods.search.race import Candidate
from sparring.methods.search.result import NamedMixtures, SearchResult, SearchStep
from sparring.methods.search.sample_source import OutOfReachError, SampleSource

MOST_MISSING_LISTED = 10_000


def run_search(
    source: SampleSource,
    listed: Layout,
    start: Sequence[int],
    *,
    samples: int | None,
    budget: int | None,
    on_step: Callable[[SearchStep], None] | None,
) -> SearchResult:
    """Search until a candidate is confirmed or the budget is spent, then put error bars on it.

    `listed` is the layout in the user's order, which only the result follows.
    """
    began, layout = time.perf_counter(), source.layout
    for_choosing = math.inf if budget is None else budget - reserve(budget, len(layout.labels))

    def simulate(plan: SampleSizes) -> None:
        source.fill("choose", plan, for_choosing)

    seen: list[Candidate] = []
    wanted: Sequence[Profile] = ()
    try:
        for best in CandidateSearch(source.choosing, simulate, source.seed).candidates(
            start, samples
        ):
            seen.append(best)
            if on_step:
                named = _named(best, layout, listed)
                on_step(SearchStep(len(seen), named, len(source.choosing), source.simulations))
        reason = None if best.confirmed else "no equilibrium of its last subgame was found"
    except OutOfReachError as stop:
        reason, wanted = str(stop), stop.profiles
        best = (
            min(reversed(seen), key=lambda one: _doubt(one, layout))
            if seen
            else _pure(layout, start)
        )
    estimate = check(best, source, samples, math.inf if budget is None else budget)
    if best.confirmed and estimate is None:
        reason = "the samples cannot rule out a rare win. If there is no noise, give --samples 1"
    evaluated = source.choosing.keys() | source.checking.keys()
    needed = [] if best.confirmed else dict.fromkeys([*_deviations(best, layout), *wanted])
    missing = [profile for profile in needed if profile not in evaluated]
    return SearchResult(
        mixtures=_named(best, layout, listed),
        regret=estimate.regret if estimate else None,
        regret_interval=(estimate.low, estimate.high) if estimate else None,
        confirmed=reason is None,
        reason=reason,
        missing_profiles=[layout.counts(profile) for profile in missing[:MOST_MISSING_LISTED]],
        profiles_missing=len(missing),
        profiles_evaluated=len(evaluated),
        profiles_total=layout.profiles_total,
        simulations=source.simulations,
        new_simulations=source.new_simulations,
        retries=source.retries,
        seconds=time.perf_counter() - began,
    )


def _doubt(candidate: Candidate, layout: Layout) -> float:
    """The regret that its race suggests, on the high side; infinite before the race has begun."""
    if len(candidate.gains) < len(layout.labels):
        return math.inf
    bounds = np.array([candidate.gains[column].bound(1.0) for column in range(len(layout.labels))])
    return float(np.dot(layout.role_sizes, [bounds[span].max() for span in layout.spans]))


def _pure(layout: Layout, columns: Sequence[int]) -> Candidate:
    indices = (column - span.start for column, span in zip(columns, layout.spans, strict=True))
    return Candidate(pure_mixtures(layout.shape, tuple(indices)))


def _deviations(candidate: Candidate, layout: Layout) -> list[Profile]:
    """The profiles on which its regret depends, the likeliest first."""
    by_probability = [
        (-probability, profile)
        for role in opponents_of(layout, candidate.mixtures)
        for column in role.columns
        for probability, profile in zip(
            role.probabilities.tolist(), role.profiles(column), strict=True
        )
    ]
    return [profile for _, profile in sorted(by_probability)]


def _named(candidate: Candidate, layout: Layout, listed: Layout) -> NamedMixtures:
    probabilities = np.concatenate(candidate.mixtures).tolist()
    return {
        role: {name: probabilities[layout.columns[role, name]] for name in names}
        for role, names in zip(listed.roles, listed.strategies, strict=True)
    }
