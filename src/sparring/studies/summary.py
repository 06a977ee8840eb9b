"""A comparison in a table and a few sentences, for the terminal and the report alike."""

from collections.abc import Sequence

import numpy as np

from sparring.studies import measures
from sparring.studies.comparison import Comparison
from sparring.studies.measures import Measure
from sparring.studies.pages.blocks import Table
from sparring.studies.statistics import figure

ESTIMATED = "Regrets here are what learned responses gain: estimates of a lower bound."


def results_table(comparison: Comparison, scores: Sequence[Measure] = ()) -> Table:
    """Each solver at the last iteration: by these measures, or by all regrets, welfare and time."""
    shown = scores or [*comparison.regrets, *[measures.WELFARE] * welfare_varies(comparison)]
    header = ["Solver", *(measure.label for measure in shown)]
    rows = [[name, *(str(comparison.final(name, m)) for m in shown)] for name in comparison.runs]
    if not scores:
        header.append("Median seconds")
        for row in rows:
            row.append(figure(np.median(comparison.final(row[0], measures.SECONDS).samples), 2))
    return Table(header, rows, f"At iteration {comparison.iterations}: {spread(comparison)}.")


def spread(comparison: Comparison) -> str:
    """What the numbers are, and the ± after them."""
    seeds = len(comparison.seeds)
    return f"means of {seeds} seeds, with 95% intervals" if seeds > 1 else "one run each"


def welfare_varies(comparison: Comparison) -> bool:
    """Whether welfare is worth showing, which it is not in a constant-sum game."""
    means = comparison.first_run.measurements.means
    welfare = [comparison.final(solver, measures.WELFARE).samples for solver in comparison.runs]
    return bool(np.ptp(np.append(welfare, means.sum(axis=1))) > 1e-6 * np.abs(means).max())


def conclusions(comparison: Comparison) -> list[str]:
    """Which solver leads by each measure, and what to bear in mind."""
    leads = [_lead(comparison, m) for m in comparison.regrets] if len(comparison.runs) > 1 else []
    return [*leads, *cautions(comparison)]


def cautions(comparison: Comparison) -> list[str]:
    """Whatever makes the numbers mean less than they seem to."""
    notes = [ESTIMATED] if comparison.first_run.regret_kind != "exact" else []
    if len(comparison.seeds) > 1 and _seeds_agree(comparison):
        notes.append("Every seed gave the same runs. In a payoff table, try --start random.")
    unconverged, early = [], []
    for solver, runs in comparison.runs.items():
        lines = [line for run in runs for line in run.history[: comparison.iterations + 1]]
        if failures := sum(not line.converged for line in lines):
            unconverged.append(f"{solver} ({failures} of {len(lines)})")
        if stopped := sum(run.iterations < comparison.iterations for run in runs):
            early.append(f"{solver} ({stopped} of {len(runs)})")
    if unconverged:
        notes.append(f"Iterations at which the solver did not converge: {'; '.join(unconverged)}.")
    if early:
        notes.append(f"Runs that ended early, and keep their last values: {'; '.join(early)}.")
    return notes


def _lead(comparison: Comparison, measure: Measure) -> str:
    finals = {solver: comparison.final(solver, measure) for solver in comparison.runs}
    if max(final.samples.max() for final in finals.values()) <= _rounding(comparison):
        return f"{measure.label}: every solver reached zero."
    best, *others = sorted(finals, key=lambda solver: finals[solver].mean)
    if len(comparison.seeds) == 1:
        return f"{measure.label}: {best} is lowest, on one seed."
    gaps = {other: finals[other].minus(finals[best]) for other in others}
    close = [
        other
        for other, gap in gaps.items()
        if not gap.clearly_positive or gap.mean <= _rounding(comparison)
    ]
    if close:
        return f"{measure.label}: {best} is lowest, but not clearly below {' or '.join(close)}."
    return f"{measure.label}: {best} is clearly lowest."


def _rounding(comparison: Comparison) -> float:
    """The regret below which solvers differ only in how finely they solve."""
    return 1e-7 * max(float(comparison.curve(solver).samples.max()) for solver in comparison.runs)


def _seeds_agree(comparison: Comparison) -> bool:
    curves = (comparison.curve(solver).samples for solver in comparison.runs)
    return all((samples == samples[0]).all() for samples in curves)
