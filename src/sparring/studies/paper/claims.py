"""The paper's claims as inequalities between scores, one number a seed, and their verdicts."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import product
from typing import TypeAlias

import numpy as np

from sparring.api.solve import solve
from sparring.core.arrays import Floats
from sparring.studies import metrics
from sparring.studies.comparison import Comparison
from sparring.studies.metrics import Metric
from sparring.studies.statistics import Estimate

Results: TypeAlias = Mapping[str, Comparison]
"""An experiment's comparisons, by the names of its studies."""

Statistic: TypeAlias = Callable[[Comparison, str], Floats]
"""From a comparison and one of its solvers to a number for each seed."""
RULE = (
    "Each claim says that one number is below another. It holds if the 95% interval of their "
    "gap, paired by seed, lies on the paper's side of zero. It does not hold if the "
    "interval lies on the other side, or the numbers are equal. Otherwise it is unclear, and leans "
    "the way of the means. A claim of several comparisons gets the worst of their verdicts. Where "
    "nothing is random, one run decides."
)


@dataclass(frozen=True)
class Score:
    """A statistic of one solver's runs. Of several solvers, that with the lowest mean is taken."""

    solver: str | tuple[str, ...]
    statistic: Statistic
    study: str | None = None
    label: str | None = None

    def read(self, results: Results) -> tuple[str, Estimate]:
        """A name to show, and the numbers."""
        found = {
            solver: Estimate(self.statistic(holding(results, solver, self.study), solver))
            for solver in ([self.solver] if isinstance(self.solver, str) else self.solver)
        }
        best = min(found, key=lambda solver: found[solver].mean)
        return self.label or best, found[best]


def holding(results: Results, solver: str, study: str | None = None) -> Comparison:
    """The named study's comparison, or else the first that has this solver."""
    return results[study] if study else next(c for c in results.values() if solver in c.runs)


def last(metric: Metric = metrics.TARGET) -> Statistic:
    """The value at the last iteration."""
    return lambda comparison, solver: comparison.final(solver, metric).samples


def mean(metric: Metric = metrics.TARGET, until: int | None = None) -> Statistic:
    """The mean over the iterations after the start: low for a curve that falls early."""
    span = slice(1, None if until is None else until + 1)
    return lambda comparison, solver: comparison.curve(solver, metric).samples[:, span].mean(axis=1)


def third(metric: Metric, which: int) -> Statistic:
    """The mean over the first (0), middle (1) or last (2) third of the run."""

    def statistic(comparison: Comparison, solver: str) -> Floats:
        parts = np.array_split(comparison.curve(solver, metric).samples, 3, axis=1)
        return np.asarray(parts[which].mean(axis=1))

    return statistic


def scatter(metric: Metric) -> Statistic:
    """How far a run's curve lies from the mean curve, on average."""

    def statistic(comparison: Comparison, solver: str) -> Floats:
        curve = comparison.curve(solver, metric)
        return np.asarray(np.abs(curve.samples - curve.mean)[:, 1:].mean(axis=1))

    return statistic


def welfare_of(concept: str) -> Statistic:
    """The welfare of a solution concept in the last empirical game."""

    def statistic(comparison: Comparison, solver: str) -> Floats:
        games = (
            run.empirical_game.restricted([range(size) for size in lines[-1].population_sizes])
            for run, lines in zip(
                comparison.runs[solver], comparison.histories(solver), strict=True
            )
        )
        return np.array([np.sum(solve(game, concept).payoffs) for game in games])

    return statistic


class ClaimVerdict(StrEnum):
    """From best to worst for the paper."""

    HOLDS = "holds"
    LEANS_FOR = "unclear, leans for"
    LEANS_AGAINST = "unclear, leans against"
    FAILS = "does not hold"


@dataclass(frozen=True)
class Finding:
    """A claim with the paper's figure, ours, and the verdict."""

    claim: str
    paper: str
    ours: str
    verdict: ClaimVerdict


@dataclass(frozen=True)
class Claim:
    """Each of `low` is below each of `high`. A plain number is a bound."""

    text: str
    paper: str
    low: Sequence[Score | float]
    high: Sequence[Score]

    def judge(self, results: Results, *, certain: bool = False) -> Finding:
        """The verdict. `certain` says that another seed would give the same numbers."""
        low, high = ([_read(each, results) for each in side] for side in (self.low, self.high))
        gaps = [above.minus(below) for (_, below), (_, above) in product(low, high)]
        judged = [(verdict_on(gap, certain=certain), gap) for gap in gaps]
        verdict, gap = max(
            judged, key=lambda pair: (list(ClaimVerdict).index(pair[0]), -pair[1].mean)
        )
        ours = f"{_listed(low)}, against {_listed(high)}."
        if (seeds := len(gap.samples)) > 1:
            ours += f" {'Worst gap' if len(gaps) > 1 else 'Gap'} {gap},"
            ours += f" the paper's way in {(gap.samples > 0).sum()} of {seeds} seeds."
        return Finding(self.text, self.paper, ours, verdict)


def verdict_on(gap: Estimate, *, certain: bool = False) -> ClaimVerdict:
    """The verdict on a claim that a difference is positive."""
    if gap.clearly_positive or (certain and gap.mean > 0):
        return ClaimVerdict.HOLDS
    if certain or Estimate(-gap.samples).clearly_positive or not gap.samples.any():
        return ClaimVerdict.FAILS
    return ClaimVerdict.LEANS_FOR if gap.mean > 0 else ClaimVerdict.LEANS_AGAINST


def _listed(side: Sequence[tuple[str, Estimate]]) -> str:
    return "; ".join(f"{name}: {estimate}" for name, estimate in side)


def _read(score: Score | float, results: Results) -> tuple[str, Estimate]:
    return (
        score.read(results)
        if isinstance(score, Score)
        else ("the bound", Estimate(np.array([score])))
    )
