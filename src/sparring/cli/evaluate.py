"""`sparring evaluate`."""

from typing import Annotated

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import print_json, working
from sparring.cli.resume import Own
from sparring.cli.terminal import print_blocks

_AGAINST = "random, mcts(simulations=100), another run's directory, or your own bot. Repeatable."


def command(
    context: typer.Context,
    directory: options.Directory,
    learned: Annotated[
        bool, typer.Option("--learned", help="Audit even where the regret could be exact.")
    ] = False,
    steps: Annotated[
        int,
        typer.Option(
            metavar="N",
            help="The steps of an audit. 0 only plays the matches.",
            parser=options.step_count,
        ),
    ] = 10_000_000,
    against: Annotated[list[str] | None, typer.Option(metavar="OPPONENT", help=_AGAINST)] = None,
    games: Annotated[int, typer.Option(metavar="N", help="The games of each match.")] = 1000,
    seed: options.Seed = 0,
    simulations: options.Simulations = None,
    workers: options.Workers = None,
    ray: options.Ray = None,
    as_json: options.Json = False,
    game: Own = None,
    game_changed: options.GameChanged = False,
    method: Own = None,
    oracle: Own = None,
    bot: options.Bots = None,
) -> None:
    """Measure how far a run's answer can be exploited, and play it against others.

    The regret is exact where that is possible. Elsewhere it is what trained exploiters gain, which
    is a lower bound. Repeat the command to resume.

    \b
    Examples:
      sparring evaluate runs/phantom_ttt-rrd-1
      sparring evaluate runs/leduc_poker-rrd-1 --learned --steps 2000000 --workers 2
      sparring evaluate runs/connect_four-rrd-1 --against random --against mcts --steps 0
    """
    with working(options.command_line(context), kept_in=directory / "evaluation"):
        evaluation = sparring.evaluate(
            directory,
            learned=learned,
            steps=steps,
            against=against or (),
            games=games,
            seed=seed,
            simulations=simulations,
            game=game,
            game_changed=game_changed,
            oracle=oracle,
            method=method,
            bots=bot or (),
            workers=workers,
            ray=ray,
        )
    if as_json:
        print_json(evaluation.to_json())
    else:
        from sparring.studies.evaluation_page import evaluation_summary

        saved = [f"Saved in {evaluation.directory}"] if evaluation.directory else []
        print_blocks([*evaluation_summary(evaluation), *saved])
