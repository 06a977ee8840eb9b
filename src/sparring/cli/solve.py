"""`sparring solve`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sparring
from sparring.cli import options
from sparring.cli.display import print_json, working
from sparring.cli.terminal import heaviest
from sparring.core.errors import printable
from sparring.core.system.signatures import with_parameters
from sparring.studies.pages.words import counted, name_of

if TYPE_CHECKING:
    from sparring.api.solve import SolveResult
    from sparring.api.solve_tree import TreeResult

_MOST_SHOWN = 20


@with_parameters([*options.read_flags()])
def command(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="FILE",
            help="A payoff file (.csv, .tsv, .txt, .xlsx, .nfg, .npy, .npz, .pkl or .json), or one "
            "for each player. Or a game tree: an .efg file, or the name of an OpenSpiel game.",
        ),
    ],
    solver: Annotated[
        str | None,
        typer.Option(
            metavar="SPEC",
            help="By default nash for a table and cfr for a tree: see `sparring list solvers`.",
        ),
    ] = None,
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
      sparring solve win_rates.csv --solver maxent
      sparring solve row_player.csv column_player.csv --solver mgcce --json
      sparring solve leduc_poker --tolerance 0.001 --policy policy.json
      sparring solve game.efg
    """
    read = options.take_read_options(flags)
    with working():
        result = sparring.solve(
            files,
            solver,
            symmetric=symmetric,
            seed=seed,
            read=read,
            tolerance=tolerance,
            policy=policy,
        )
    if as_json:
        print_json(result.to_json())
    elif isinstance(result, sparring.SolveResult):
        print("\n".join(_summary(result)))
    else:
        wrote = [] if policy is None else [f"Wrote {printable(str(policy))}"]
        print("\n".join([*_tree_summary(result), *wrote]))
    if not result.converged:
        print(f"{printable(result.solver)} did not converge: {_way_on(result)}", file=sys.stderr)
        raise typer.Exit(1)


def _way_on(result: "SolveResult | TreeResult") -> str:
    if isinstance(result, sparring.SolveResult):
        return "this is the best that it found. Allow it more steps, or try another solver."
    reached = f"its regret is {result.regret:.3g}, above the tolerance of {result.tolerance:.3g}."
    if not result.solver.startswith("cfr"):
        return f"{reached} Try --solver cfr, or raise --tolerance."
    if len(result.players) == 2 and result.game.constant_sum:
        return f'{reached} Allow it more steps, as in --solver "cfr(max_steps=10_000_000)".'
    return (
        f"{reached} CFR is sure to converge only in two-player constant-sum games. Try another "
        'variant, as in --solver "cfr(variant=predictive)", or for a small tree --solver nash.'
    )


def _tree_summary(result: "TreeResult") -> list[str]:
    lines = [f"Read as {printable(result.reading)}.", ""] if result.reading else []
    for player, name in enumerate(result.players):
        lines.append(f"{name_of(name)} gets {_rounded(result.payoffs[player], result):.6g}")
        listed = result.decisions[player] if result.decisions else []
        places = [printable(" ".join(each.infostate.split())) or "(start)" for each in listed]
        width = min(max(map(len, places), default=0), 40)
        for place, each in zip(places, listed, strict=True):
            pairs = zip(each.actions, each.probabilities, strict=True)
            played = (
                f"{name_of(action)} {chance:.1%}" for action, chance in pairs if chance >= 5e-4
            )
            lines.append(f"  {place:<{width}}  {', '.join(played)}")
    method = "exact PSRO with " * (not result.solver.startswith("cfr")) + printable(result.solver)
    return [
        *lines,
        "",
        f"Regret {result.regret:.3g} (the sum of the players' best gains), by {method} in "
        + counted(result.steps, "iteration"),
    ]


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


def _rounded(payoff: float, result: "SolveResult | TreeResult") -> float:
    """The payoff, or zero where it is only what rounding left of zero."""
    return payoff if abs(payoff) > 1e-9 * result.payoff_range else 0.0
