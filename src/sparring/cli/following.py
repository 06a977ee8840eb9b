"""What `run` and `resume` show while they work, and at the end."""

import shlex
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from sparring.cli.display import print_json, working
from sparring.cli.terminal import print_blocks
from sparring.studies.pages.words import name_of

if TYPE_CHECKING:
    from sparring.methods.loop.driver import Callback
    from sparring.methods.loop.records import Iteration
    from sparring.methods.loop.result import RunResult


def follow(
    job: "Callable[[Callback], RunResult]",
    directory: Path,
    given: list[tuple[str, str | None]],
    as_json: bool,
    has_workers: bool,
) -> None:
    """Show a run's progress and then its result. `given` holds flags that may name users' code."""
    from sparring.api.catalog.sources import is_own_game
    from sparring.runtime.workers.advice import Advisor, advising

    again, measure = (["sparring", command, str(directory)] for command in ("resume", "evaluate"))
    for flag, spec in given:
        if spec is not None and ":" in spec and (flag != "--game" or is_own_game(spec)):
            again += [flag, spec]
            if flag in ("--game", "--method", "--oracle"):
                measure += [flag, spec]

    @cache
    def rounds_are_exact() -> bool:
        from sparring.api.runs.stored import StoredRun

        with StoredRun.open(directory) as stored:
            return stored.header.exact

    advisor = Advisor(lambda text: print(text, file=sys.stderr), has_workers)
    with working(shlex.join(again), kept_in=directory) as display, advising(advisor):

        def note(line: "Iteration") -> None:
            display.note = progress_note(line, rounds_are_exact())

        result = job(note)
    if as_json:
        print_json(result.to_json())
    else:
        from sparring.studies.run_page import run_summary

        print_blocks([*run_summary(result, shlex.join(measure)), f"Saved in {result.directory}"])


def progress_note(line: "Iteration", exact: bool) -> str:
    """A round's strength, and its regret if that is exact. Without either, a lower bound."""
    parts = []
    for name, (mean, error) in line.strength.items():
        whose = "team earns" if name == "together" else f"vs {name_of(name)}"
        margin = f" ± {float(f'{1.96 * error:.2g}'):g}" if error else ""
        parts.append(f"{whose} {mean:+z.3g}{margin}")
    if exact:
        parts.append(f"regret {line.answer_regret:.4g}")
    return ", ".join(parts) or f"regret at least {line.answer_regret:.4g}"
