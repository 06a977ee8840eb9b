"""The figures and tables that an experiment can ask for. Each is a function of its results."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from sparring.methods.loop.result import RunResult
from sparring.studies import figures, metrics
from sparring.studies.comparison_page import spread
from sparring.studies.metrics import Metric
from sparring.studies.pages.bars import Bars
from sparring.studies.pages.blocks import Block, Table
from sparring.studies.pages.chart import Chart
from sparring.studies.pages.lines import Curve, Lines
from sparring.studies.paper.claims import Results, holding, welfare_of
from sparring.studies.statistics import Estimate, figure

Exhibit: TypeAlias = Callable[[str, Results], Sequence[Block]]
"""Given a name for its figure's file."""


def curves(
    title: str,
    solvers: Sequence[str],
    metric: Metric = metrics.TARGET,
    cost: Metric = metrics.ITERATION,
    study: str | None = None,
) -> Exhibit:
    """One measure of several solvers."""

    def view(name: str, results: Results) -> list[Block]:
        found = {s: figures.curve_of(holding(results, s, study), s, metric, cost) for s in solvers}
        about = figures.bands(holding(results, solvers[0], study))
        return [figures.lines(name, title, about, metric.label, cost, found)]

    return view


def regrets(title: str, solver: str, scores: Sequence[Metric]) -> Exhibit:
    """Several regrets of one solver's runs."""

    def view(name: str, results: Results) -> list[Block]:
        comparison = holding(results, solver)
        found = {score.label: figures.curve_of(comparison, solver, score) for score in scores}
        return [
            figures.lines(
                name, title, figures.bands(comparison), "Regret", metrics.ITERATION, found
            )
        ]

    return view


def sweep(title: str, solvers: Mapping[float, str], beside: Sequence[str]) -> Exhibit:
    """The last regret at each threshold, with other solvers' as level lines."""

    def view(name: str, results: Results) -> list[Block]:
        def curve(names: Sequence[str]) -> Curve:
            finals = np.stack([holding(results, s).final(s).samples for s in names], axis=1)
            return Curve.over_seeds(np.array(list(solvers)), finals)

        found = {"RRD (paper)": curve(list(solvers.values()))}
        found |= {solver: curve([solver] * len(solvers)) for solver in beside}
        caption = f"{figures.bands(holding(results, beside[0]))}, at the last iteration."
        return [Lines(name, title, caption, "Threshold λ", metrics.TARGET.label, found)]

    return view


def of_run(
    title: str, draw: Callable[[str, str, RunResult], Chart], solver: str, study: str | None = None
) -> Exhibit:
    """A figure of a solver's first run."""
    return lambda name, results: [
        draw(name, title, holding(results, solver, study).runs[solver][0])
    ]


def beside_paper(
    caption: str,
    published: Mapping[str, Mapping[int, float]],
    metric: Metric = metrics.TARGET,
    study: str | None = None,
) -> Exhibit:
    """The authors' numbers by solver and iteration, with ours at the iterations reached."""

    def view(name: str, results: Results) -> list[Block]:
        rows = []
        for solver, theirs in published.items():
            samples = holding(results, solver, study).curve(solver, metric).samples
            ours = [Estimate(samples[:, t]) if t < samples.shape[1] else "not run" for t in theirs]
            rows += [[f"{solver}: theirs", *(f"{value:.2f}" for value in theirs.values())]]
            rows += [[f"{solver}: ours", *map(str, ours)]]
        header = ["Solver", *(f"Iteration {t}" for t in next(iter(published.values())))]
        return [Table(header, rows, caption)]

    return view


def savings(solver: str, published: Mapping[int, str], note: str) -> Exhibit:
    """The paper's table of profiles saved. It counts strategies, of which the start is one."""

    def view(name: str, results: Results) -> list[Block]:
        comparison = holding(results, solver)
        counts = (metrics.PROFILES, metrics.ALL_PROFILES, metrics.SAVED)
        samples = [comparison.curve(solver, metric).samples for metric in counts]
        most = comparison.iterations + 1
        rows = [
            [str(k), *(str(Estimate(s[:, k - 1])) for s in samples), published.get(k, "not given")]
            for k in sorted({most, *(k for k in published if k < most)})
        ]
        header = [
            "Strategies a player",
            *(metric.label for metric in counts),
            "Printed in the paper",
        ]
        return [Table(header, rows, f"Savings of BPS under {solver}: {spread(comparison)}. {note}")]

    return view


def by_start(study: str, metric: Metric) -> Exhibit:
    """A figure for each of the first four starts, as the paper shows them."""

    def view(name: str, results: Results) -> list[Block]:
        comparison, x = results[study], np.arange(results[study].iterations + 1.0)
        samples = {solver: comparison.curve(solver, metric).samples for solver in comparison.runs}
        return [
            figures.lines(
                f"{name}-{start + 1}",
                f"{study}, start {start + 1}",
                "One run each",
                metric.label,
                metrics.ITERATION,
                {solver: Curve(x, values[start]) for solver, values in samples.items()},
            )
            for start in range(min(len(comparison.seeds), 4))
        ]

    return view


def welfare(title: str, concepts: Mapping[str, str]) -> Exhibit:
    """The welfare of each solution concept under each solver: bars, and a table of deviations."""

    def view(name: str, results: Results) -> list[Block]:
        [comparison] = results.values()
        series = {
            solver: Estimate(
                np.stack([welfare_of(c)(comparison, solver) for c in concepts.values()], 1)
            )
            for solver in comparison.runs
        }
        caption = f"In the last empirical game of each solver: {spread(comparison)}."
        rows = [[solver, *_with_deviations(estimate)] for solver, estimate in series.items()]
        return [
            Bars(name, title, caption, "Welfare", list(concepts), series),
            Table(
                ["Solver", *concepts], rows, "Mean welfare, and its standard deviation over seeds."
            ),
        ]

    return view


def _with_deviations(estimate: Estimate) -> list[str]:
    if estimate.deviation is None:
        return [figure(mean) for mean in estimate.mean]
    pairs = zip(estimate.mean, estimate.deviation, strict=True)
    return [f"{figure(mean)} ({figure(deviation, 2)})" for mean, deviation in pairs]
