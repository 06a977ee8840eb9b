"""`sparring export`."""

from pathlib import Path
from typing import Annotated

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import working
from sparring.cli.terminal import print_blocks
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
        str | None,
        typer.Option(
            metavar="FILE",
            help="Write the empirical game here, as .nfg, .npy or .csv. With --onnx FILE.onnx, "
            "it may be your own game, given again.",
        ),
    ] = None,
    history: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="A row for each iteration.")
    ] = None,
    onnx: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.onnx|FOLDER",
            help="One network that imitates the solution, or each of its networks.",
        ),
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
      sparring export runs/connect_four-rrd-1 --onnx player.onnx
      sparring export runs/market-search-1 --samples samples.csv
    """
    with working():
        distillation = sparring.export(
            directory,
            policy=policy,
            game=game,
            history=history,
            onnx=onnx,
            samples=samples,
            oracle=oracle,
            method=method,
        )
    from sparring.formats.write import GAME_SUFFIXES

    table = game if Path(game or "").suffix.lower() in GAME_SUFFIXES else None
    for path in filter(None, (policy, table, history, onnx, samples)):
        print(f"Wrote {printable(str(path))}")
    if distillation:
        from sparring.studies.evaluation_page import distillation_blocks

        print_blocks(distillation_blocks(distillation))
