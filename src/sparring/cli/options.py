"""The arguments and flags that several commands share."""

import inspect
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from sparring.formats.options import ReadOptions
from sparring.loop.options import FLAGS, RunOptions

Game = Annotated[
    list[str],
    typer.Argument(
        metavar="GAME",
        help="An OpenSpiel or built-in game, a payoff file (or one for each player), an .efg file, "
        "pettingzoo:MODULE, pgx:NAME or package.module:object.",
    ),
]
Directory = Annotated[Path, typer.Argument(metavar="DIR", help="The run's directory.")]
Solver = Annotated[
    str, typer.Option(metavar="SPEC", help="The meta-strategy solver: see `sparring list solvers`.")
]
Seed = Annotated[int, typer.Option(metavar="N", help="Decides all that is random.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Use N local processes.")]
Ray = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use a Ray cluster; `local` starts one.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]


def run_flags(*names: str) -> Iterator[inspect.Parameter]:
    """A flag for each of the named options of a run, or for all."""
    for field in fields(RunOptions):
        if field.name in (names or FLAGS):
            kind, metavar, about = FLAGS[field.name]
            option = typer.Option(f"--{field.name}", metavar=metavar, help=about)
            default = None if field.default == () else field.default
            yield _flag(field.name, kind | None if default is None else kind, option, default)


def read_flags() -> Iterator[inspect.Parameter]:
    """A flag for each option about reading a file."""
    for field in fields(ReadOptions):
        yield _flag(field.name, str | None, _about_files(field.name), None)


def take_read_options(flags: dict[str, Any]) -> ReadOptions:
    """Remove the values of `read_flags` from a command's flags."""
    return ReadOptions(**{field.name: flags.pop(field.name) for field in fields(ReadOptions)})


def _flag(name: str, kind: Any, option: Any, default: Any) -> inspect.Parameter:
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=Annotated[kind, option])


def _about_files(name: str) -> Any:
    described = {field.name: field.metadata["help"] for field in fields(ReadOptions)}
    return typer.Option(f"--{name}", metavar="TEXT", help=described[name])
