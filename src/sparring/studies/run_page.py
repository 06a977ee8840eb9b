"""A run's result, as the terminal prints it and the report begins, and the rest of the report."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sparring.api.runs.gameplay import gameplay_of_run
from sparring.core.errors import InputError
from sparring.core.seats import SeatRoles
from sparring.games.environment import Stepped
from sparring.games.teams import Teams, teams_of
from sparring.learning.lookahead.policy import has_evaluator
from sparring.methods.loop.options import FLAGS
from sparring.methods.loop.result import (
    NOT_MEASURED,
    RunResult,
    alike_seats,
    answer_payoffs,
    is_cooperative,
)
from sparring.studies import figures, metrics
from sparring.studies.evaluation_page import (
    BARE_NETWORK,
    match_blocks,
    measure_section,
    regret_sentence,
)
from sparring.studies.gameplay_page import gameplay_blocks, gameplay_sections
from sparring.studies.learning_page import (
    learner_sections,
    strength_sections,
    strength_table,
    winner_sentence,
)
from sparring.studies.metrics import Metric
from sparring.studies.pages.bars import Bars
from sparring.studies.pages.blocks import (
    Block,
    Command,
    Facts,
    Headline,
    Mixture,
    Page,
    Section,
    Sparkline,
    Table,
)
from sparring.studies.pages.lines import Curve
from sparring.studies.pages.words import counted, duration
from sparring.studies.statistics import Estimate, figure

if TYPE_CHECKING:
    from sparring.evaluation.gameplay import Gameplay
    from sparring.evaluation.records import KnownOfRun

_SHOWN_STRATEGIES = 5
_ENDINGS = {"closed": "No best response is new", "tolerance": "The regret is within the tolerance"}
_WELFARE_BARS = 7


def run_summary(run: RunResult, measure: str = "sparring evaluate") -> Iterator[Block]:
    """What the answer does, its regret and matches, the heaviest strategies and the effort.

    `measure` is the command that would measure the regret.
    """
    return chain(_result(run, gameplay_of_run(run), measure), _training(run))


def _result(run: RunResult, gameplay: "Gameplay | None", measure: str) -> Iterator[Block]:
    settings, known = run.settings, _known(run)
    names = ("solver", "oracle") if run._led_by_solver else ("method", "solver", "oracle")
    yield f"{settings['game']}: " + ", ".join(f"{k} {settings[k]}" for k in names if settings[k])
    if settings["reading"]:
        yield f"Read as {settings['reading']}."
    teams = teams_of(run.game) if _has_game(run) and (gameplay or known) else ()
    if gameplay and gameplay.simulations:
        yield from _search_blocks(gameplay, teams)
    else:
        with suppress(InputError):  # a user's own strategies, which a report does not need
            if has_evaluator(run.population):
                yield BARE_NETWORK
        if (payoffs := answer_payoffs(run)) and is_cooperative(run):
            yield Headline(f"The team earns {payoffs.of_team()}")
        yield from gameplay_blocks(payoffs, gameplay)
    yield from _regret_blocks(run, known, measure)
    if known and known.matches:
        yield from match_blocks(known.matches, teams, gameplay.even if gameplay else None)


def _training(run: RunResult) -> Iterator[Block]:
    yield from _progress(run)
    marginal = "" if run.joint is None else " (marginal of a joint distribution)"
    roles, strategies = alike_seats(run) or SeatRoles.alone(len(run.mixtures)), run.strategies
    for name, (first, *others) in zip(roles.names, roles.seats, strict=True):
        own, mixture = strategies[first], run.mixtures[first]
        who = f"Role {name} ({1 + len(others)} seats)" if others else f"Player {first + 1}"
        title = f"{who}, {counted(len(own), 'strategy', 'strategies')}{marginal}"
        yield Mixture(title, own, mixture.tolist(), _SHOWN_STRATEGIES)
    yield from _effort(run)


def run_page(run: RunResult) -> Page:
    """The solution, the curves, the empirical game and the settings."""
    regret = [Section(figures.regret_title(run), [_regret(run, cost) for cost in _costs(run)])]
    known, gameplay = _known(run), gameplay_of_run(run)
    evaluations = [measure_section(x) for x in (known.exact, known.estimate) if x] if known else []
    sections = [
        Section("Result", list(_result(run, gameplay, "sparring evaluate"))),
        *gameplay_sections(gameplay),
        Section("Training", list(_training(run))),
        *strength_sections(run, gameplay.even if gameplay else None),
        *(regret + evaluations if run.rounds_are_exact else evaluations + regret),
        *learner_sections(run),
        Section("Strategies", strategy_figures("", "", run)),
        *([Section("Budget", [_spending(run)])] if run.steps else []),
        Section("Welfare", [_welfare(run)]),
        Section("Settings", [settings_facts(run.settings), _command(run)]),
        versions_section(run),
    ]
    how = run.settings["solver"] if run._led_by_solver else run.method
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
        return [weights, figures.league_map(f"payoffs{suffix}", f"Who beats whom{whose}", run)]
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
    implied = {"symmetric": settings["symmetric"]}
    implied |= {} if settings["oracle"] else {"profiles": "all"}  # a learning method takes none
    for name in FLAGS:
        value = None if settings.get(name) == implied.get(name) else settings.get(name)
        for each in value if isinstance(value, list) else [] if value is None else [value]:
            yield from (f"--{name}", str(each))
    if settings["symmetric"]:
        yield "--symmetric"


def _whose(run: RunResult) -> str:
    return "target" if run._led_by_solver else "answer"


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


def _known(run: RunResult) -> "KnownOfRun | None":
    """None for an exact run that has played no match, which then needs no learner's imports."""
    evaluated = run.directory and (run.directory / "evaluation").exists()
    if run.rounds_are_exact and not (run.matches or evaluated):
        return None
    from sparring.evaluation.records import known_of

    return known_of(run)


