"""`sparring search`."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import print_json, working
from sparring.cli.terminal import print_blocks
from sparring.core.errors import InputError, quoted
from sparring.runtime.store.directories import given_or_claimed

if TYPE_CHECKING:
    from sparring.methods.search.result import SearchStep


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
    sweep: Annotated[
        str | None,
        typer.Option(
            metavar="KEY=V1,V2,...",
            help="Search at each of these values of a key of the configuration, on one budget.",
        ),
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
    """Find the equilibria of your own simulator, and what happens in each.

    \b
    Examples:
      sparring search market.json --simulator "python market.py" --out runs/market
      sparring search market.json --simulator ./market --budget 5000 --workers 4
      sparring search market.json --simulator ./market --sweep fee=0,1,2
    """
    name = re.sub(r"\W+", "_", game.stem)[-40:]
    with (
        given_or_claimed(out, Path("runs"), f"{name}-search") as directory,
        working(
            options.command_line(context, out=directory), kept_in=directory, main="Simulating"
        ) as display,
    ):

        def note_cost(step: "SearchStep") -> None:
            display.note = f"in step {step.candidate}"

        result = sparring.search(
            game,
            simulator,
            samples=samples,
            budget=budget,
            sweep=None if sweep is None else _sweep(sweep),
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
        from sparring.studies.search_summary import search_summary

        print_blocks([*search_summary(result), f"Saved in {directory}"])


def _sweep(text: str) -> dict[str, list[Any]]:
    """A value is JSON if it can be, and otherwise text."""
    key, _, listed = text.partition("=")
    if not key or not listed:
        raise InputError(f"--sweep is {quoted(text)}. Give a key and its values, as in fee=0,1,2.")
    values = []
    for word in listed.split(","):
        try:
            values.append(json.loads(re.sub(r"^(-?)\.", r"\g<1>0.", word.strip())))
        except ValueError:
            values.append(word.strip())
    return {key.strip(): values}
