"""`sparring solve`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import print_json, working
from sparring.cli.terminal import print_blocks
from sparring.core.errors import printable
from sparring.core.system.signatures import with_parameters

if TYPE_CHECKING:
    from sparring.api.solve import SolveResult
    from sparring.api.solve_tree import TreeResult


@with_parameters([*options.read_flags()])
def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE",
            help="A payoff file (.csv, .tsv, .txt, .xlsx, .nfg, .npy, .npz, .pkl or .json), or one "
            "for each player. Or a game tree: an .efg or .game file, or an OpenSpiel game.",
        ),
    ],
    solver: Annotated[
        str | None,
        typer.Option(
            metavar="SPEC",
            help="By default nash for a table, and cfr for a tree that hides something: see "
            "`sparring list solvers`.",
        ),
    ] = None,
    every: Annotated[
        bool,
        typer.Option(
            "--all",
            help="List a table's Nash equilibria: every extreme one for two players with up to 13 "
            "strategies each, and otherwise those that many starts find.",
        ),
    ] = False,
    tolerance: Annotated[
        float | None,
        typer.Option(
            metavar="REGRET",
            help="When a tree counts as solved. By default 0.0001 of the payoff range.",
        ),
    ] = None,
    policy: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.json", help="Write a tree's solution as a policy for OpenSpiel."
        ),
    ] = None,
    symmetric: Annotated[
        bool, typer.Option("--symmetric", help="One mixture for all players of a symmetric game.")
    ] = False,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    **flags: Any,
) -> None:
    """Solve a payoff table, a log of matches or a game tree, and check the answer.

    \b
    Examples:
      sparring solve game.nfg
      sparring solve game.nfg --all
      sparring solve win_rates.csv --solver maxent
      sparring solve row_player.csv column_player.csv --solver mgcce --json
      sparring solve leduc_poker --tolerance 0.001 --policy policy.json
      sparring solve game.efg
    """
    from sparring.studies.solve_page import solve_summary

    read = options.take_read_options(flags)
    with working():
        result = sparring.solve(
            files,
            solver,
            all=every,
            symmetric=symmetric,
            seed=seed,
            read=read,
            tolerance=tolerance,
            policy=policy,
        )
    if as_json:
        print_json(result.to_json())
    else:
        wrote = [] if policy is None else [f"Wrote {policy}"]
        print_blocks([*solve_summary(result), *wrote])
    if not result.converged:
        fault = f"{printable(result.solver)} did not converge: {_way_on(result)}"
        if isinstance(result, sparring.SolveResult) and result.next_profiles:
            fault = (
                "No equilibrium is confirmed. Add the profiles listed, or use `sparring search`."
            )
        print(fault, file=sys.stderr)
        raise typer.Exit(1)


def _way_on(result: "SolveResult | TreeResult") -> str:
    if isinstance(result, sparring.SolveResult):
        best = f"this is the best that it found, with a regret of {result.regret:.3g}."
        if not result.solver.startswith("nash"):
            return f"{best} Allow it more steps, or try another solver."
        return (
            f'{best} Allow it more steps, as in --solver "nash(max_steps='
            f'{10 * max(round(result.steps, -3), 2000):_})". Or --solver mgcce finds a coarse '
            "correlated equilibrium, which is far easier."
        )
    reached = f"its regret is {result.regret:.3g}, above the tolerance of {result.tolerance:.3g}."
    if not result.solver.startswith("cfr"):
        return f"{reached} Try --solver cfr, or raise --tolerance."
    if len(result.players) == 2 and result.game.constant_sum:
        return f'{reached} Allow it more steps, as in --solver "cfr(max_steps=10_000_000)".'
    return (
        f"{reached} CFR is sure to converge only in two-player constant-sum games. Try another "
        'variant, as in --solver "cfr(variant=predictive)", or for a small tree --solver nash.'
    )
