"""A whole search in a game with families: tune the strategies, and then look for a deviation.

It is PSRO with clouds for a population. Regularised replicator dynamics move each role's cloud,
the oracle adds a response to where they have led, and they go on. The answer is their time average.
"""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import count, takewhile

import numpy as np

from sparring.core.families import families_in, mean_numbers
from sparring.core.layout import Layout
from sparring.core.system.digests import digest
from sparring.empirical.simulations import Simulations
from sparring.methods.search.result import (
    DeviationCurve,
    NamedMixtures,
    SearchEquilibrium,
    SearchResult,
    SearchStep,
)
from sparring.methods.search.run import result_of
from sparring.methods.search.trials import Trials, paid
from sparring.methods.search.tuned_check import deviation_curves, measured_against
from sparring.methods.search.twins import Drawn
from sparring.methods.search.verdict import doubt_of_interval
from sparring.oracles.cloud import SHARING_LUCK, Cloud, round_size, without_luck
from sparring.runtime.store.search import Simulation

# Shares of the budget. What they leave goes to the last search for a deviation, and its measure.
_APPROACH, _RESPOND, _SETTLE, _TRY, _SCAN = 0.08, 0.015, 0.56, 0.05, 0.04
_RESPONSES = 2  # each after an approach
_FEWEST_FOR_A_RESPONSE = 64  # simulations: with fewer, it would be little better than a guess
_LEAST_NEW = 0.2  # of the budget, however many simulations an earlier search left
_WARM_STARTS = 8
_MEASURED_WEIGHT = 0.05  # from which a strategy of the answer gets a deviation payoff
_TOLERATED = 0.02  # of what numbers picked at random would lose: finer numbers always gain a little

_Names = dict[str, list[str]]


def run_tuning(
    simulations: Simulations,
    listed: Layout,
    samples: int | None,
    budget: int | None,
    on_step: Callable[[SearchStep], None] | None,
    starts: Sequence[SearchEquilibrium] = (),
) -> SearchResult:
    """As `run_search`, for a game in which some listed names are families."""
    began, layout, steps = time.perf_counter(), listed.by_name(), count(1)
    players = dict(zip(layout.roles, layout.role_sizes, strict=True))
    families = dict(zip(layout.roles, map(families_in, layout.strategies), strict=True))
    numbers = sum(len(family.box) for own in families.values() for family in own)
    budget = budget or 200 * min(max(samples or 100, 10), 100) * math.ceil(math.sqrt(numbers))
    game = digest(layout.strategies)[:8]
    plan = f"{game}/{digest(budget, simulations.seed)[:8]}"
    trials = Trials(simulations, players, families, plan)

    def announce(mixtures: NamedMixtures) -> None:
        if on_step:
            on_step(SearchStep(next(steps), mixtures, len(simulations.profiles), len(simulations)))

    # Those from before this plan's first, so that a search that is run again retraces its steps.
    earlier = list(takewhile(lambda each: not each.purpose.endswith(plan), simulations.saved))
    earlier = earlier[max(len(earlier) - int((1 - _LEAST_NEW) * budget), 0) :]
    simulations.adopt(earlier)
    settled = [each for each in earlier if each.purpose.startswith(f"settle {game}")]
    warm = starts[0].mixtures if starts else {}
    if earlier:
        warm = _shares(_names_in(earlier[-1000:], players))
    new = budget - len(earlier)
    drawn, clouds = _settled(trials, warm, settled, new, announce)
    mixtures, merged, hints = _answer(trials, drawn, int(_TRY * new))
    announce(mixtures)

    fallbacks = {role: cloud.centres() for role, cloud in clouds.items()}
    curves = deviation_curves(trials, mixtures, fallbacks, int(_SCAN * new))
    for role, own in hints.items():
        own += _highest(curves, role)
    found, _ = _challenged(trials, mixtures, hints, budget - len(simulations), every_listed=True)
    scale = -sum(players[curve["role"]] * np.mean(curve["gains"]) for curve in curves)
    interval = found.regret_interval if curves else None
    reason = doubt_of_interval(interval, max(float(scale), 0), _TOLERATED)
    equilibrium = replace(
        found,
        mixtures={role: mixtures[role] for role in listed.roles},
        merged_mixtures={role: merged[role] for role in listed.roles},
        mean_numbers={role: mean_numbers(families[role], mixtures[role]) for role in listed.roles},
        deviation_curves=curves,
        regret_is_lower_bound=True,
        confirmed=not reason,
        reason=reason,
    )
    seconds = time.perf_counter() - began
    return result_of([equilibrium], simulations, profiles_total=None, seconds=seconds)


