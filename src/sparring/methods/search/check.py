"""The regret and outcomes of given mixtures, from simulations that played no part in choosing them.

Where a deviator can meet few profiles, each of them is simulated. Otherwise opponents are drawn.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.layout import Layout, Profile
from sparring.core.seeds import derive_seed
from sparring.empirical.bootstrap import Stratum, estimate_means, estimate_regret
from sparring.empirical.draws import deviators, draw_profiles
from sparring.empirical.linear import LinearGame
from sparring.empirical.simulations import Simulations, payoff_rows
from sparring.empirical.subgames.opponents import (
    Opponents,
    SampleSizes,
    deviation_plan,
    opponents_of,
)
from sparring.empirical.subgames.race import Candidate, samples_to_see_wins
from sparring.empirical.subgames.samples import RoleSamples
from sparring.methods.search.result import Bounds, NamedMixtures, SearchEquilibrium
from sparring.runtime.store.search import Simulation

_FEWEST_SAMPLES = 8
_COMMON = 0.5  # expected players, from which drawn profiles measure a strategy with no deviator
_EVEN_SHARE = 0.3  # of the draws go to all strategies alike, in case the model is wrong of one

_Outcomes: TypeAlias = list[tuple[float, list[Simulation]]]
"""Strata of simulations in which nobody deviates, each with its probability."""


class FreshSamples(NamedTuple):
    """Fresh samples, and what a strategy whose payoffs never varied in them might yet win."""

    strata: list[Stratum]
    outcomes: _Outcomes
    prize: float


def reserve(budget: int, strategies: int) -> int:
    """The part of a budget that is kept for the check."""
    return min(budget // 2, max(budget // 6, smallest_check(strategies)))


def smallest_check(strategies: int) -> int:
    """The simulations that are sure to give an interval."""
    return _FEWEST_SAMPLES * (strategies + 1)


def named(layout: Layout, values: Floats) -> NamedMixtures:
    """A number for each column, by role and strategy."""
    roles = zip(layout.roles, layout.strategies, layout.spans, strict=True)
    return {role: dict(zip(own, values[span].tolist(), strict=True)) for role, own, span in roles}


def measured(
    layout: Layout, target: Floats, evidence: FreshSamples | None, seed: int
) -> SearchEquilibrium:
    """All that the evidence tells of mixtures that are given end to end."""
    if evidence is None:
        return SearchEquilibrium(mixtures=named(layout, target))
    mixtures, strata = [target[span] for span in layout.spans], evidence.strata
    regret = estimate_regret(
        layout, mixtures, strata, derive_seed(seed, "interval"), evidence.prize
    )
    by_role = target[:, None] * (layout.role_of[:, None] == np.arange(len(layout.roles)))
    sums = np.column_stack([np.eye(len(target)), by_role, by_role @ layout.role_sizes])
    means, lows, highs = estimate_means(layout, sums, strata, evidence.prize)
    bounds = list(zip(lows.tolist(), highs.tolist(), strict=True))
    features = dict(_features(evidence.outcomes))
    return SearchEquilibrium(
        mixtures=named(layout, target),
        regret=regret.regret,
        regret_interval=(regret.low, regret.high),
        payoffs=dict(zip(layout.roles, means[len(target) : -1].tolist(), strict=True)),
        payoff_intervals=dict(zip(layout.roles, bounds[len(target) : -1], strict=True)),
        welfare=float(means[-1]),
        welfare_interval=bounds[-1],
        deviation_payoffs=named(layout, means),
        deviation_intervals={
            role: dict(zip(own, bounds[span], strict=True))
            for role, own, span in zip(layout.roles, layout.strategies, layout.spans, strict=True)
        },
        features={name: mean for name, (mean, _) in features.items()},
        feature_intervals={name: interval for name, (_, interval) in features.items()},
    )


def _features(outcomes: _Outcomes) -> Iterator[tuple[str, tuple[float, Bounds]]]:
    """Each feature's mean over the simulations that have it, with an interval."""
    from scipy.special import stdtrit

    for name in sorted({name for _, each in outcomes for one in each for name in one.features}):
        weights, groups = [], []
        for probability, simulations in outcomes:
            if values := [one.features[name] for one in simulations if name in one.features]:
                weights.append(probability * len(values) / len(simulations))
                groups.append(np.array(values))
        shares, sizes = np.array(weights) / sum(weights), np.array([len(each) for each in groups])
        mean = float(shares @ [each.mean() for each in groups])
        squares = np.array([(each - each[0]).var() for each in groups]) * sizes
        freedom = max(int((sizes - 1).sum()), 1)
        variances = (squares + squares.sum() / freedom) / sizes  # a lone sample borrows its noise
        margin = float(stdtrit(freedom, 0.975)) * math.sqrt(shares**2 @ (variances / sizes))
        yield name, (mean, (mean - margin, mean + margin))


