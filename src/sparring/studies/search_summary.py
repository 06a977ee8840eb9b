"""A search's result in words and tables, for the terminal and the report."""

import json
import math

from sparring.core.errors import printable
from sparring.core.layout import describe
from sparring.methods.search.result import Bounds, SearchEquilibrium, SearchResult
from sparring.studies.pages.blocks import Block, Facts, Headline, Mixture, Table
from sparring.studies.pages.words import counted, duration, name_of
from sparring.studies.statistics import figure

_MOST_SHOWN, _MISSING_SHOWN = 20, 5
_OUTCOMES_A_TABLE = 3  # which fit a terminal of 80 columns


def search_summary(result: SearchResult) -> list[Block]:
    """Each equilibrium with its outcomes, or a sweep's table, and then the cost."""
    if result.sweep:
        return [*_sweep(result), *_effort(result)]
    return [*equilibria_blocks(result.equilibria), *_missing(result), *_effort(result)]


def equilibria_blocks(equilibria: list[SearchEquilibrium]) -> list[Block]:
    """Each one's mixtures, regret and outcomes."""
    blocks: list[Block] = []
    for number, equilibrium in enumerate(equilibria, start=1):
        blocks += [Headline(_title(equilibrium, number, len(equilibria)))]
        blocks += _equilibrium(equilibrium)
    return blocks


def _title(equilibrium: SearchEquilibrium, number: int, total: int) -> str:
    kind = "Equilibrium" if equilibrium.confirmed else "Candidate"
    title = f"{kind} {number} of {total}" if total > 1 else f"One {kind.lower()} was found"
    traits = []
    if equilibrium.stable is not None:
        traits.append("stable" if equilibrium.stable else "unstable")
    if equilibrium.basin is not None and total > 1:
        traits.append(f"reached from about {equilibrium.basin:.0%} of random starts")
    return f"{title}: {', '.join(traits)}." if traits else f"{title}."


def _equilibrium(equilibrium: SearchEquilibrium) -> list[Block]:
    blocks: list[Block] = [
        Mixture(name_of(role), list(mixture), list(mixture.values()), _MOST_SHOWN)
        for role, mixture in equilibrium.mixtures.items()
    ]
    if equilibrium.regret_is_lower_bound:
        blocks = _tuned(equilibrium)
    if equilibrium.regret_interval is None:
        blocks.append("Regret unknown: the simulations are too few to measure it.")
    else:
        regret = _regret(equilibrium, "95% interval ")
        blocks.append(f"Regret {regret}, summed over all players, from separate samples.")
    if equilibrium.confirmed and equilibrium.regret_is_lower_bound:
        blocks.append("Confirmed: a search of every family found no deviation that gains much.")
    elif equilibrium.confirmed:
        blocks.append(
            "Confirmed: every deviation was measured, and none beat it by more than noise."
        )
    else:
        blocks.append(f"Not confirmed: {equilibrium.reason}.")
    return [*blocks, Facts(outcomes(equilibrium))]


def _tuned(equilibrium: SearchEquilibrium) -> list[Block]:
    """Names are shown whole, since their numbers are the answer."""
    blocks: list[Block] = [
        Mixture(name_of(role), list(mixture), list(mixture.values()), _MOST_SHOWN, printable)
        for role, mixture in equilibrium.merged_mixtures.items()
    ]
    if equilibrium.merged_mixtures != equilibrium.mixtures:
        names = counted(sum(map(len, equilibrium.mixtures.values())), "strategy", "strategies")
        blocks.append(f"The mixture is spread over these ranges. --json lists its {names}.")
    return blocks


def outcomes(equilibrium: SearchEquilibrium) -> dict[str, str]:
    """Payoffs, welfare and features by name, each with its interval."""
    if equilibrium.welfare is None or equilibrium.welfare_interval is None:
        return {}
    shown = {
        f"Payoff to {printable(role)}": _within(payoff, equilibrium.payoff_intervals[role])
        for role, payoff in equilibrium.payoffs.items()
    }
    shown["Welfare"] = _within(equilibrium.welfare, equilibrium.welfare_interval)
    return shown | {
        f"Mean {printable(name)}": _within(mean, equilibrium.feature_intervals[name])
        for name, mean in equilibrium.features.items()
    }


def _within(value: float, bounds: Bounds) -> str:
    """To the second digit of the interval's width."""
    width = bounds[1] - bounds[0]
    if width <= 1e-9 * abs(value):
        return figure(value, 4)
    places = max(1 - math.floor(math.log10(width)), 0)
    middle, low, high = (f"{each:z,.{places}f}" for each in (value, *bounds))
    return f"{middle} ({low} to {high})"


