"""What `run` and `resume` print."""

import shlex
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from textwrap import wrap
from typing import TYPE_CHECKING

from sparring.cli.display import print_json, working
from sparring.cli.tables import table_lines
from sparring.cli.terminal import spark_lines
from sparring.cli.text import counted, duration, heaviest, name_of
from sparring.core.errors import printable

if TYPE_CHECKING:
    from sparring.core.assessment import Assessment
    from sparring.loop.driver import Callback
    from sparring.loop.records import Iteration
    from sparring.loop.result import RunResult

BARE_NETWORK = "All figures are for the bare network. For its search, use evaluate --simulations N."
_GAINS = "A weaker figure: what each iteration's brief responses gain"
_ENDINGS = {"closed": "No best response is new", "tolerance": "The regret is within the tolerance"}


def follow(
    job: "Callable[[Callback], RunResult]",
    directory: Path,
    given: list[tuple[str, str | None]],
    as_json: bool,
    has_workers: bool,
) -> None:
    """Show a run's progress and then its result. `given` holds flags that may name users' code."""
    from sparring.catalog.sources import is_own_game
    from sparring.workers.advice import Advisor, advising

    again, measure = (["sparring", command, str(directory)] for command in ("resume", "evaluate"))
    for flag, spec in given:
        if spec is not None and ":" in spec and (flag != "--game" or is_own_game(spec)):
            again += [flag, spec]
            if flag in ("--game", "--method", "--oracle"):
                measure += [flag, spec]

    @cache
    def rounds_are_exact() -> bool:
        from sparring.api.runs.stored import header_of, open_run

        with open_run(directory) as database:
            return header_of(database).exact

    advisor = Advisor(lambda text: print(text, file=sys.stderr), has_workers)
    with working(shlex.join(again), kept_in=directory) as display, advising(advisor):

        def note(line: "Iteration") -> None:
            display.note = progress_note(line, rounds_are_exact())

        result = job(note)
    if as_json:
        print_json(result.to_json())
    else:
        print("\n".join(summary(result, shlex.join(measure))))


def progress_note(line: "Iteration", exact: bool) -> str:
    """A round's strength, and its regret if that is exact. Without either, what responses gain."""
    parts = []
    for name, (mean, error) in line.strength.items():
        whose = "team earns" if name == "together" else f"vs {name_of(name)}"
        margin = f" ± {float(f'{1.96 * error:.2g}'):g}" if error else ""
        parts.append(f"{whose} {mean:+z.3g}{margin}")
    if exact:
        parts.append(f"regret {line.answer_regret:.4g}")
    return ", ".join(parts) or f"responses gain {line.answer_regret:.4g}"


def summary(result: "RunResult", measure: str = "sparring evaluate") -> list[str]:
    """The regret, its curve, the heaviest strategies, and where the run is.

    `measure` is the command that would measure the regret.
    """
    from sparring.lookahead.policy import has_evaluator
    from sparring.studies.learning_blocks import strength_table, winner_sentence

    settings, history = result.settings, result.history
    names = ("method",) * (result.method != "psro") + ("solver", "oracle")
    parts = ", ".join(f"{name} {settings[name]}" for name in names if settings[name])
    lines = [printable(f"{settings['game']}: {parts}")]
    if settings["reading"]:
        lines.append(f"Read as {printable(settings['reading'])}.")
    if has_evaluator(result.population):
        lines.append(BARE_NETWORK)
    lines += ["", *_team(result), *_regret(result, measure)]
    for name, match in result.matches.items():
        low, high = match.interval
        score = "" if match.score is None else f", and a score of {match.score:.1%}"
        lines.append(
            f"Against {printable(name)}, in {match.games:,} games: {match.payoff:z.3g} a game "
            f"(95% interval {low:z.3g} to {high:z.3g}){score}"
        )
    for name, regret in history[-1].evaluations.items():
        what = "Regret" if result.rounds_are_exact else "Responses gain"
        lines.append(f"{what} {regret:.4g} by {printable(name)}, at the last iteration")
    for name in settings.get("upper_bounds", ()):
        lines.append(f"Here {printable(name)} is a local search, so its regret is an upper bound")
    strength = strength_table(result)
    if strength:
        lines += ["", *table_lines(strength)]
    gains_matter = result.rounds_are_exact or not strength
    if gains_matter and (drawn := spark_lines([line.answer_regret for line in history])):
        whose = "target" if result.method == "psro" else "answer"
        title = f"Regret of each iteration's {whose}" if result.rounds_are_exact else _GAINS
        lines += ["", f"{title} (log scale)", *drawn]
    lines.append("")
    if sentence := winner_sentence(result):
        lines.append(printable(sentence))
    for player, (own, mixture) in enumerate(zip(result.strategies, result.mixtures, strict=True)):
        marginal = " (marginal of a joint distribution)" * (result.joint is not None)
        lines.append(
            f"Player {player + 1}, {counted(len(own), 'strategy', 'strategies')}{marginal}"
        )
        lines += heaviest(own, mixture.tolist(), most=3)
    lines += ["", *_effort(result)]
    if result.method == "psro" and not result.rounds_are_exact and _is_stepped(result):
        lines.append("In a game this large, --method league usually gives a stronger answer.")
    return [*lines, f"Saved in {printable(str(result.directory))}"]


def _is_stepped(result: "RunResult") -> bool:
    from sparring.games.environment import Stepped

    return isinstance(result.game, Stepped)


def regret_lines(assessment: "Assessment") -> list[str]:
    """A measure of regret, and what it means."""
    kind = assessment.kind
    if interval := assessment.interval:
        low, high = interval
        kind += (
            f"; 95% interval {low:.3g} to {high:.3g}" if low < high else "; no episodes differed"
        )
    return [f"Regret {assessment.regret:.4g} ({kind})", *wrap(printable(assessment.meaning), 100)]


def _team(result: "RunResult") -> list[str]:
    from sparring.loop.result import answer_payoffs, is_cooperative

    payoffs = answer_payoffs(result) if is_cooperative(result) else None
    return [f"The team earns {payoffs.of_team()}"] if payoffs else []


def _regret(result: "RunResult", measure: str) -> list[str]:
    if result.closing:
        return regret_lines(result.closing)
    if not result.rounds_are_exact:
        lines = ["The regret was not measured, as nothing was audited."]
        if _is_stepped(result):
            return [*lines, f"To measure it: {printable(measure)}"]
        return [*lines, f"The oracle's last responses gain {result.regret:.4g}."]
    first = result.history[0].answer_regret
    return [
        f"Regret {result.regret:.4g} (exact) at iteration {result.solution_iteration}, "
        f"from {first:.4g} at the start"
    ]


def _effort(result: "RunResult") -> list[str]:
    profiles = counted(result.profiles_total, "profile")
    if result.profiles_evaluated < result.profiles_total:
        profiles = f"{result.profiles_evaluated:,} of {profiles}"
    episodes = f", {counted(result.episodes, 'episode')} for payoffs" * bool(result.episodes)
    lines = [
        f"{counted(result.iterations, 'iteration')} in {duration(result.seconds)}: "
        f"{profiles}{episodes}."
    ]
    if result.steps:
        shares = (f"{steps / result.steps:.0%} {on}" for on, steps in result.spending.items())
        lines.append(
            f"{counted(result.steps, 'step')}: {', '.join(s for s in shares if s[0] != '0')}."
        )
    if result.stopped in _ENDINGS:
        lines.append(f"{_ENDINGS[result.stopped]}, so the run stopped.")
    if short := sum(not line.converged for line in result.history):
        lines.append(f"The solver did not converge at {counted(short, 'iteration')}.")
    return lines