def by_draws(
    layout: Layout, target: Floats, model: LinearGame | None, simulations: Simulations, draws: int
) -> FreshSamples | None:
    """Evidence from about so many profiles, drawn from the target with one deviator or none.

    A model sends the draws to the strategies that might be best, and takes the luck of the draw out
    of each payoff. Neither can bias the estimates, however wrong the model is.
    """
    expected = layout.sizes * target
    common = (expected >= _COMMON) & (model is not None)
    columns = np.append(np.flatnonzero(~common), -1)
    if draws < _FEWEST_SAMPLES * len(columns):
        return None
    sizes = _allotted(layout, target, model, columns, draws)
    strata, outcomes = [], []
    for column, size in zip(columns.tolist(), sizes.tolist(), strict=True):
        rng = np.random.default_rng(derive_seed(simulations.seed, "check", column))
        counts = draw_profiles(layout, target, deviators(layout, np.full(size, column)), rng)
        played = simulations.draw("check", [layout.counts(row) for row in counts.tolist()])
        payoffs = payoff_rows(layout, counts, played)
        own = [column] if column >= 0 else np.flatnonzero(common).tolist()
        if column < 0:
            outcomes.append((1.0, played))
        if not own:
            continue
        samples = np.empty((size, len(own)))
        for place, each in enumerate(own):
            samples[:, place] = payoffs[:, each]
            if model is not None:
                level = model.at(target)[each]
                surprise = payoffs[:, each] - level - model.luck_of_the_draw(counts, each, target)
                # Without a deviator, every player of a strategy is a sample of it.
                players = 1.0 if column >= 0 else counts[:, each] / expected[each]
                samples[:, place] = level + players * surprise
        constant = [len(set(payoffs[counts[:, each] > 0, each])) <= 1 for each in own]
        strata.append(Stratum(own, np.ones(len(own)), samples, samples, np.array(constant)))
    prize = _prize(simulations)
    return FreshSamples(strata, outcomes, prize) if prize else None


def _allotted(
    layout: Layout, target: Floats, model: LinearGame | None, columns: Ints, draws: int
) -> Ints:
    """The draws for each deviator, and last for none: so that all upper bounds are about level."""
    spare = draws - _FEWEST_SAMPLES * len(columns)
    shares = np.full(len(columns), 1 / len(columns))
    if model is not None and model.noise.any():
        gains = layout.gains(target, model.at(target))
        behind = np.maximum(-gains - model.errors, 0)
        noise = np.where(model.noise > 0, model.noise, model.noise.max())  # a win may be unseen
        present = 1 - (1 - target) ** layout.sizes
        for margin in noise.max() * np.geomspace(1e-3, 3, 60):
            needs = (2 * noise / (margin + behind)) ** 2
            shared = np.delete(needs / np.maximum(present, 1e-9), columns[:-1]).max(initial=0.0)
            needs = np.append(needs[columns[:-1]], max(shared, 0.25 * needs[columns[:-1]].sum()))
            if needs.sum() <= draws:
                break
        shares = _EVEN_SHARE * shares + (1 - _EVEN_SHARE) * needs / needs.sum()
    allotted: Ints = _FEWEST_SAMPLES + (spare * shares).astype(np.int64)
    return allotted


