"""`sparring run`."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import sparring
from sparring.cli import options
from sparring.cli.summary import follow
from sparring.system.signatures import with_parameters


@with_parameters([*options.run_flags(), *options.read_flags()])
def command(
    game: options.Game,
    *,
    workers: options.Workers = None,
    ray: options.Ray = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where to keep the run. By default a new folder in runs/."
        ),
    ] = None,
    as_json: options.Json = False,
    **flags: Any,
) -> None:
    """Find the strategies that matter in a game, and a profile that is hard to exploit.

    \b
    Examples:
      sparring run leduc_poker
      sparring run phantom_ttt --minutes 2
      sparring run "kuhn_poker(players=3)" --solver "rrd(threshold=0.1)" --evaluate nash
      sparring run leduc_poker --oracle dqn --samples 1000 --workers 2
      sparring run payoffs.csv --start worst --out runs/mine
    """
    from sparring.store.directories import given_or_claimed

    read = options.take_read_options(flags)
    flags |= {"start": flags["start"] or None, "evaluate": flags["evaluate"] or ()}
    given = [("--game", game[0]), *((f"--{n}", flags[n]) for n in ("method", "solver", "oracle"))]
    given += [("--evaluate", spec) for spec in flags["evaluate"]]
    how = flags["solver"] or ("rrd" if flags["method"] in ("auto", "psro") else flags["method"])
    with given_or_claimed(out, Path("runs"), _stem(game[0], how)) as directory:
        follow(
            lambda callback: sparring.run(
                game, read=read, workers=workers, ray=ray, out=directory, callback=callback, **flags
            ),
            directory,
            given,
            as_json,
        )


def _stem(*specs: str) -> str:
    """The start of a new folder's name."""
    heads = (spec.partition("(")[0] for spec in specs)
    names = (re.split("[:.]", head)[-1] if ":" in head else Path(head).name for head in heads)
    return "-".join(re.sub(r"\W+", "_", name)[-40:] for name in names)
