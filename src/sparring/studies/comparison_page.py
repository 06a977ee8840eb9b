"""A comparison's result, as the terminal prints it and the report begins, and the whole report."""

import shlex
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sparring.methods.loop.options import BUDGETS
from sparring.methods.loop.result import RunResult, is_measured
from sparring.studies import figures, metrics
from sparring.studies.comparison import Comparison, budget_text, file_name
from sparring.studies.metrics import Metric
from sparring.studies.pages.bars import Bars
from sparring.studies.pages.blocks import Block, Command, Facts, Page, Section, Table
from sparring.studies.run_page import (
    constant_welfare,
    flags,
    game_name,
    settings_facts,
    strategy_figures,
    versions_section,
)
from sparring.studies.statistics import IN_BRACKETS, Estimate, figure

_UNAUDITED = (
    "The regret was not measured, as nothing was audited. The figures here are what brief "
    "responses gain, which can be far less."
)

_RESULT = "Regret of the result"
_BRIEF = "Each iteration has only a weaker figure: what its brief responses gain."
_CLOSING = {
    "exact": "The regret of each result is exact.",
    "estimate": "The regret of each result is at least what an audit found, and may be far higher.",
}


def comparison_summary(comparison: Comparison) -> Iterator[Block]:
    """The table, which entrant leads by each measure, and what to bear in mind."""
    settings, ranking = comparison.first_run.settings, _ranking(comparison)
    yield (
        f"{settings['game']}: oracle {settings['oracle']}"
        if settings["oracle"]
        else str(settings["game"])
    )
    if settings["reading"]:
        yield f"Read as {settings['reading']}."
    yield results_table(comparison)
    if comparison.first_run.closing and comparison.by_result:  # which a weak learner cannot flatter
        ranking = ranking[:1]
    yield from (_lead(comparison, m) for m in ranking if len(_finals(comparison, m)) > 1)
    yield from cautions(comparison)


def comparison_page(comparison: Comparison) -> Page:
    """The table, the curves, one run of each solver in detail, and the settings."""
    sections = [
        Section("Result", list(comparison_summary(comparison))),
        Section(figures.regret_title(comparison.first_run), list(_regret(comparison))),
        Section("Welfare", [_welfare(comparison)]),
        Section("Strategies", list(_strategies(comparison))),
        Section("Settings", [*settings_blocks(comparison), _command(comparison)]),
        versions_section(comparison.first_run),
    ]
    entrants = f"{comparison.entrant.capitalize()}s"
    return Page(f"{entrants} compared on {game_name(comparison.first_run)}", sections)


def settings_blocks(comparison: Comparison) -> list[Block]:
    """What the runs share, and the solver behind each name that is not its spec."""
    blocks: list[Block] = [settings_facts(_shared(comparison) | {"seed": [*comparison.seeds]})]
    if specs := {name: spec for name, spec in _specs(comparison).items() if spec != name}:
        blocks.append(Facts(specs))
    return blocks


def _specs(comparison: Comparison) -> dict[str, str]:
    return {
        name: str(runs[0].settings["method" if name in comparison.methods else "solver"])
        for name, runs in comparison.runs.items()
    }


def _shared(comparison: Comparison) -> dict[str, Any]:
    own = dict.fromkeys(("solver", "method", *BUDGETS))
    return {**comparison.first_run.settings, **own, **comparison.budget}


def _regret(comparison: Comparison) -> Iterator[Block]:
    costs, whose = figures.costs(comparison.first_run), "Each solver's own target"
    if not comparison.by_iterations:
        played = any(runs[0].steps for runs in comparison.runs.values())
        costs = [metrics.STEPS, metrics.SECONDS] if played else costs
        whose = f"Each {comparison.entrant}'s answer"
    own, *evaluated = comparison.regrets
    for cost in costs:
        name, title = f"regret-{cost.key}", f"{whose}, by {cost.label.lower()}"
        yield figures.solver_lines(name, title, comparison, own, cost)
    for number, metric in enumerate(evaluated, start=1):
        name, title = f"evaluation-{number}", "All scored by one solver"
        yield figures.solver_lines(name, title, comparison, metric, costs[0])


