"""`sparring solve`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import print_json, working
from sparring.cli.text import heaviest, name_of
from sparring.core.errors import printable
from sparring.formats.options import ReadOptions

if TYPE_CHECKING:
    from sparring.api.solve import SolveResult

_MOST_SHOWN = 20


def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE...",
            help="A payoff file (.csv, .tsv, .txt, .xlsx, .nfg, .npy, .npz, .pkl or .json), or one "
            "for each player.",
        ),
    ],
    solver: options.Solver = "nash",
    symmetric: Annotated[
        bool, typer.Option("--symmetric", help="One mixture for all players of a symmetric game.")
    ] = False,
    seed: options.Seed = 0,
    as_json: options.Json = False,
    key: options.Key = None,
    encoding: options.Encoding = None,
    delimiter: options.Delimiter = None,
    decimal: options.Decimal = None,
    layout: options.Layout = None,
    labels: options.Labels = None,
    columns: options.Columns = None,
) -> None:
    """Solve a payoff table or a log of matches, and check the answer.

    \b
    Examples:
      sparring solve game.nfg
      sparring solve win_rates.csv --solver maxent
      sparring solve row_player.csv column_player.csv --solver mgcce --json
    """
    read = ReadOptions(key, encoding, delimiter, decimal, layout, labels, columns)
    with working():
        result = sparring.solve(files, solver, symmetric=symmetric, seed=seed, read=read)
    if as_json:
        print_json(result.to_json())
    else:
        print("\n".join(_summary(result)))
    if not result.converged:
        print(
            f"{printable(result.solver)} did not converge: this is the best that it found. Allow "
            "it more steps, or try another solver.",
            file=sys.stderr,
        )
        raise typer.Exit(1)


def _summary(result: "SolveResult") -> list[str]:
    lines = [f"Read as {printable(result.reading)}.", ""] if result.reading else []
    for player, role in enumerate(result.players):
        payoff = _rounded(result.payoffs[player], result)
        lines.append(f"{name_of(role)} gets {payoff:.6g}")
        if result.solver == "maxent":
            lines += _ranking(result, player)
        else:
            lines += heaviest(
                result.strategies[player], result.mixtures[player].tolist(), _MOST_SHOWN
            )
    if result.joint is not None:
        lines += ["", "These are the marginals of a joint distribution:", *_profiles(result)]
    kind = "the sum of the players' best gains" if result.joint is None else "the CCE gap"
    return [*lines, "", f"Regret {result.regret:.3g} ({kind}), by {printable(result.solver)}"]


def _ranking(result: "SolveResult", player: int) -> list[str]:
    names, order = result.ranked()[player]
    weights, earned = result.mixtures[player], result.deviation_payoffs[player]
    rows = [
        f"  {rank:>4}  {weights[i]:7.2%}  {_rounded(earned[i], result):>10.4g}  {name_of(names[i])}"
        for rank, i in enumerate(order[:_MOST_SHOWN], start=1)
    ]
    rest = [f"  and {len(order) - len(rows):,} more: --json has them all"] * (
        len(order) > len(rows)
    )
    return ["  rank   weight      payoff  strategy", *rows, *rest]


def _profiles(result: "SolveResult") -> list[str]:
    import numpy as np

    joint = np.asarray(result.joint)
    cells = np.argsort(-joint, axis=None, kind="stable")[:8]
    profiles = zip(*np.unravel_index(cells, joint.shape), strict=True)
    return [
        f"  {joint[profile]:7.2%}  "
        + ", ".join(name_of(own[i]) for own, i in zip(result.strategies, profile, strict=True))
        for profile in profiles
        if joint[profile] > 5e-7
    ]


def _rounded(payoff: float, result: "SolveResult") -> float:
    """The payoff, or zero where it is only what rounding left of zero."""
    return payoff if abs(payoff) > 1e-9 * result.payoff_range else 0.0
