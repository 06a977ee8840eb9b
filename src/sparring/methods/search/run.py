"""A whole search among listed strategies: find the equilibria, and then check each."""

import json
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from itertools import count
from typing import Any

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.layout import Counts, Layout
from sparring.empirical.simulations import Simulations
from sparring.empirical.subgames.opponents import opponents_of
from sparring.empirical.subgames.samples import RoleSamples
from sparring.empirical.subgames.search import most_samples, profiles_needed
from sparring.methods.search.check import (
    by_draws,
    by_profiles,
    measured,
    named,
    reserve,
    smallest_check,
)
from sparring.methods.search.explore import Exploration
from sparring.methods.search.found import Found
from sparring.methods.search.result import SearchEquilibrium, SearchResult, SearchStep
from sparring.methods.search.verdict import doubt_of_finding, is_refuted

MOST_MISSING_LISTED, _FEW_ENOUGH_TO_LIST = 10_000, 20_000
_BY_STRATEGY = ("mixtures", "deviation_payoffs", "deviation_intervals")


def run_search(
    simulations: Simulations,
    listed: Layout,
    samples: int | None,
    budget: int | None,
    on_step: Callable[[SearchStep], None] | None,
    starts: Sequence[SearchEquilibrium] = (),
) -> SearchResult:
    """Search until more simulations would tell little or the budget is spent.

    `listed` is the layout in the user's order, which only the result follows.
    """
    began, layout, steps = time.perf_counter(), listed.by_name(), count(1)
    total = math.inf if budget is None else budget

    def announce(target: Floats) -> None:
        if on_step:
            mixtures = _in_order(named(layout, target), listed)
            on_step(SearchStep(next(steps), mixtures, len(simulations.profiles), len(simulations)))

    for_choosing = math.inf if budget is None else budget - reserve(budget, len(layout.labels))
    exploration = Exploration(layout, simulations, for_choosing, samples, announce)
    given = [np.array([each.mixtures[r][s] for r, s in layout.labels]) for each in starts]
    findings = exploration.findings(given)
    checking, checked = RoleSamples(layout, simulations, "check"), []
    for place, finding in enumerate(findings):
        allowed = total - len(simulations)
        if later := len(findings) - 1 - place:
            leads = place == 0 and finding.model is not None
            allowed = _share(allowed, later, leads, smallest_check(len(layout.labels)))
        checked.append(_checked(finding, exploration, checking, samples, allowed))
    scale = exploration.survey.typical_regret()
    kept = [pair for pair in zip(checked, findings, strict=True) if not is_refuted(pair[0], scale)]
    ranked = sorted(kept or [(checked[0], findings[0])], key=lambda pair: _rank(pair[0]))
    first, finding = ranked[0]
    missing = [] if first.confirmed else _missing(finding, layout, simulations)
    return result_of(
        [in_users_order(equilibrium, listed) for equilibrium, _ in ranked],
        simulations,
        would_narrow=finding.candidate is None or finding.reason is not None,
        missing_profiles=missing[:MOST_MISSING_LISTED],
        profiles_missing=len(missing),
        profiles_total=layout.profiles_total,
        seconds=time.perf_counter() - began,
    )


def _share(left: float, later: int, leads: bool, smallest: int) -> float:
    """What one check may take. That of the best known finding gets more, if the later ones can."""
    share = left / (later + 1)
    if leads:
        share = max(share, min(left / (1 + min(later / 2, 1)), left - later * smallest))
    return max(share, min(smallest, left))


def result_of(
    equilibria: list[SearchEquilibrium], simulations: Simulations, **rest: Any
) -> SearchResult:
    """The result that reads as the first equilibrium, with what the simulations cost."""
    return SearchResult(
        **{each.name: getattr(equilibria[0], each.name) for each in fields(SearchEquilibrium)},
        equilibria=equilibria,
        profiles_evaluated=len(simulations.profiles),
        simulations=len(simulations),
        new_simulations=simulations.new,
        retries=simulations.retries,
        **rest,
    )


def in_users_order(equilibrium: SearchEquilibrium, listed: Layout) -> SearchEquilibrium:
    """With roles and strategies as the game file lists them."""
    parts = {name: getattr(equilibrium, name) for name in _BY_STRATEGY}
    ordered: dict[str, Any] = {
        name: _in_order(part, listed) for name, part in parts.items() if part
    }
    return replace(equilibrium, **ordered)


def _in_order(values: dict[str, dict[str, Any]], listed: Layout) -> dict[str, dict[str, Any]]:
    roles = zip(listed.roles, listed.strategies, strict=True)
    return {role: {name: values[role][name] for name in names} for role, names in roles}


def _checked(
    finding: Found,
    exploration: Exploration,
    checking: RoleSamples,
    samples: int | None,
    allowed: float,
) -> SearchEquilibrium:
    """Measure a finding on at most `allowed` fresh simulations, and give the verdict."""
    layout, simulations, evidence = checking.layout, checking.source, None
    if finding.candidate is not None:
        most, budget = most_samples(layout, samples), len(simulations) + allowed
        evidence = by_profiles(finding.candidate, exploration.choosing, checking, most, budget)
    if evidence is None:
        usual = max(finding.spent // 3, 40 * len(layout.labels))
        draws = usual if allowed == math.inf else int(allowed)
        evidence = by_draws(layout, finding.target, finding.model, simulations, draws)
    equilibrium = measured(layout, finding.target, evidence, simulations.seed)
    reason = doubt_of_finding(
        finding, equilibrium.regret_interval, exploration.survey.typical_regret()
    )
    return replace(
        equilibrium, basin=finding.basin, stable=finding.stable, confirmed=not reason, reason=reason
    )


def _rank(equilibrium: SearchEquilibrium) -> tuple[bool, float]:
    welfare = equilibrium.welfare
    return equilibrium.stable is False, math.inf if welfare is None else -welfare


def _missing(finding: Found, layout: Layout, simulations: Simulations) -> list[Counts]:
    """The unsimulated profiles on which its regret depends, if they are few: likeliest first."""
    if profiles_needed(layout, finding.target, least=0) > _FEW_ENOUGH_TO_LIST:
        return []
    by_probability = [
        (-probability, profile)
        for role in opponents_of(layout, [finding.target[span] for span in layout.spans])
        for column in role.columns
        for probability, profile in zip(
            role.probabilities.tolist(), role.profiles(column), strict=True
        )
    ]
    needed = dict.fromkeys([*(profile for _, profile in sorted(by_probability)), *finding.wanted])
    profiles, simulated = map(layout.counts, needed), simulations.profiles
    return [counts for counts in profiles if json.dumps(counts) not in simulated]
