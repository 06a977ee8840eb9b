"""One number a seed, by which a claim is judged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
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
