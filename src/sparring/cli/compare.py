"""`sparring compare`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import print_json, working
from sparring.cli.terminal import print_blocks
from sparring.core.system.signatures import with_parameters
from sparring.methods.loop.options import FLAGS

_SHARED = [name for name in FLAGS if name not in ("solver", "method", "seed", "evaluate")]


@with_parameters([*options.run_flags(*_SHARED), *options.read_flags()])
def command(
    context: typer.Context,
    game: options.Game,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to keep the runs, tables and report.")
    ],
    solver: Annotated[
        list[str] | None, typer.Option(metavar="SPEC", help="A solver to compare. Repeatable.")
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(metavar="SPEC", help="A method to compare. Repeatable.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="The runs of each.")] = 5,
    seed: Annotated[int, typer.Option(metavar="N", help="The first of the seeds.")] = 0,
    evaluate: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SPEC",
            help="Score the runs by this solver, or by none. The default is nash, but none with "
            "--method, --steps or --minutes. Repeatable.",
        ),
    ] = None,
    *,
    workers: options.Workers = None,
    ray: options.Ray = None,
    as_json: options.Json = False,
    **flags: Any,
) -> None:
    """Find out which solver or method suits a game. Repeat the command to resume.

    GAME may also be a study's .toml file. Solvers and methods given here then join the file's,
    and other options take the place of its own.

    \b
    Examples:
      sparring compare leduc_poker --solver rrd --solver nash --seeds 1 --out leduc
      sparring compare phantom_ttt --method psro --method league --steps 2000000 --out phantom
      sparring compare payoffs.csv --solver rrd --solver prd --start random --out mine
      sparring compare study.toml --workers 2 --out study
    """
    from sparring.studies.compare import ALL_BUDGETS, ALL_ITERATIONS

    read = options.take_read_options(flags)
    settings = {
        "seeds": seeds,
        "seed": seed,
        "evaluate": [spec for spec in evaluate or () if spec != "none"],
        **flags,
    }
    again = options.command_line(context)
    with working(again, kept_in=out, main=(ALL_ITERATIONS, ALL_BUDGETS)):
        comparison = sparring.compare(
            game[0] if len(game) == 1 else game,
            solver or (),
            methods=method or (),
            out=out,
            workers=workers,
            ray=ray,
            command=again,
            read=read,
            **{name: value for name, value in settings.items() if name in options.typed(context)},
        )
    if as_json:
        print_json(comparison.to_json())
    else:
        from sparring.studies.comparison_page import comparison_summary

        files = "report.html, summary.csv, history.csv, figures and runs"
        print_blocks([*comparison_summary(comparison), f"Saved in {comparison.directory}: {files}"])