def by_profiles(
    candidate: Candidate, choosing: RoleSamples, checking: RoleSamples, samples: int, budget: float
) -> FreshSamples | None:
    """Evidence from every profile that a deviator can meet, if a total of `budget` allows that."""
    layout, simulations = checking.layout, checking.source
    roles = opponents_of(layout, candidate.mixtures)
    plan = _affordable_plan(candidate, roles, choosing, samples, budget - len(simulations))
    if plan is None:
        return None
    checking.fill(plan, budget)
    strata = list(_strata(roles, choosing, checking))
    prize, noisy = _prize(simulations), _is_noisy(simulations)
    seen = min(
        sum(len(s.payoffs) for s in strata if c in s.columns) for c in layout.columns.values()
    )
    # One sample of a profile is the user's word that there is no noise.
    exact = not noisy and (samples == 1 or (prize and seen >= samples_to_see_wins(layout)))
    if not exact and not prize:
        return None
    outcomes = [
        (chance, checking[profile].simulations)
        for profile in plan
        if (chance := _probability(layout, candidate, profile))
    ]
    return FreshSamples(strata, outcomes, 0.0 if exact else prize)


def _prize(simulations: Simulations) -> float:
    """What one player's win may be worth, by all payoffs so far. It is 0 if they were all equal.

    A mean over many players hides a single win. So the range is multiplied by the size of the
    smallest group that was seen in its upper half.
    """
    used = simulations.used.values()
    payoffs = np.array([payoff for each in used for payoff in each.payoffs])
    players = np.array([n for each in used for own in each.counts.values() for n in own.values()])
    return float(np.ptp(payoffs) * players[payoffs >= (payoffs.min() + payoffs.max()) / 2].min())


def _is_noisy(simulations: Simulations) -> bool:
    """Whether any profile has paid differently when it was repeated."""
    first: dict[str, list[float]] = {}
    used = simulations.used.items()
    return any(first.setdefault(key[1], each.payoffs) != each.payoffs for key, each in used)


def _probability(layout: Layout, candidate: Candidate, profile: Profile) -> float:
    """That of a profile, when every player draws from the candidate."""
    counts, target = np.array(profile), np.concatenate(candidate.mixtures)
    if counts[target == 0].any():
        return 0.0
    orders = sum(math.lgamma(size + 1) for size in layout.role_sizes)
    orders -= sum(math.lgamma(count + 1) for count in profile)
    return math.exp(orders + counts[target > 0] @ np.log(target[target > 0]))


def _affordable_plan(
    candidate: Candidate, roles: list[Opponents], choosing: RoleSamples, most: int, left: float
) -> SampleSizes | None:
    """As many samples as chose the candidate, or as near to that as the budget allows."""
    if max(len(role.probabilities) for role in roles) > left:
        return None
    efforts = _efforts(candidate, roles, most)
    while most:
        plan = deviation_plan(roles, {column: min(n, most) for column, n in efforts.items()})
        # Noise can be judged only from two samples.
        plan |= {profile: 2 for profile, n in plan.items() if n + choosing.count(profile) < 2}
        if sum(plan.values()) <= left:
            return plan
        most = most * 2 // 3
    return None


def _efforts(candidate: Candidate, roles: list[Opponents], most: int) -> Mapping[int, int]:
    """For each strategy, the samples of a profile that measure it as well as its race did."""
    if candidate.rationed or not candidate.confirmed:
        return {column: most for role in roles for column in role.columns}
    return {
        column: min(candidate.effort, role.effort_for(candidate.gains[column].samples))
        for role in roles
        for column in role.columns
    }


def _strata(
    roles: list[Opponents], choosing: RoleSamples, checking: RoleSamples
) -> Iterator[Stratum]:
    probabilities: dict[Profile, dict[int, float]] = {}
    for role in roles:
        for column in role.columns:
            for profile, probability in zip(
                role.profiles(column), role.probabilities.tolist(), strict=True
            ):
                probabilities.setdefault(profile, {})[column] = probability
    for profile, by_column in probabilities.items():
        fresh = checking[profile]
        weights = np.array([by_column.get(column, 0.0) for column in fresh.columns])
        spread = fresh.payoffs
        if len(spread) < _FEWEST_SAMPLES and profile in choosing:
            # Too few to show the size of the noise. Choosing samples lend that, never the mean.
            spread = np.concatenate([spread, choosing[profile].payoffs])
        yield Stratum(fresh.columns, weights, fresh.payoffs, spread)