def _has_game(run: RunResult) -> bool:
    """A report is made without a user's own game."""
    with suppress(InputError):
        return run.game is not None
    return False


def _search_blocks(gameplay: "Gameplay", teams: Teams) -> Iterator[Block]:
    yield Headline(f"With its search, at {gameplay.simulations} simulations a move")
    yield "This is the player that `sparring play` uses, where it searches for a second a move."
    yield from match_blocks(gameplay.matches, teams, gameplay.even)
    yield from gameplay_blocks(gameplay.payoffs, gameplay)
    yield Headline("The bare network, without its search")
    yield (
        "The figures from here on are for it. It always makes the same move in a position, so one "
        "line of play can beat it every time. To audit the search, use evaluate --simulations N."
    )


def _regret_blocks(run: RunResult, known: "KnownOfRun | None", measure: str) -> Iterator[Block]:
    if run.rounds_are_exact:
        yield Headline(
            f"Regret {figure(run.regret, 4)} (exact) at iteration {run.solution_iteration}, "
            f"from {figure(run.history[0].answer_regret, 4)} at the start"
        )
    elif found := known and (known.exact or known.estimate):
        yield from (Headline(regret_sentence(found)), found.meaning)
    elif _has_game(run) and not isinstance(run.game, Stepped):
        yield Headline(f"Regret at least {figure(run.regret)} (an estimate)")
        yield "This is what the oracle's last responses gain: the true regret may be higher."
    else:
        yield from (Headline(NOT_MEASURED), "To measure it:", Command(measure))
    bound = "" if run.rounds_are_exact else "at least "
    for name, regret in run.history[-1].evaluations.items():
        yield f"Regret {bound}{figure(regret, 4)} by {name}, at the last iteration"
    for name in run.settings.get("upper_bounds", ()):
        yield f"Here {name} is a local search, so its regret is an upper bound"


def _progress(run: RunResult) -> Iterator[Block]:
    regrets = [line.answer_regret for line in run.history]
    if strength := strength_table(run):
        yield strength
    if run.rounds_are_exact:
        yield Sparkline(f"Regret of each iteration's {_whose(run)}", regrets)
    elif not strength:
        yield Sparkline(
            "Each iteration's regret is at least what its brief responses gain", regrets
        )
    if sentence := winner_sentence(run):
        yield sentence


def _effort(run: RunResult) -> Iterator[str]:
    profiles = counted(run.profiles_total, "profile")
    if run.profiles_evaluated < run.profiles_total:
        profiles = f"{run.profiles_evaluated:,} of {profiles}"
    episodes = f", {counted(run.episodes, 'episode')} for payoffs" if run.episodes else ""
    rounds = counted(run.iterations, "iteration")
    yield f"{rounds} in {duration(run.seconds)}: {profiles}{episodes}."
    if run.steps:
        shares = (f"{steps / run.steps:.0%} {on}" for on, steps in run.spending.items())
        yield f"{counted(run.steps, 'step')}: {', '.join(s for s in shares if s[0] != '0')}."
    if run.stopped is None:
        yield "The run is not finished."
    elif run.stopped in _ENDINGS:
        yield f"{_ENDINGS[run.stopped]}, so the run stopped."
    if short := sum(not line.converged for line in run.history):
        yield f"The solver did not converge at {counted(short, 'iteration')}."
    large = not run.rounds_are_exact and _has_game(run) and isinstance(run.game, Stepped)
    if large and run._led_by_solver:
        yield "In a game this large, --method league usually gives a stronger answer."


def _regret(run: RunResult, cost: Metric) -> Block:
    first = metrics.TARGET if run._led_by_solver else metrics.ANSWER
    regrets = [first, *map(metrics.evaluated, run.history[0].evaluations)]
    regrets = regrets if run.rounds_are_exact else list(map(metrics.as_gain, regrets))
    x = figures.spent_on_answers(run, cost)
    curves = {metric.label: Curve(x, _along(run, metric)) for metric in regrets}
    name, title = f"regret-{cost.key}", f"{figures.regret_title(run)} by {cost.label.lower()}"
    if run.rounds_are_exact:
        return figures.lines(name, title, "Regret in the full game", "Regret", cost, curves)
    gain, margin = _along(run, first), 1.96 * np.array([line.gain_error for line in run.history])
    curves[regrets[0].label] = Curve(x, gain, (np.maximum(gain - margin, 0), gain))
    about = (
        "Each iteration's regret is at least what its brief responses gain. That is shaded down to "
        "where its 95% interval begins"
    )
    return figures.lower_bounds(name, title, about, cost, curves)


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
    implied = {"method": None} if run._led_by_solver else {}  # by --solver
    words = ["sparring", "run", str(run.settings["game"]), *flags(run.settings | implied)]
    return Command(shlex.join([*words, "--out", str(run.directory)]))
