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
    game: Annotated[
        str | None, typer.Option(metavar="SPEC", help="Your own game, given again.")
    ] = None,
    oracle: OwnOracle = None,
    method: OwnMethod = None,
) -> None:
    """Play an OpenSpiel game against a run's solution, seeing only what your seat sees.

    \b
    Examples:
      sparring play runs/leduc_poker-rrd-1
      sparring play runs/leduc_poker-rrd-1 --seat 2
    """
    try:
        sparring.play(directory, seat=seat, seed=seed, game=game, oracle=oracle, method=method)
    except KeyboardInterrupt:
        print()  # the prompt's line is still open
        raise
