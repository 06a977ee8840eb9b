"""`sparring list`."""

import shutil
import textwrap
from collections.abc import Callable, Iterable
from typing import Annotated

import typer

from sparring.core.checks import check_choice

Entry = tuple[str, str, str]  # a name, its options, and what it is


def command(
    kind: Annotated[
        str | None,
        typer.Argument(
            metavar="KIND", help="games, methods, solvers, oracles, networks or experiments."
        ),
    ] = None,
) -> None:
    """Show what can be named, with its options and their defaults.

    \b
    Examples:
      sparring list solvers
      sparring list games
    """
    if kind is not None:
        check_choice("list", kind, _KINDS)
    for name in [kind] if kind else _KINDS:
        print(f"{name.capitalize()}\n")
        for entry in _KINDS[name]():
            _show(*entry)
        if name == "games":
            _show_openspiel(with_options=kind is not None)
            _show_pgx()
        print()


def _show(name: str, options: str, about: str) -> None:
    width = min(shutil.get_terminal_size().columns, 100)
    spec = f"{name}({options})" if options else name
    print(textwrap.fill(spec, width, initial_indent="  ", subsequent_indent=" " * 10))
    if about:
        print(textwrap.fill(about, width, initial_indent=" " * 6, subsequent_indent=" " * 6))


def _show_openspiel(with_options: bool) -> None:
    from sparring.games.openspiel.loading import openspiel_options

    games = openspiel_options()
    print("\nAlso a payoff file, an .efg file, pettingzoo:MODULE, or one of OpenSpiel's:\n")
    if not with_options:
        _show_names(games)
        return
    for name, options in games.items():
        _show(name, ", ".join(options), "")


def _show_pgx() -> None:
    from sparring.games.pgx.loading import pgx_names

    if names := pgx_names():
        print("\nOr one of Pgx's:\n")
        _show_names(f"pgx:{name}" for name in names)


def _show_names(names: Iterable[str]) -> None:
    print(textwrap.fill(", ".join(names), 100, initial_indent="  ", subsequent_indent="  "))


def _games() -> Iterable[Entry]:
    from sparring.api.catalog.names import GAMES

    return GAMES.summaries()


def _methods() -> Iterable[Entry]:
    from sparring.api.catalog.names import METHODS

    return METHODS.summaries()


def _solvers() -> Iterable[Entry]:
    from sparring.api.catalog.names import SOLVERS

    return SOLVERS.summaries()


def _oracles() -> Iterable[Entry]:
    from sparring.api.catalog.names import ORACLES

    return ORACLES.summaries()


def _networks() -> Iterable[Entry]:
    from sparring.api.catalog.names import NETWORKS

    return NETWORKS.summaries()


def _experiments() -> Iterable[Entry]:
    from sparring.studies.paper.experiments import summaries

    return summaries()


_KINDS: dict[str, Callable[[], Iterable[Entry]]] = {
    "games": _games,
    "methods": _methods,
    "solvers": _solvers,
    "oracles": _oracles,
    "networks": _networks,
    "experiments": _experiments,
}
