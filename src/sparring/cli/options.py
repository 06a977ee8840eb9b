"""The arguments and flags that several commands share, and which of them were typed."""

import inspect
import re
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from sparring.formats.options import ReadOptions
from sparring.methods.loop.options import FLAGS, RunOptions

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
Simulations = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Search before each move: in this many nodes of a tree, or drawn worlds."
    ),
]
Seed = Annotated[int, typer.Option(metavar="N", help="Decides all that is random.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Use N local processes.")]
Ray = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use a Ray cluster; `local` starts one.")
]
Bots = Annotated[
    list[str] | None,
    typer.Option(metavar="PLAYER", help="Your own bot, if the answer plays it. Repeatable."),
]
GameChanged = Annotated[
    bool, typer.Option("--game-changed", help="Go on, though you have mended the game since.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")]


def step_count(text: str | int) -> int:
    """A number of steps as people write it: `2000000`, `2e6` or `2M`."""
    plain = re.sub("[kK]$", "e3", re.sub("M$", "e6", str(text)))
    with suppress(ArithmeticError):
        if abs(number := Decimal(plain)) < 2**63 and number == int(number):
            return int(number)
    raise typer.BadParameter(f"{text!r} is not a count of steps. Write 2000000, 2e6 or 2M.")


def run_flags(*names: str) -> Iterator[inspect.Parameter]:
    """A flag for each of the named options of a run, or for all."""
    for field in fields(RunOptions):
        if field.name in (names or FLAGS):
            kind, metavar, about = FLAGS[field.name]
            parser = step_count if field.name in ("steps", "audit") else None
            option = typer.Option(f"--{field.name}", metavar=metavar, help=about, parser=parser)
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


def typed(context: typer.Context) -> dict[str, Any]:
    """The parameters that were given, as opposed to left at their defaults."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    given = (name for name, source in sources.items() if source and source.name != "DEFAULT")
    return {name: context.params[name] for name in given}


def command_line(context: typer.Context, **settled: Any) -> str:
    """The command again, ready to paste into a shell, with the `settled` parameters spelled out."""
    words, given = ["sparring", str(context.info_name)], typed(context) | settled
    for parameter in context.command.params:
        values = given.get(str(parameter.name), ())
        for value in values if isinstance(values, list | tuple) else [values]:
            words += [flag for flag in parameter.opts if flag.startswith("--")]
            words += [] if value is True else [str(value)]
    return shlex.join(words)
