"""The report of a comparison."""

import shlex
from collections.abc import Iterator

from sparring.studies import figures, measures
from sparring.studies.comparison import Comparison, file_name
from sparring.studies.pages.bars import Bars
from sparring.studies.pages.blocks import Block, Command, Facts, Page, Section
from sparring.studies.run_page import (
    constant_welfare,
    flags,
    game_name,
    settings_facts,
    strategy_figures,
    versions_section,
)
from sparring.studies.statistics import Estimate
from sparring.studies.summary import conclusions, results_table, spread, welfare_varies


def comparison_page(comparison: Comparison) -> Page:
    """The table, the curves, one run of each solver in detail, and the settings."""
    sections = [
        Section("Result", [results_table(comparison), *conclusions(comparison)]),
        Section("Regret", list(_regret(comparison))),
        Section("Welfare", [_welfare(comparison)]),
        Section("Strategies", list(_strategies(comparison))),
        Section("Settings", [*settings_blocks(comparison), _command(comparison)]),
        versions_section(comparison.first_run),
    ]
    return Page(f"Solvers compared on {game_name(comparison.first_run)}", sections)


def settings_blocks(comparison: Comparison) -> list[Block]:
    """What the runs share, and the solver behind each name that is not its spec."""
    shared = {**comparison.first_run.settings, "iterations": comparison.iterations}
    blocks: list[Block] = [settings_facts(shared | {"solver": None, "seed": [*comparison.seeds]})]
    if specs := {name: spec for name, spec in _specs(comparison).items() if spec != name}:
        blocks.append(Facts(specs))
    return blocks


def _specs(comparison: Comparison) -> dict[str, str]:
    return {name: str(runs[0].settings["solver"]) for name, runs in comparison.runs.items()}


def _regret(comparison: Comparison) -> Iterator[Block]:
    for cost in figures.costs(comparison.first_run):
        name, title = f"regret-{cost.key}", f"Each solver's own target, by {cost.label.lower()}"
        yield figures.solver_lines(name, title, comparison, measures.TARGET, cost)
    for number, measure in enumerate(comparison.regrets[1:], start=1):
        name, title = f"evaluation-{number}", "All scored by one solver"
        yield figures.solver_lines(name, title, comparison, measure, measures.ITERATION)


def _welfare(comparison: Comparison) -> Block:
    finals = {solver: comparison.final(solver, measures.WELFARE) for solver in comparison.runs}
    if not welfare_varies(comparison):
        return constant_welfare(round(next(iter(finals.values())).mean, 9))
    series = {solver: Estimate(final.samples[:, None]) for solver, final in finals.items()}
    caption = f"The sum of the players' payoffs under each solver's target: {spread(comparison)}."
    groups = [f"Iteration {comparison.iterations}"]
    return Bars("welfare", "Welfare of the last target", caption, "Welfare", groups, series)


def _strategies(comparison: Comparison) -> Iterator[Block]:
    yield f"Each solver's run on seed {comparison.seeds[0]}."
    for solver, runs in comparison.runs.items():
        yield from strategy_figures(f"-{file_name(solver)}", f": {solver}", runs[0])


def _command(comparison: Comparison) -> Command:
    """The command as it was typed, or for a comparison made in Python, its equivalent."""
    settings = {**comparison.first_run.settings, "iterations": comparison.iterations}
    words = ["sparring", "compare", str(settings["game"])]
    words += flags(settings | {"solver": list(_specs(comparison).values())})
    words += ["--seeds", str(len(comparison.seeds)), "--out", str(comparison.directory)]
    return Command(comparison.command or shlex.join(words))
