"""`sparring resume`."""

from typing import Annotated

import typer

import sparring
from sparring.cli import options
from sparring.cli.following import follow

_AGAIN = "If the run used your own, give it again."
Own = Annotated[str | None, typer.Option(metavar="SPEC", help=_AGAIN)]


def command(
    directory: options.Directory,
    iterations: Annotated[
        int | None, typer.Option(metavar="TOTAL", help="A new total, to extend the run.")
    ] = None,
    steps: Annotated[
        int | None,
        typer.Option(metavar="TOTAL", help="Likewise, in steps.", parser=options.step_count),
    ] = None,
    minutes: Annotated[float | None, typer.Option(metavar="M", help="Likewise, in time.")] = None,
    audit: Annotated[
        int | None,
        typer.Option(
            metavar="STEPS", help="The steps of the closing audit, or 0.", parser=options.step_count
        ),
    ] = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
    as_json: options.Json = False,
    game: Own = None,
    game_changed: options.GameChanged = False,
    method: Own = None,
    solver: Own = None,
    oracle: Own = None,
    evaluate: Annotated[list[str] | None, typer.Option(metavar="SPEC", help=_AGAIN)] = None,
    start: Annotated[str | None, typer.Option(metavar="PLAYER", help=_AGAIN)] = None,
    against: Annotated[list[str] | None, typer.Option(metavar="PLAYER", help=_AGAIN)] = None,
) -> None:
    """Finish an interrupted run, or extend a finished one.

    An interrupted run ends as if it had never stopped. A new budget takes the place of the old.

    \b
    Examples:
      sparring resume runs/leduc_poker-rrd-1
      sparring resume runs/leduc_poker-rrd-1 --iterations 200
      sparring resume runs/phantom_ttt-rrd-1 --steps 40M
    """
    given = [("--game", game), ("--method", method), ("--solver", solver), ("--oracle", oracle)]
    given += [("--start", start), *(("--against", each) for each in against or ())]
    follow(
        lambda callback: sparring.resume(
            directory,
            iterations,
            steps=steps,
            minutes=minutes,
            audit=audit,
            game=game,
            game_changed=game_changed,
            method=method,
            solver=solver,
            oracle=oracle,
            evaluate=evaluate or (),
            start=start,
            against=against or (),
            workers=workers,
            ray=ray,
            callback=callback,
        ),
        directory,
        given + [("--evaluate", spec) for spec in evaluate or ()],
        as_json,
        has_workers=bool(workers or ray),
    )
