"""`sparring play`."""

from typing import Annotated

import typer

import sparring
from sparring.cli import options
from sparring.cli.export import OwnMethod, OwnOracle


def command(
    directory: options.Directory,
    seat: Annotated[int, typer.Option(metavar="N", help="Your seat, counted from 1.")] = 1,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Repeat a game. By default each is new.")
    ] = None,
    level: Annotated[
        str, typer.Option(metavar="easy|medium|hard", help="How well the solution plays.")
    ] = "hard",
    watch: Annotated[bool, typer.Option("--watch", help="Let it take every seat.")] = False,
    simulations: options.Simulations = None,
    seconds: Annotated[
        float | None,
        typer.Option(metavar="S", help="How long it may search a move. By default, a second."),
    ] = None,
    game: Annotated[
        str | None, typer.Option(metavar="SPEC", help="Your own game, given again.")
    ] = None,
    game_changed: options.GameChanged = False,
    oracle: OwnOracle = None,
    method: OwnMethod = None,
    bot: options.Bots = None,
) -> None:
    """Play against a run's solution, seeing only what your seat sees.

    \b
    Examples:
      sparring play runs/leduc_poker-rrd-1
      sparring play runs/leduc_poker-rrd-1 --seat 2 --level easy
      sparring play runs/leduc_poker-rrd-1 --watch
      sparring play runs/othello-lookahead-1 --seconds 5
    """
    try:
        sparring.play(
            directory,
            seat=seat,
            seed=seed,
            level=level,
            watch=watch,
            simulations=simulations,
            seconds=seconds,
            game=game,
            game_changed=game_changed,
            oracle=oracle,
            method=method,
            bots=bot or (),
        )
    except KeyboardInterrupt:
        print()  # the prompt's line is still open
        raise