def _settled(
    trials: Trials,
    warm: NamedMixtures,
    earlier: list[Simulation],
    budget: int,
    announce: Callable[[NamedMixtures], None],
) -> tuple[dict[str, Drawn], dict[str, Cloud]]:
    """What the players drew once the dynamics had settled, and where those ended."""
    dynamics = _Dynamics(trials, exploring=_APPROACH * budget)
    for role, mixture in warm.items():
        starts = trials.members(role, trials.sample(mixture, _WARM_STARTS))
        dynamics.clouds[role].add(starts, share=0.5)
    for _ in range(_RESPONSES):
        dynamics.run("approach", int(_APPROACH * budget))
        target = _shares(dynamics.snapshot())
        announce(target)
        if (each := int(_RESPOND * budget) // len(target)) >= _FEWEST_FOR_A_RESPONSE:
            for role, cloud in dynamics.clouds.items():
                cloud.add([trials.response(target, role, each)])
    played = [*earlier, *dynamics.run("settle", int(_SETTLE * budget))]
    names = _names_in(played, trials.players) if played else dynamics.snapshot()
    return {role: Drawn(trials.families[role], names[role]) for role in names}, dynamics.clouds


class _Dynamics:
    """All players draw from their roles' clouds, so that each one's payoff is a sample."""

    def __init__(self, trials: Trials, exploring: float) -> None:
        self.clouds = {
            role: Cloud([family.box for family in families], trials.rng, damped=True)
            for role, families in trials.families.items()
        }
        self._trials, self._exploring, self._done = trials, exploring, 0

    def run(self, purpose: str, simulations: int) -> list[Simulation]:
        """Take the steps that so many simulations allow."""
        played: list[Simulation] = []
        whole_groups = simulations // SHARING_LUCK * SHARING_LUCK
        while size := min(round_size(self._done), whole_groups - len(played)):
            played += self._step(purpose, size)
        return played

    def snapshot(self) -> _Names:
        """Some strategies that stand for each cloud as it is now."""
        return {role: self._trials.names(role, own.draw(256)) for role, own in self.clouds.items()}

    def _step(self, purpose: str, size: int) -> list[Simulation]:
        trials = self._trials
        draws = {role: self.clouds[role].draw(size * n) for role, n in trials.players.items()}
        names = {role: trials.names(role, own) for role, own in draws.items()}
        seatings = [
            {role: names[role][k * n : (k + 1) * n] for role, n in trials.players.items()}
            for k in range(size)
        ]
        played = trials.play(purpose, seatings, SHARING_LUCK)
        replies = list(zip(map(paid, played), seatings, strict=True))
        self._done += size
        # A family must not die out for its first, random numbers.
        explore = 0.5 * max(1 - self._done / self._exploring, 0)
        for role, cloud in self.clouds.items():
            payoffs = [[reply[role][name] for name in seats[role]] for reply, seats in replies]
            cloud.step(draws[role], without_luck(np.array(payoffs)).ravel(), explore)
        return played


def _answer(
    trials: Trials, drawn: Mapping[str, Drawn], budget: int
) -> tuple[NamedMixtures, NamedMixtures, dict[str, list[str]]]:
    """The answer, the same with near twins merged, and the deviations that were found on the way.

    Exploration spreads the draws around a pure equilibrium, and their peaks are then the better
    answer. If the equilibrium must be mixed, a deviation from the peaks clearly gains more.
    """
    peaks = {role: own.peaks(trials.players[role]) for role, own in drawn.items()}
    no_hints: dict[str, list[str]] = {role: [] for role in drawn}
    at_peaks, hints = _challenged(trials, peaks, no_hints, budget)
    if at_peaks.regret_interval is None or not at_peaks.regret_interval[0]:
        return peaks, peaks, hints
    spread = {role: own.spread_out() for role, own in drawn.items()}
    at_spread, spread_hints = _challenged(trials, spread, hints, budget)
    if at_spread.regret_interval is None or at_spread.regret_interval[1] >= (at_peaks.regret or 0):
        return peaks, peaks, hints
    return spread, {role: own.bands() for role, own in drawn.items()}, spread_hints


def _challenged(
    trials: Trials,
    mixtures: NamedMixtures,
    hints: Mapping[str, list[str]],
    budget: int,
    every_listed: bool = False,
) -> tuple[SearchEquilibrium, dict[str, list[str]]]:
    """Search for each role's best deviation, and measure it on other simulations."""
    end, each = len(trials.simulations) + budget, int(0.45 * budget) // len(mixtures)
    found = {
        role: [trials.name(role, trials.response(mixtures, role, each, hints[role]))]
        for role in mixtures
    }
    tried = {role: list(own) for role, own in found.items()}
    if every_listed:
        for role, own in tried.items():
            own += [family.listed for family in trials.families[role] if not family.box]
            own += [name for name, weight in mixtures[role].items() if weight >= _MEASURED_WEIGHT]
    for deviations in (tried, found):  # the second, if the budget does not cover the first
        result = measured_against(trials, mixtures, deviations, end - len(trials.simulations))
        if result.regret is not None:
            break
    return result, found


def _highest(curves: list[DeviationCurve], role: str) -> list[str]:
    """The strategy that paid most on any of a role's curves."""
    points = [
        point
        for curve in curves
        if curve["role"] == role
        for point in zip(curve["gains"], curve["strategies"], strict=True)
    ]
    return [max(points)[1]] if points else []


def _names_in(simulations: Sequence[Simulation], roles: Iterable[str]) -> _Names:
    """The strategy of each player of each simulation in turn."""
    return {
        role: [s for each in simulations for s, n in each.counts[role].items() for _ in range(n)]
        for role in roles
    }


def _shares(names: _Names) -> NamedMixtures:
    return {
        role: {name: count / len(own) for name, count in Counter(own).items()}
        for role, own in names.items()
    }
