"""What `solve` found, as blocks."""

from typing import TYPE_CHECKING

import numpy as np

from sparring.api.solve import Equilibrium, SolveResult
from sparring.core.layout import Counts, describe
from sparring.studies.pages.blocks import Block, Headline, Mixture, Table
from sparring.studies.pages.words import counted, name_of

if TYPE_CHECKING:
    from sparring.api.solve_tree import Decision, TreeResult

_MOST_SHOWN = 20  # strategies of a player
_MOST_EQUILIBRIA = 100
_MOST_PROFILES = 10
_NASH_CONV = "the sum of the players' best gains"


def solve_summary(result: "SolveResult | TreeResult") -> list[Block]:
    """How the game was read, what each player plays and gets, and the regret."""
    reading = [f"Read as {result.reading}."] if result.reading else []
    if not isinstance(result, SolveResult):
        return [*reading, *_tree(result)]
    if result.next_profiles is not None:
        return [*reading, *_confirmed(result), *_next_profiles(result.next_profiles)]
    if result.equilibria:
        return [*reading, *_equilibria(result, result.equilibria)]
    return [*reading, *_solution(result)]


def _solution(result: SolveResult) -> list[Block]:
    blocks: list[Block] = []
    for player, mixture in enumerate(result.mixtures):
        title, names = _gets(result, player), result.strategies[player]
        if result.solver == "maxent":
            blocks.append(_ranking(result, player, title))
        else:
            blocks.append(Mixture(title, names, mixture.tolist(), _MOST_SHOWN))
    if result.joint is not None:
        blocks.append(_profiles(result))
    kind = _NASH_CONV if result.joint is None else "the CCE gap"
    if np.isnan(result.regret):
        return [*blocks, "Its regret is unknown, since the file lacks some deviations."]
    blocks.append(f"Regret {result.regret:.3g} ({kind}), by {result.solver}")
    return [*blocks, *_true_regret(result.regret_interval, "The true regret")]


def _true_regret(interval: tuple[float, float] | None, subject: str) -> list[Block]:
    if interval is None:
        return []
    return [
        f"That takes the means of the samples as exact. {subject} has a 95% interval from "
        f"{interval[0]:.3g} to {interval[1]:.3g}."
    ]


def _confirmed(result: SolveResult) -> list[Block]:
    """What a file that lacks profiles shows."""
    if not result.equilibria:
        headline = Headline("The file confirms no equilibrium. This candidate is the closest:")
        return [headline, *_solution(result)]
    count = counted(len(result.equilibria), "equilibrium", "equilibria")
    headline = Headline(
        f"The file confirms {count}: it has every deviation, and none gains. There may be others."
    )
    listed = _equilibria(result, result.equilibria)[1:]
    return [headline, *(listed if result.equilibria[1:] else _solution(result))]


def _next_profiles(profiles: list[Counts]) -> list[Block]:
    if not profiles:
        return ["No other candidate is waiting for a profile."]
    rows = [[describe(profile)] for profile in profiles[:_MOST_PROFILES]]
    if rest := len(profiles) - len(rows):
        rows.append([f"and {rest:,} more: --json has them all"])
    return [Table(["profile"], rows, "Simulate these next, to test the candidates that are left:")]


def _ranking(result: SolveResult, player: int, title: str) -> Table:
    names, order = result.ranked()[player]
    weights, earned = result.mixtures[player], result.deviation_payoffs[player]
    rows = [
        [name_of(names[i]), str(rank), f"{weights[i]:.2%}", f"{_rounded(earned[i], result):.4g}"]
        for rank, i in enumerate(order[:_MOST_SHOWN], start=1)
    ]
    if rest := len(order) - len(rows):
        rows.append([f"and {rest:,} more: --json has them all"])
    return Table(["strategy", "rank", "weight", "payoff"], rows, title)


