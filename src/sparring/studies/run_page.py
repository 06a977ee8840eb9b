"""The report of one run."""

import shlex
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from sparring.loop.options import FLAGS
from sparring.loop.result import NOT_MEASURED, RunResult, answer_payoffs, is_cooperative
from sparring.studies import figures, metrics
from sparring.studies.evaluation_blocks import best_assessment, evaluation_sections
from sparring.studies.league_map import league_map
from sparring.studies.learning_blocks import learner_sections, strength_sections
from sparring.studies.metrics import Metric
from sparring.studies.pages.bars import Bars
from sparring.studies.pages.blocks import Block, Command, Facts, Page, Section, Table
from sparring.studies.pages.lines import Curve
from sparring.studies.statistics import Estimate, figure

_SHOWN_STRATEGIES = 8
_WELFARE_BARS = 7


def run_page(run: RunResult) -> Page:
    """The solution, the curves, the empirical game and the settings."""
    regret = [Section(figures.regret_title(run), [_regret(run, cost) for cost in _costs(run)])]
    evaluations = evaluation_sections(run)
    sections = [
        Section("Result", list(_result(run))),
        *strength_sections(run),
        *(regret + evaluations if run.rounds_are_exact else evaluations + regret),
        *learner_sections(run),
        Section("Strategies", strategy_figures("", "", run)),
        *([Section("Budget", [_spending(run)])] if run.steps else []),
        Section("Welfare", [_welfare(run)]),
        Section("Settings", [settings_facts(run.settings), _command(run)]),
        versions_section(run),
    ]
    how = run.settings["solver"] if run.method == "psro" else run.method
    return Page(f"{how} on {game_name(run)}", sections)


def game_name(run: RunResult) -> str:
    """The game as a title has it: a file goes without its folders."""
    game = str(run.settings["game"])
    return Path(game).name if run.settings["reading"] else game


def strategy_figures(suffix: str, whose: str, run: RunResult) -> list[Block]:
    """The target's weights, and the payoffs if there are two players to set against each other."""
    weights = figures.weights_map(f"weights{suffix}", f"Target weights{whose}", run)
    if len(run.strategies) == 1 or not run.profiles_evaluated:
        return [weights]
    if _learns(run):
        return [weights, league_map(f"payoffs{suffix}", f"Who beats whom{whose}", run)]
    return [weights, figures.payoff_map(f"payoffs{suffix}", f"Empirical game{whose}", run)]


def settings_facts(settings: Mapping[str, Any]) -> Facts:
    """The settings that were given a value."""
    return Facts(
        {
            name: ", ".join(map(str, value)) if isinstance(value, list) else value
            for name, value in settings.items()
            if name != "versions" and value not in (None, []) and value is not False
        }
    )


def versions_section(run: RunResult) -> Section:
    """The versions with which a run began."""
    return Section("Versions", [Facts(run.settings["versions"])])


def flags(settings: Mapping[str, Any]) -> Iterator[str]:
    """The words of a command line that give a run these settings."""
    implied = {"method": "psro", "symmetric": settings["symmetric"]}
    implied |= {} if settings["oracle"] else {"profiles": "all"}  # a learning method takes none
    for name in FLAGS:
        value = None if settings.get(name) == implied.get(name) else settings.get(name)
        for each in value if isinstance(value, list) else [] if value is None else [value]:
            yield from (f"--{name}", str(each))
    if settings["symmetric"]:
        yield "--symmetric"


def _whose(run: RunResult) -> str:
    return "target" if run.method == "psro" else "answer"


def _learns(run: RunResult) -> bool:
    """Whether the method has a learner of its own, and so no oracle."""
    return run.settings["oracle"] is None


def _costs(run: RunResult) -> list[Metric]:
    others = [metrics.SECONDS] if _learns(run) else figures.costs(run)
    return [*[metrics.STEPS] * bool(run.steps), *others]


def _spending(run: RunResult) -> Table:
    spent = sorted(run.spending.items(), key=lambda pair: -pair[1])
    rows = [[on.capitalize(), f"{steps:,}", f"{steps / run.steps:.1%}"] for on, steps in spent]
    caption = f"Where the run's {run.steps:,} steps went."
    if run.audit_steps:
        caption += f" The closing audit took {run.audit_steps:,} more."
    return Table(["Spent on", "Steps", "Share"], rows, caption)


