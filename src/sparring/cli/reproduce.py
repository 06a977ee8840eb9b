"""`sparring reproduce`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import print_json, working
from sparring.cli.terminal import print_blocks
from sparring.studies.pages.words import duration


def _size(about: str) -> Any:
    return typer.Option(metavar="N", help=f"Change the size: {about}.")


def command(
    context: typer.Context,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to keep a folder for each experiment.")
    ],
    experiments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="EXPERIMENT",
            help="Names or numbers from `sparring list experiments`. By default all.",
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A small size: minutes instead of hours.")
    ] = False,
    iterations: Annotated[int | None, _size("the rounds of responses in every run")] = None,
    seeds: Annotated[int | None, _size("the runs of each solver, or its random starts")] = None,
    episodes: Annotated[int | None, _size("the episodes that train one response")] = None,
    population: Annotated[int | None, _size("the agents from which each matrix is built")] = None,
    boards: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Use the paper's board games: Czarnecki's spinning_top_payoffs.pkl.",
        ),
    ] = None,
    attack_graph: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Use this attack-graph matrix: the paper's combined_att_graph.pkl."
        ),
    ] = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
    as_json: options.Json = False,
) -> None:
    """Rerun the paper's experiments, and say which claims hold. Repeat the command to resume.

    \b
    Examples:
      sparring reproduce --quick --workers 2 --out quick
      sparring reproduce leduc qre --iterations 30 --seeds 3 --out paper
      sparring reproduce attack_graph --attack-graph combined_att_graph.pkl --out paper
    """
    from sparring.studies.compare import ALL_ITERATIONS
    from sparring.studies.paper.pages import claims_table

    with working(options.command_line(context), kept_in=out, main=ALL_ITERATIONS):
        reproduction = sparring.reproduce(
            experiments or (),
            out=out,
            quick=quick,
            iterations=iterations,
            seeds=seeds,
            episodes=episodes,
            population=population,
            boards=boards,
            attack_graph=attack_graph,
            workers=workers,
            ray=ray,
            announce=_announce,
        )
    if as_json:
        print_json(reproduction.to_json())
    else:
        saved = f"Saved in {out}: report.html, and a folder for each experiment"
        print_blocks([claims_table(reproduction), saved])


def _announce(seconds: float) -> None:
    print(
        f"Estimated time: roughly {duration(seconds)} on one core, which workers share. You can "
        "interrupt it: the same command resumes.",
        file=sys.stderr,
        flush=True,
    )