def _sweep(result: SearchResult) -> list[Block]:
    key = name_of(result.sweep_key or "")
    everyone = [each for point in result.sweep for each in point.equilibria]
    values = [json.dumps(point.value) for point in result.sweep for _ in point.equilibria]
    roles = {role: [_played(each, role) for each in everyone] for role in result.mixtures}
    verdicts = {
        "Stable": [{True: "yes", False: "no", None: ""}[each.stable] for each in everyone],
        "Basin": ["" if each.basin is None else f"{each.basin:.0%}" for each in everyone],
        "Regret": [_regret(each) for each in everyone],
        "Confirmed": ["yes" if each.confirmed else "no" for each in everyone],
    }
    play = [(name_of(role), cells) for role, cells in roles.items()]
    play += [(title, cells) for title, cells in verdicts.items() if any(cells)]
    shown = [outcomes(each) for each in everyone]
    names = dict.fromkeys(name for each in shown for name in each)
    measures = [(name, [each.get(name, "") for each in shown]) for name in names]

    def table(columns: list[tuple[str, list[str]]], caption: str, *, prose: bool = False) -> Table:
        header, cells = zip((key, values), *columns, strict=True)
        return Table(header, list(zip(*cells, strict=True)), caption, prose)

    caption = "What is most played in each equilibrium, with 95% intervals in brackets."
    tables = [table(play, caption, prose=True)]
    for first in range(0, len(measures), _OUTCOMES_A_TABLE):
        caption = "" if first else "What happens in them, in the same order."
        tables.append(table(measures[first : first + _OUTCOMES_A_TABLE], caption))
    stable = [sum(each.stable is not False for each in point.equilibria) for point in result.sweep]
    changes = [
        f"From {key} = {json.dumps(first.value)} to {json.dumps(second.value)}, the stable "
        f"equilibria that were found go from {before} to {after}."
        for first, second, before, after in zip(
            result.sweep, result.sweep[1:], stable, stable[1:], strict=False
        )
        if before != after
    ]
    return [*tables, *changes]


def _played(equilibrium: SearchEquilibrium, role: str) -> str:
    mixture = (equilibrium.merged_mixtures or equilibrium.mixtures)[role]
    names = sorted((name for name in mixture if mixture[name] >= 0.005), key=mixture.__getitem__)
    heaviest = ", ".join(f"{mixture[name]:.0%} {name_of(name)}" for name in names[:-4:-1])
    return f"{heaviest}, …" if len(names) > 3 else heaviest


def _regret(equilibrium: SearchEquilibrium, label: str = "") -> str:
    if equilibrium.regret is None or equilibrium.regret_interval is None:
        return "unknown"
    regret, low, high = map(figure, (equilibrium.regret, *equilibrium.regret_interval))
    if equilibrium.regret_is_lower_bound:
        return f"at least {regret} ({label}from {low})"
    return f"{regret} ({label}{low} to {high})"


def _missing(result: SearchResult) -> list[Block]:
    if not (shown := result.missing_profiles[:_MISSING_SHOWN]):
        return []
    lines: list[Block] = [f"It lacks {counted(result.profiles_missing, 'profile')}:"]
    lines += [f"  {describe(profile)}" for profile in shown]
    if rest := result.profiles_missing - len(shown):
        lines.append(f"  and {rest:,} more, which --json lists")
    return lines


def _effort(result: SearchResult) -> list[Block]:
    cost = counted(result.simulations, "simulation")
    if saved := result.simulations - result.new_simulations:
        cost += f" ({saved:,} saved earlier)"
    if (total := result.profiles_total) is not None:
        profiles = (
            counted(total, "profile")
            if total < 10**12
            else f"over 10^{len(str(total)) - 1} profiles"
        )
        cost = f"{result.profiles_evaluated:,} of {profiles} and {cost}"
    blocks: list[Block] = [Headline(f"{cost} in {duration(result.seconds)}.")]
    if result.retries:
        blocks.append(f"The simulator failed and was restarted {counted(result.retries, 'time')}.")
    low, high = result.regret_interval or (0.0, 0.0)
    if result.would_narrow and high > low and not result.sweep:
        now, then = figure(high - low), figure((high - low) / 2, 2)
        gain = f"narrow the regret's interval from {now} to about {then}"
        if result.regret_is_lower_bound:
            gain = "about halve the width of each interval"
        blocks.append(f"Four times as many (--budget {4 * result.simulations}) would {gain}.")
    return blocks
