"""Error bars on a candidate's regret, from simulations that played no part in choosing it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from sparring.core.layout import Profile
from sparring.core.seeds import derive_seed
from sparring.methods.search.bootstrap import RegretEstimate, Stratum, estimate_regret
from sparring.methods.search.candidates import MOST_SAMPLES
from sparring.methods.search.opponents import Opponents, SampleSizes, deviation_plan, opponents_of
from sparring.methods.search.race import Candidate, samples_to_see_wins
from sparring.methods.search.sample_source import SampleSource

_FEWEST_SAMPLES = 8


def reserve(budget: int, strategies: int) -> int:
    """The part of a budget that is kept for the check."""
    return min(budget // 2, max(budget // 5, _FEWEST_SAMPLES * strategies))


def check(
    candidate: Candidate, source: SampleSource, samples: int | None, budget: float
) -> RegretEstimate | None:
    """Simulate every deviation anew. Failing that, meet random opponents; or else give up."""
    layout, left = source.layout, budget - source.simulations
    roles = opponents_of(layout, candidate.mixtures)
    most = samples or max(MOST_SAMPLES, samples_to_see_wins(layout))
    if plan := _affordable_plan(candidate, roles, source, most, left):
        source.fill("check", plan, budget)
        strata = _by_profile(roles, source)
    elif (draws := int(left) // len(layout.labels)) >= _FEWEST_SAMPLES:
        strata = _by_draw(roles, source, draws)
    else:
        return None
    measured = list(strata)
    if (prize := _hidden_prize(source, measured, samples)) is None:
        return None
    seed = derive_seed(source.seed, "interval")
    return estimate_regret(layout, candidate.mixtures, measured, seed, prize)


def _hidden_prize(source: SampleSource, strata: list[Stratum], samples: int | None) -> float | None:
    """The most that a payoff which never varied may now and then differ by, if that can be told."""
    seen = [*source.choosing.items(), *source.checking.items()]
    widest = float(np.ptp(np.concatenate([sampled.payoffs.ravel() for _, sampled in seen])))
    # A mean over many players hides the size of one player's luck.
    luck = max(
        float((np.ptp(sampled.payoffs, axis=0) * np.take(profile, sampled.columns)).max())
        for profile, sampled in seen
    )
    if luck:
        return max(luck, widest)
    if samples == 1:  # the user's word that there is no noise
        return 0.0
    if not widest:
        return None
    counts = Counter[int]()
    for stratum in strata:
        counts.update(dict.fromkeys(stratum.columns, len(stratum.payoffs)))
    return 0.0 if min(counts.values()) >= samples_to_see_wins(source.layout) else widest


def _affordable_plan(
    candidate: Candidate, roles: list[Opponents], source: SampleSource, most: int, left: float
) -> SampleSizes | None:
    """As many samples as chose the candidate, or as near to that as the budget allows."""
    if max(len(role.probabilities) for role in roles) > left:
        return None
    efforts = _efforts(candidate, roles, most)
    while most:
        plan = deviation_plan(roles, {column: min(n, most) for column, n in efforts.items()})
        # Noise can be judged only from two samples.
        plan |= {
            profile: 2 for profile, n in plan.items() if n + source.choosing.count(profile) < 2
        }
        if sum(plan.values()) <= left:
            return plan
        most = most * 2 // 3
    return None


def _efforts(candidate: Candidate, roles: list[Opponents], most: int) -> dict[int, int]:
    """For each strategy, the samples of a profile that measure it as well as its race did."""
    if not candidate.confirmed:
        return {column: most for role in roles for column in role.columns}
    return {
        column: min(candidate.effort, role.effort_for(candidate.gains[column].samples))
        for role in roles
        for column in role.columns
    }


def _by_profile(roles: list[Opponents], source: SampleSource) -> Iterator[Stratum]:
    probabilities: dict[Profile, dict[int, float]] = {}
    for role in roles:
        for column in role.columns:
            for profile, probability in zip(
                role.profiles(column), role.probabilities.tolist(), strict=True
            ):
                probabilities.setdefault(profile, {})[column] = probability
    for profile, by_column in probabilities.items():
        fresh = source.checking[profile]
        weights = np.array([by_column.get(column, 0.0) for column in fresh.columns])
        spread = fresh.payoffs
        if len(spread) < _FEWEST_SAMPLES and profile in source.choosing:
            # Too few to show the size of the noise. Choosing samples lend that, never the mean.
            spread = np.concatenate([spread, source.choosing[profile].payoffs])
        yield Stratum(fresh.columns, weights, fresh.payoffs, spread)


def _by_draw(roles: list[Opponents], source: SampleSource, draws: int) -> Iterator[Stratum]:
    """A stratum for each role: in each sample, all its strategies meet one draw of opponents."""
    taken = Counter[Profile]()
    for name, role in zip(source.layout.roles, roles, strict=True):
        rows = role.draw(draws, derive_seed(source.seed, "check", name))
        meetings = [(c, profile) for c in role.columns for profile in role.profiles(c, rows)]
        source.fill("check", taken + Counter(profile for _, profile in meetings), np.inf)
        payoffs = []
        for column, profile in meetings:
            fresh = source.checking[profile]
            payoffs.append(fresh.payoffs[taken[profile], fresh.columns.index(column)])
            taken[profile] += 1
        table = np.reshape(payoffs, (-1, draws)).T
        yield Stratum(role.columns, np.ones(len(role.columns)), table, table)