def _welfare(comparison: Comparison) -> Block:
    finals = {solver: comparison.final(solver, metrics.WELFARE) for solver in comparison.runs}
    if not _welfare_varies(comparison):
        return constant_welfare(round(next(iter(finals.values())).mean, 9))
    series = {solver: Estimate(final.samples[:, None]) for solver, final in finals.items()}
    caption = f"The sum of the players' payoffs under each solver's target: {spread(comparison)}."
    groups = [budget_text(comparison.budget).capitalize()]
    return Bars("welfare", "Welfare of the last target", caption, "Welfare", groups, series)


def _strategies(comparison: Comparison) -> Iterator[Block]:
    yield f"Each {comparison.entrant}'s run on seed {comparison.seeds[0]}."
    for solver, runs in comparison.runs.items():
        yield from strategy_figures(f"-{file_name(solver)}", f": {solver}", runs[0])


def _command(comparison: Comparison) -> Command:
    """The command as it was typed, or for a comparison made in Python, its equivalent."""
    settings, specs = _shared(comparison), _specs(comparison)
    methods = [specs.pop(name) for name in comparison.methods]
    words = ["sparring", "compare", str(settings["game"])]
    words += flags(settings | {"solver": list(specs.values()), "method": methods})
    words += ["--seeds", str(len(comparison.seeds)), "--out", str(comparison.directory)]
    return Command(comparison.command or shlex.join(words))


def results_table(comparison: Comparison, scores: Sequence[Metric] = ()) -> Table:
    """Each entrant at the end: by these metrics, or by all regrets, welfare and time."""
    shown: list[Metric | None] = [*scores] if scores else _ranking(comparison)
    if not scores and _welfare_varies(comparison):
        shown.append(metrics.WELFARE)
    header = [comparison.entrant.capitalize(), *(_label(comparison, metric) for metric in shown)]
    columns = [_cells(comparison, metric) for metric in shown]
    rows = [[name, *(each.get(name, "") for each in columns)] for name in comparison.runs]
    costs = [metrics.SECONDS] if comparison.by_iterations else [metrics.STEPS, metrics.SECONDS]
    for cost in [] if scores else costs:
        header.append(f"Median {cost.label.lower()}")
        for row in rows:
            row.append(figure(np.median(comparison.final(row[0], cost).samples), 2))
    caption = f"At {budget_text(comparison.budget)}: {spread(comparison)}."
    if len(comparison.seeds) > 1 and any(_is_lower_bound(comparison, metric) for metric in shown):
        caption += f" {IN_BRACKETS}"
    return Table(header, rows, caption)


def _cells(comparison: Comparison, metric: Metric | None) -> dict[str, str]:
    written = Estimate.as_lower_bound if _is_lower_bound(comparison, metric) else str
    return {name: written(final) for name, final in _finals(comparison, metric).items()}


def _is_lower_bound(comparison: Comparison, metric: Metric | None) -> bool:
    if metric is not None:
        return metric.is_regret and not comparison.first_run.rounds_are_exact
    return any(run.regret_kind != "exact" for runs in comparison.runs.values() for run in runs)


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


def _welfare_varies(comparison: Comparison) -> bool:
    """Whether welfare is worth showing, which it is not in a constant-sum game."""
    means = comparison.first_run.measurements.means
    welfare = [comparison.final(solver, metrics.WELFARE).samples for solver in comparison.runs]
    return bool(np.ptp(np.append(welfare, means.sum(axis=1))) > 1e-6 * np.abs(means).max(initial=0))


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
        return [_UNAUDITED]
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
    if _is_lower_bound(comparison, metric):
        label += " (a lower bound)"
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
