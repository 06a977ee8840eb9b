"""`sparring run`."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from sparring.cli import options
from sparring.cli.display import working
from sparring.cli.following import follow
from sparring.core.system.signatures import with_parameters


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
      sparring run gin_rummy --start simple_gin_rummy --against simple_gin_rummy --minutes 10
      sparring run "kuhn_poker(players=3)" --solver "rrd(threshold=0.1)" --evaluate nash
      sparring run leduc_poker --oracle dqn --samples 1000 --workers 2
      sparring run payoffs.csv --start worst --out runs/mine
    """
    from sparring.api.runs.plan import plan_run
    from sparring.api.runs.run import run_plan
    from sparring.methods.loop.options import RunOptions
    from sparring.runtime.store.database import refuse_occupied
    from sparring.runtime.store.directories import given_or_claimed
    from sparring.runtime.workers.start import check_workers

    read = options.take_read_options(flags)
    flags |= {name: flags[name] or () for name in ("evaluate", "against")}
    flags |= {"start": flags["start"] or None}
    given = [("--game", game[0]), *((f"--{n}", flags[n]) for n in ("method", "solver", "oracle"))]
    for name in ("evaluate", "start", "against"):
        given += [(f"--{name}", spec) for spec in flags[name] or ()]
    check_workers(workers, ray)
    if out is not None:
        refuse_occupied(out)
    with working():  # the folder is named for the method, which may follow from the game
        plan = plan_run(game, RunOptions(**flags), read)
    named = plan.header.options
    stem = _stem(game[0], named.solver if plan.header.led_by_solver else named.method)
    with given_or_claimed(out, Path("runs"), stem) as directory:
        job = partial(run_plan, plan, directory, workers, ray)
        follow(job, directory, given, as_json, has_workers=bool(workers or ray))


def _stem(*specs: str) -> str:
    """The start of a new folder's name."""
    heads = (spec.partition("(")[0] for spec in specs)
    names = (re.split("[:.]", head)[-1] if ":" in head else Path(head).name for head in heads)
    return "-".join(re.sub(r"\W+", "_", name)[-40:] for name in names)
