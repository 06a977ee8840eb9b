"""`sparring search`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import print_json, working
from sparring.cli.terminal import heaviest
from sparring.core.errors import printable
from sparring.runtime.store.directories import given_or_claimed
from sparring.studies.pages.words import counted, duration, name_of

if TYPE_CHECKING:
    from sparring.methods.search.result import SearchResult, SearchStep

_MOST_SHOWN, _MISSING_SHOWN = 20, 5


def command(
    context: typer.Context,
    game: Annotated[
        Path,
        typer.Argument(metavar="GAME.json", help="Its players, strategies and configuration."),
    ],
    simulator: Annotated[
        str,
        typer.Option(
            metavar="COMMAND",
            help="A program that answers each line of JSON with the players' payoffs, as for the "
            "egtaonline tools. It is run without a shell.",
        ),
    ],
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The most simulations of a profile for choosing the solution, and again for its "
            "error bars. By default it follows the noise, up to 1,000.",
        ),
    ] = None,
    budget: Annotated[
        int | None,
        typer.Option(metavar="N", help="Stop within N simulations, with the best so far."),
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="The longest that one simulation may take.")
    ] = 600.0,
    seed: options.Seed = 0,
    send_seed: Annotated[
        bool, typer.Option("--send-seed", help='Add a "seed" to each line for the simulator.')
    ] = False,
    workers: options.Workers = None,
    ray: options.Ray = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Where simulations are kept, and taken from if they are there. By default a new "
            "folder in runs/.",
        ),
    ] = None,
    game_changed: Annotated[
        bool,
        typer.Option(
            "--game-changed", help="Keep the saved simulations, though the simulator was mended."
        ),
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Find an equilibrium with your own simulator, from few of the profiles.

    \b
    Examples:
      sparring search market.json --simulator "python market.py" --out runs/market
      sparring search market.json --simulator ./market --budget 5000 --workers 4
    """
    name = re.sub(r"\W+", "_", game.stem)[-40:]
    with (
        given_or_claimed(out, Path("runs"), f"{name}-search") as directory,
        working(
            options.command_line(context, out=directory), kept_in=directory, main="Simulating"
        ) as display,
    ):

        def note_cost(step: "SearchStep") -> None:
            display.note = f"in step {step.candidate} ({step.simulations:,} before it)"

        result = sparring.search(
            game,
            simulator,
            samples=samples,
            budget=budget,
            seed=seed,
            timeout=timeout,
            send_seed=send_seed,
            workers=workers,
            ray=ray,
            out=directory,
            game_changed=game_changed,
            callback=note_cost,
        )
    if as_json:
        print_json(result.to_json() | {"directory": str(directory)})
    else:
        print(*_summary(result), f"Saved in {printable(str(directory))}", sep="\n")


def _summary(result: "SearchResult") -> list[str]:
    lines = []
    for role, mixture in result.mixtures.items():
        lines += [name_of(role), *heaviest(list(mixture), list(mixture.values()), _MOST_SHOWN)]
    return [*lines, "", _regret(result), *_verdict(result), "", *_effort(result)]


def _regret(result: "SearchResult") -> str:
    if result.regret_interval is None:
        return "Regret unknown: the simulations are too few to measure it."
    low, high = result.regret_interval
    return (
        f"Regret {result.regret:.3g} (95% interval {low:.3g} to {high:.3g}), summed over all "
        "players, from separate samples."
    )


def _verdict(result: "SearchResult") -> list[str]:
    from sparring.core.layout import describe

    if result.confirmed:
        return ["Confirmed: every deviation was simulated, and none beat it by more than noise."]
    lines = [f"Not confirmed: {result.reason}. This is the best candidate so far."]
    if shown := result.missing_profiles[:_MISSING_SHOWN]:
        lines.append(f"It lacks {counted(result.profiles_missing, 'profile')}:")
        lines += [f"  {describe(profile)}" for profile in shown]
    else:
        lines.append("No profile is missing, but some may need more samples.")
    if rest := result.profiles_missing - len(shown):
        lines.append(f"  and {rest:,} more, which --json lists")
    return lines


def _effort(result: "SearchResult") -> list[str]:
    saved = result.simulations - result.new_simulations
    lines = [
        f"{result.profiles_evaluated:,} of {counted(result.profiles_total, 'profile')} and "
        f"{counted(result.simulations, 'simulation')}"
        + f" ({saved:,} saved earlier)" * bool(saved)
        + f" in {duration(result.seconds)}."
    ]
    if result.retries:
        lines.append(f"The simulator failed and was restarted {counted(result.retries, 'time')}.")
    return lines
