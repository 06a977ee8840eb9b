"""`sparring evaluate`."""

from typing import TYPE_CHECKING, Annotated

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import print_json, working
from sparring.cli.invocation import command_line
from sparring.cli.resume import Own
from sparring.cli.summary import BARE_NETWORK, regret_lines
from sparring.cli.tables import print_table
from sparring.core.errors import printable

if TYPE_CHECKING:
    from sparring.api.evaluate import Evaluation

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
    with working(command_line(context), kept_in=directory / "evaluation"):
        evaluation = sparring.evaluate(
            directory,
            learned=learned,
            steps=steps,
            against=against or (),
            games=games,
            seed=seed,
            simulations=simulations,
            game=game,
            oracle=oracle,
            method=method,
            bots=bot or (),
            workers=workers,
            ray=ray,
        )
    if as_json:
        print_json(evaluation.to_json())
    else:
        _print_summary(evaluation)


def _print_summary(evaluation: "Evaluation") -> None:
    from sparring.games.teams import teams_of
    from sparring.studies.evaluation_blocks import gains_table, matches_table

    print(printable(evaluation.game))
    if evaluation.simulations:
        print(
            f"All figures are for the search, with {evaluation.simulations:,} simulations a move."
        )
    elif evaluation._could_search:
        print(BARE_NETWORK)
    teams = teams_of(evaluation._game) if evaluation._game else ()
    if len(teams) == 1 and len(teams[0]) > 1 and evaluation._payoffs:
        print(f"\nThe team earns {evaluation._payoffs.of_team()}")
    if evaluation.assessment:
        print("", *regret_lines(evaluation.assessment), sep="\n")
        if len(evaluation.assessment.gains) > 1:
            print_table(gains_table(evaluation.assessment))
    if evaluation.matches:
        print_table(matches_table(evaluation.matches, teams))
    if evaluation.directory:
        print(f"Saved in {printable(str(evaluation.directory))}")