def _profiles(result: SolveResult) -> Table:
    joint = np.asarray(result.joint)
    cells = np.argsort(-joint, axis=None, kind="stable")[:8]
    rows = [
        [
            ", ".join(name_of(own[i]) for own, i in zip(result.strategies, profile, strict=True)),
            f"{joint[profile]:.2%}",
        ]
        for profile in zip(*np.unravel_index(cells, joint.shape), strict=True)
        if joint[profile] > 5e-7
    ]
    return Table(["profile", "weight"], rows, "These are the marginals of a joint distribution:")


def _equilibria(result: SolveResult, equilibria: list[Equilibrium]) -> list[Block]:
    rows = []
    for number, each in enumerate(equilibria[:_MOST_EQUILIBRIA], start=1):
        for player, role in enumerate(result.players):
            mixture = Mixture("", result.strategies[player], each.mixtures[player].tolist())
            played = ", ".join(f"{weight} {name}" for weight, name in mixture.rows)
            payoff = f"{_rounded(each.payoffs[player], result):.6g}"
            rows.append(["" if player else str(number), name_of(role), payoff, played])
    count = counted(len(equilibria), "equilibrium", "equilibria")
    if not result.complete:
        headline = f"Found {count}. The list may be incomplete."
    elif _share_a_mixture(equilibria):
        headline = (
            f"The game has {count.replace(' ', ' extreme ')}. Where several agree in one player's "
            "mixture, every mix of them is an equilibrium too."
        )
    else:
        headline = f"The game has exactly {count}."
    blocks: list[Block] = [
        Headline(headline),
        Table(["equilibrium", "player", "gets", "plays"], rows, prose=True),
    ]
    if len(equilibria) > _MOST_EQUILIBRIA:
        blocks.append(f"These are the {_MOST_EQUILIBRIA} of most welfare: --json has them all.")
    blocks.append(f"Regret at most {max(e.regret for e in equilibria):.3g} ({_NASH_CONV})")
    widest = max(equilibria, key=lambda each: (each.regret_interval or (0, 0))[1])
    subject = f"The true regret of equilibrium {equilibria.index(widest) + 1}, the least sure,"
    return [*blocks, *_true_regret(widest.regret_interval, subject)]


def _share_a_mixture(equilibria: list[Equilibrium]) -> bool:
    by_player = zip(*(each.mixtures for each in equilibria), strict=True)
    return any(len(np.unique(own, axis=0)) < len(own) for own in by_player)


def _tree(result: "TreeResult") -> list[Block]:
    blocks: list[Block] = []
    decisions = result.decisions or [[] for _ in result.players]
    for player, own in enumerate(decisions):
        rows = [[" ".join(each.infostate.split()) or "(start)", _moves(each)] for each in own]
        title = _gets(result, player)
        blocks.append(Table(["at", "plays"], rows, title, prose=True) if rows else title)
    method = result.solver
    if method.startswith(("cfr", "nash")):
        method = f"exact PSRO with {method}" if method.startswith("nash") else method
        method += f" in {counted(result.steps, 'iteration')}"
    blocks.append(Headline(f"Regret {result.regret:.3g} ({_NASH_CONV}), by {method}"))
    if any(each.doubtful for own in decisions for each in own):
        blocks.append(
            "Doubtful play is not a best response if all mistakes are equally likely. The "
            "equilibrium may rest on it as a threat."
        )
    return blocks


def _moves(decision: "Decision") -> str:
    pairs = zip(decision.actions, decision.probabilities, strict=True)
    played = ", ".join(f"{name_of(name)} {chance:.1%}" for name, chance in pairs if chance >= 5e-4)
    if decision.doubtful:
        return f"{played} (never reached, and doubtful)"
    return played if decision.reached else f"{played} (never reached)"


def _gets(result: "SolveResult | TreeResult", player: int) -> str:
    return f"{name_of(result.players[player])} gets {_rounded(result.payoffs[player], result):.6g}"


def _rounded(payoff: float, result: "SolveResult | TreeResult") -> float:
    """The payoff, or zero where it is only what rounding left of zero."""
    return payoff if abs(payoff) > 1e-9 * result.payoff_range else 0.0
