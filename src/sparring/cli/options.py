"""The arguments and flags that several commands share."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from sparring.formats.options import ReadOptions

Game = Annotated[
    list[str],
    typer.Argument(
        metavar="GAME",
        help="An OpenSpiel or built-in game, a payoff file (or one a player), pettingzoo:MODULE, "
        "or package.module:object.",
    ),
]
Directory = Annotated[Path, typer.Argument(metavar="DIR", help="The run's directory.")]
Solver = Annotated[
    str, typer.Option(metavar="SPEC", help="The meta-strategy solver: see `sparring list solvers`.")
]
Oracle = Annotated[
    str | None,
    typer.Option(
        metavar="SPEC",
        help="What finds responses: exact, dqn, ppo or your own. By default exact where the game "
        "can be enumerated, and otherwise a learner.",
    ),
]
Iterations = Annotated[int, typer.Option(metavar="N", help="The rounds of responses.")]
Seed = Annotated[int, typer.Option(metavar="N", help="Decides all that is random.")]
Samples = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Episodes a profile. By default payoffs are exact, or else from 1,000."
    ),
]
Profiles = Annotated[
    str, typer.Option(metavar="SPEC", help="Which profiles to evaluate: all, bps or adaptive.")
]
Start = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="In a payoff table: first (the default), random, worst, or a strategy's name. Give "
        "one for all players, or one for each.",
    ),
]
Tolerance = Annotated[
    float | None, typer.Option(metavar="T", help="Stop once the exact regret is no more than T.")
]
Evaluate = Annotated[
    list[str] | None,
    typer.Option(metavar="SPEC", help="Also score each iteration by this solver. Repeatable."),
]
Symmetric = Annotated[
    bool, typer.Option("--symmetric", help="All players of a symmetric game share one population.")
]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Use N local processes.")]
Ray = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use a Ray cluster; `local` starts one.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]


def _about_files(name: str) -> Any:
    described = {field.name: field.metadata["help"] for field in fields(ReadOptions)}
    return typer.Option(f"--{name}", metavar="TEXT", help=described[name])


Key = Annotated[str | None, _about_files("key")]
Encoding = Annotated[str | None, _about_files("encoding")]
Delimiter = Annotated[str | None, _about_files("delimiter")]
Decimal = Annotated[str | None, _about_files("decimal")]
Layout = Annotated[str | None, _about_files("layout")]
Labels = Annotated[str | None, _about_files("labels")]
Columns = Annotated[str | None, _about_files("columns")]
