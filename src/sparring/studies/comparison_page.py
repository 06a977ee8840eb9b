"""The report of a comparison."""

import shlex
from collections.abc import Iterator
from typing import Any

from sparring.loop.options import BUDGETS
from sparring.studies import figures, metrics
from sparring.studies.comparison import Comparison, budget_text, file_name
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
    if not welfare_varies(comparison):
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
