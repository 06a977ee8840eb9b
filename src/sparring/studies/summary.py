"""A comparison in a table and a few sentences, for the terminal and the report alike."""

from collections.abc import Iterator, Sequence

import numpy as np

from sparring.loop.result import RunResult, is_measured
from sparring.studies import metrics
from sparring.studies.comparison import Comparison, budget_text
from sparring.studies.metrics import Metric
from sparring.studies.pages.blocks import Table
from sparring.studies.statistics import Estimate, figure

ESTIMATED = (
    "The regret was not measured, as nothing was audited. The figures here are what brief "
    "responses gain, which can be far less."
)

_RESULT = "Regret of the result"
_BRIEF = "Each iteration has only a weaker figure: what its brief responses gain."
_CLOSING = {
    "exact": "The regret of each result is exact.",
    "estimate": "The regret of each result is what an audit found: an estimate of a lower bound.",
}


def results_table(comparison: Comparison, scores: Sequence[Metric] = ()) -> Table:
    """Each entrant at the end: by these metrics, or by all regrets, welfare and time."""
    shown: list[Metric | None] = [*scores] if scores else _ranking(comparison)
    if not scores and welfare_varies(comparison):
        shown.append(metrics.WELFARE)
    header = [comparison.entrant.capitalize(), *(_label(comparison, metric) for metric in shown)]
    columns = [_finals(comparison, metric) for metric in shown]
    rows = [[name, *(str(each.get(name, "")) for each in columns)] for name in comparison.runs]
    costs = [metrics.SECONDS] if comparison.by_iterations else [metrics.STEPS, metrics.SECONDS]
    for cost in [] if scores else costs:
        header.append(f"Median {cost.label.lower()}")
        for row in rows:
            row.append(figure(np.median(comparison.final(row[0], cost).samples), 2))
    return Table(header, rows, f"At {budget_text(comparison.budget)}: {spread(comparison)}.")


def _ranking(comparison: Comparison) -> list[Metric | None]:
    """The regrets to show, in which None stands for that of each run's result."""
    own, *evaluated = comparison.regrets
    if not comparison.by_result:
        return [own, *evaluated]
    return [None, *[own] * comparison.by_iterations, *evaluated]


def _label(comparison: Comparison, metric: Metric | None) -> str:
    if metric:
        return metric.label
    return _RESULT if is_measured(comparison.first_run) else metrics.GAIN


def _finals(comparison: Comparison, metric: Metric | None) -> dict[str, Estimate]:
    names = comparison.having(metric) if metric else comparison.runs
    return {name: comparison.final(name, metric) for name in names}


def spread(comparison: Comparison) -> str:
    """What the numbers are, and the ± after them."""
    seeds = len(comparison.seeds)
    return f"means of {seeds} seeds, with 95% intervals" if seeds > 1 else "one run each"


def welfare_varies(comparison: Comparison) -> bool:
    """Whether welfare is worth showing, which it is not in a constant-sum game."""
    means = comparison.first_run.measurements.means
    welfare = [comparison.final(solver, metrics.WELFARE).samples for solver in comparison.runs]
    return bool(np.ptp(np.append(welfare, means.sum(axis=1))) > 1e-6 * np.abs(means).max(initial=0))


def conclusions(comparison: Comparison) -> list[str]:
    """Which solver leads by each measure, and what to bear in mind."""
    ranking = _ranking(comparison)
    if comparison.first_run.closing and comparison.by_result:  # which a weak learner cannot flatter
        ranking = ranking[:1]
    leads = [_lead(comparison, m) for m in ranking if len(_finals(comparison, m)) > 1]
    return [*leads, *cautions(comparison)]


def cautions(comparison: Comparison) -> list[str]:
    """Whatever makes the numbers mean less than they seem to."""
    notes = [*_kinds_of_regret(comparison), *_fairness(comparison)]
    if len(comparison.seeds) > 1 and _seeds_agree(comparison):
        notes.append("Every seed gave the same runs. In a payoff table, try --start random.")
    unconverged, early = [], []
    for solver, runs in comparison.runs.items():
        lines = [line for run in runs for line in run.history[: comparison.iterations + 1]]
        if failures := sum(not line.converged for line in lines):
            unconverged.append(f"{solver} ({failures} of {len(lines)})")
        if stopped := sum(_ended_early(comparison, run) for run in runs):
            early.append(f"{solver} ({stopped} of {len(runs)})")
    if unconverged:
        notes.append(f"Iterations at which the solver did not converge: {'; '.join(unconverged)}.")
    if early:
        notes.append(f"Runs that ended early, and keep their last values: {'; '.join(early)}.")
    return notes


def _kinds_of_regret(comparison: Comparison) -> list[str]:
    run = comparison.first_run
    if run.rounds_are_exact:
        return []
    if not (run.closing and comparison.by_result):
        return [ESTIMATED]
    return [_CLOSING[run.regret_kind], *filter(None, [run.closing.caveat]), _BRIEF]


def _fairness(comparison: Comparison) -> Iterator[str]:
    """How methods with an oracle spend steps, where they could compute instead."""
    firsts = {name: runs[0].settings for name, runs in comparison.runs.items()}
    among_learners = not all(settings["oracle"] for settings in firsts.values())
    if not (
        among_learners and "steps" in comparison.budget and comparison.first_run.rounds_are_exact
    ):
        return
    for name, settings in firsts.items():
        if settings["oracle"] == "exact":
            yield f"{name} has exact responses, which take no steps, so its budget is not equal."
        elif settings["oracle"] and settings["samples"]:
            yield (
                f"So that steps compare, {name} learns its responses ({settings['oracle']}) and "
                f"samples its payoffs ({settings['samples']:,} episodes a profile)."
            )


def _ended_early(comparison: Comparison, run: RunResult) -> bool:
    if "iterations" in comparison.budget and run.iterations >= comparison.iterations:
        return False
    return run.stopped not in comparison.budget


def _lead(comparison: Comparison, metric: Metric | None) -> str:
    finals, label = _finals(comparison, metric), _label(comparison, metric)
    if max(final.samples.max() for final in finals.values()) <= _rounding(comparison):
        return f"{label}: every {comparison.entrant} reached zero."
    best, *others = sorted(finals, key=lambda solver: finals[solver].mean)
    if len(comparison.seeds) == 1:
        return f"{label}: {best} is lowest, on one seed."
    gaps = {other: finals[other].minus(finals[best]) for other in others}
    close = [
        other
        for other, gap in gaps.items()
        if not gap.clearly_positive or gap.mean <= _rounding(comparison)
    ]
    if close:
        return f"{label}: {best} is lowest, but not clearly below {' or '.join(close)}."
    return f"{label}: {best} is clearly lowest."


def _rounding(comparison: Comparison) -> float:
    """The regret below which solvers differ only in how finely they solve."""
    return 1e-7 * max(float(comparison.curve(solver).samples.max()) for solver in comparison.runs)


def _seeds_agree(comparison: Comparison) -> bool:
    curves = (comparison.curve(solver).samples for solver in comparison.runs)
    return all((samples == samples[0]).all() for samples in curves)
