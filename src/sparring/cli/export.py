"""`sparring export`."""

from pathlib import Path
from typing import Annotated

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import working
from sparring.core.errors import printable

OwnOracle = Annotated[
    str | None, typer.Option(metavar="SPEC", help="Your own oracle or its network, given again.")
]
OwnMethod = Annotated[
    str | None, typer.Option(metavar="SPEC", help="Your own method or its network, given again.")
]


def command(
    directory: options.Directory,
    policy: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="The solution, as a policy for OpenSpiel."),
    ] = None,
    game: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the empirical game here, as .nfg, .npy or .csv."),
    ] = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="A row for each iteration.")
    ] = None,
    onnx: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="The solution's networks, as ONNX models."),
    ] = None,
    samples: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Every simulation of a search.")
    ] = None,
    oracle: OwnOracle = None,
    method: OwnMethod = None,
) -> None:
    """Write a run's policy, networks, empirical game or history, or a search's simulations.

    \b
    Examples:
      sparring export runs/leduc_poker-rrd-1 --policy policy.json
      sparring export runs/leduc_poker-rrd-1 --game game.nfg --history history.csv
      sparring export runs/connect_four-rrd-1 --onnx player
      sparring export runs/market-search-1 --samples samples.csv
    """
    with working():
        sparring.export(
            directory,
            policy=policy,
            game=game,
            history=history,
            onnx=onnx,
            samples=samples,
            oracle=oracle,
            method=method,
        )
    for path in filter(None, (policy, game, history, onnx, samples)):
        print(f"Wrote {printable(str(path))}")
