"""`sparring run`."""

import os
import re
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

import sparring
from sparring.cli import options
from sparring.cli.summary import follow
from sparring.formats.options import ReadOptions


def command(
    game: options.Game,
    solver: options.Solver = "rrd",
    oracle: options.Oracle = None,
    iterations: options.Iterations = 100,
    seed: options.Seed = 0,
    samples: options.Samples = None,
    profiles: options.Profiles = "all",
    start: options.Start = None,
    tolerance: options.Tolerance = None,
    evaluate: options.Evaluate = None,
    symmetric: options.Symmetric = False,
    workers: options.Workers = None,
    ray: options.Ray = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where to keep the run. By default a new folder in runs/."
        ),
    ] = None,
    as_json: options.Json = False,
    key: options.Key = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    layout: options.Layout = None,
    labels: options.Labels = None,
    columns: options.Columns = None,
) -> None:
    """Find the strategies that matter in a game, by PSRO.

    \b
    Examples:
      sparring run leduc_poker
      sparring run "kuhn_poker(players=3)" --solver "rrd(threshold=0.1)" --evaluate nash
      sparring run leduc_poker --oracle dqn --samples 1000 --workers 2
      sparring run payoffs.csv --start worst --out runs/mine
    """
    directory = out or new_directory(game[0], solver)
    given = [("--game", game[0]), ("--solver", solver), ("--oracle", oracle)]
    follow(
        lambda callback: sparring.run(
            game,
            solver,
            oracle,
            iterations=iterations,
            seed=seed,
            samples=samples,
            profiles=profiles,
            start=start or None,
            tolerance=tolerance,
            evaluate=evaluate or (),
            symmetric=symmetric,
            read=ReadOptions(key, encoding, delimiter, decimal, layout, labels, columns),
            workers=workers,
            ray=ray,
            out=directory,
            callback=callback,
        ),
        directory,
        given + [("--evaluate", spec) for spec in evaluate or ()],
        as_json,
    )


def new_directory(game: str, solver: str) -> Path:
    """A folder in runs/ that does not exist yet."""
    heads = (spec.partition("(")[0] for spec in (game, solver))
    names = (re.split("[:.]", head)[-1] if ":" in head else Path(head).name for head in heads)
    stem = "-".join(re.sub(r"\W+", "_", name)[-40:] for name in names)
    paths = (Path("runs", f"{stem}-{number}") for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))