def _result(run: RunResult) -> Iterator[Block]:
    found = None if run.rounds_are_exact else best_assessment(run)
    regret = f"{figure(run.regret)}, exact" if run.rounds_are_exact else "not measured"
    if found:
        regret = f"{figure(found.regret)}, {found.kind}"
        if found.interval:
            regret += f" (95% interval {' to '.join(map(figure, found.interval))})"
    payoffs = answer_payoffs(run) if is_cooperative(run) else None
    yield Facts(
        {
            **({"The team earns": payoffs.of_team()} if payoffs else {}),
            "Regret": regret,
            "Solution": f"the {_whose(run)} of iteration {run.solution_iteration}",
            "Iterations": f"{run.iterations}{'' if run.stopped else ', not finished'}",
            "Profiles": f"{run.profiles_evaluated:,} evaluated of {run.profiles_total:,}",
            **({"Steps": f"{run.steps:,}"} if run.steps else {}),
            "Episodes": f"{metrics.EPISODES.read(run.history[-1]):,}",
            "Seconds": figure(run.seconds),
        }
    )
    if not run.rounds_are_exact:
        yield found.meaning if found else NOT_MEASURED
    if failures := sum(not line.converged for line in run.history):
        yield f"The solver did not converge at {failures} of {len(run.history)} iterations."
    rows = [
        [names[index], str(player + 1), figure(mixture[index])]
        for player, (names, mixture) in enumerate(zip(run.strategies, run.mixtures, strict=True))
        for index in np.argsort(-mixture, kind="stable")[:_SHOWN_STRATEGIES]
        if mixture[index] >= 5e-4
    ]
    yield Table(["Strategy", "Player", "Probability"], rows, "The solution's likeliest strategies.")


def _regret(run: RunResult, cost: Metric) -> Block:
    first = metrics.TARGET if run.method == "psro" else metrics.ANSWER
    regrets = [first, *map(metrics.evaluated, run.history[0].evaluations)]
    regrets = regrets if run.rounds_are_exact else list(map(metrics.as_gain, regrets))
    x = figures.spent_on_answers(run, cost)
    curves = {metric.label: Curve(x, _along(run, metric)) for metric in regrets}
    about = "Regret in the full game"
    if not run.rounds_are_exact:
        margin = 1.96 * np.array([line.gain_error for line in run.history])
        gain = _along(run, first)
        curves[regrets[0].label] = Curve(x, gain, (np.maximum(gain - margin, 0), gain + margin))
        about = "What each iteration's brief responses gain, a weaker figure, with its 95% interval"
    what = figures.regret_title(run)
    title = f"{what} by {cost.label.lower()}"
    return figures.lines(f"regret-{cost.key}", title, about, what, cost, curves)


def _welfare(run: RunResult) -> Block:
    means, welfare = run.measurements.means, _along(run, metrics.WELFARE)
    if len(means) and np.ptp(means.sum(axis=1)) <= (rounding := 1e-6 * np.abs(means).max()):
        return constant_welfare(welfare[-1] if abs(welfare[-1]) > rounding else 0.0)
    shown = np.unique(np.linspace(0, run.iterations, _WELFARE_BARS).round().astype(int))
    caption = "The sum of the players' payoffs under the target, at some of the iterations."
    series = {"Welfare": Estimate(welfare[None, shown])}
    return Bars(
        "welfare", "Welfare by iteration", caption, "Welfare", list(map(str, shown)), series
    )


def constant_welfare(welfare: float) -> str:
    """What stands in place of bars that would all be equal."""
    return f"The payoffs sum to {figure(welfare)} in every profile, so welfare does not vary."


def _along(run: RunResult, metric: Metric) -> np.ndarray:
    return np.array([metric.read(line) for line in run.history], dtype=float)


def _command(run: RunResult) -> Command:
    words = ["sparring", "run", str(run.settings["game"]), *flags(run.settings)]
    return Command(shlex.join([*words, "--out", str(run.directory)]))
