"""What deviating earns against given mixtures, in a game with families of strategies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.families import Family, member_of
from sparring.core.layout import Layout
from sparring.empirical.bootstrap import Stratum
from sparring.methods.search.check import FreshSamples, measured
from sparring.methods.search.result import DeviationCurve, NamedMixtures, SearchEquilibrium
from sparring.methods.search.trials import Seating, Trials, paid, seated
from sparring.oracles.cloud import Member
from sparring.runtime.store.search import Simulation

_FEWEST_SAMPLES = 8
_FEWEST_POINTS, _MOST_POINTS = 5, 21
_MIXTURE = "{..}"  # the column of a role's whole mixture: no strategy can have this name


def measured_against(
    trials: Trials, mixtures: NamedMixtures, deviations: Mapping[str, Sequence[str]], budget: int
) -> SearchEquilibrium:
    """The outcomes of the mixtures and the gains of these deviations, on fresh simulations.

    Each group is one seating, and then the same with each deviation in turn.
    """
    own = {role: next(iter(mix)) if len(mix) == 1 else _MIXTURE for role, mix in mixtures.items()}
    names = [tuple(dict.fromkeys([own[role], *deviations[role]])) for role in trials.players]
    layout = Layout(tuple(trials.players), tuple(trials.players.values()), tuple(names))
    target = np.array([name == own[role] for role, name in layout.labels], float)
    tried = [label for label, weight in zip(layout.labels, target, strict=True) if not weight]
    group = 1 + len(tried)
    if budget // group < _FEWEST_SAMPLES:
        return SearchEquilibrium(mixtures=mixtures)
    kept = [_first_apart(trials, each) for each in trials.seatings(mixtures, budget // group)]
    seatings = [[each, *(seated(each, *label) for label in tried)] for each in kept]
    played = trials.play("check", [each for row in seatings for each in row], group)
    samples = np.array(
        [
            list(_payoffs(layout, own, seating, played[place * group : (place + 1) * group]))
            for place, seating in enumerate(kept)
        ]
    )

    def measure(rows: Floats) -> SearchEquilibrium:
        strata = [Stratum(range(len(target)), np.ones(len(target)), rows, rows)]
        evidence = FreshSamples(strata, [(1.0, played[::group])], float(np.ptp(samples)))
        return measured(layout, target, evidence, trials.simulations.seed)

    # The gains have an interval of their own, which the luck that a group shares does not widen.
    found, gains = measure(samples), measure(layout.gains(target, samples))
    for by_role in (found.deviation_payoffs, found.deviation_intervals):
        for by_strategy in by_role.values():
            by_strategy.pop(_MIXTURE, None)
    return replace(found, mixtures=mixtures, regret_interval=gains.regret_interval)


def _first_apart(trials: Trials, seating: Seating) -> Seating:
    """A reply has one payoff for each name, so each role's first seat gets a name of its own."""
    for role, families in trials.families.items():
        first, *others = seating[role]
        if first in others and (member := member_of(families, first)):
            seating = seated(seating, role, families[member[0]].respelled(first))
    return seating


def _payoffs(
    layout: Layout, own: Mapping[str, str], seating: Seating, group: list[Simulation]
) -> Iterator[float]:
    """A sample of each column's payoff."""
    staying, deviating = paid(group[0]), map(paid, group[1:])
    for role, names in zip(layout.roles, layout.strategies, strict=True):
        mean = sum(staying[role][name] for name in seating[role]) / len(seating[role])
        # With shared luck, a deviator is best compared with what its own seat got by staying.
        luck = 0.0 if group[0].seed is None else staying[role][seating[role][0]] - mean
        for name in names:
            yield mean if name == own[role] else next(deviating)[role][name] - luck


def deviation_curves(
    trials: Trials, mixtures: NamedMixtures, fallbacks: Mapping[str, Sequence[Member]], budget: int
) -> list[DeviationCurve]:
    """The gain along each number of each family, if the budget allows a few samples a point.

    The other numbers are held at the family's mean, or at its fallback if nobody plays it.
    """
    lines = [
        (role, index, number)
        for role, families in trials.families.items()
        for index, family in enumerate(families)
        for number in range(len(family.box))
    ]
    each = budget // len(lines)
    points = min(max(each // (2 * _FEWEST_SAMPLES), _FEWEST_POINTS), _MOST_POINTS)
    if each < 3 * (points + 1):
        return []
    curves = []
    for role, index, number in lines:
        family = trials.families[role][index]
        members = zip(trials.members(role, mixtures[role]), mixtures[role].values(), strict=True)
        played = [(numbers, weight) for (own, numbers), weight in members if own == index]
        rows, weights = zip(*played or [(fallbacks[role][index][1], 1.0)], strict=True)
        line = _line(family, np.average(rows, axis=0, weights=weights), number, points)
        names, samples = family.names(line), each // (len(line) + 1)
        staying = (_first_apart(trials, one)[role][0] for one in trials.seatings(mixtures, samples))
        groups = [name for first in staying for name in (first, *names)]
        payoffs = trials.deviations("scan", mixtures, role, groups, len(names) + 1)
        payoffs = payoffs.reshape(samples, -1)
        gains = payoffs[:, 1:] - payoffs[:, :1]
        curves.append(
            DeviationCurve(
                role=role,
                family=family.listed,
                number=number,
                along=family.name_of_span(line[0], line[-1]),
                strategies=names,
                values=line[:, number].tolist(),
                gains=gains.mean(axis=0).tolist(),
                errors=(gains.std(axis=0, ddof=1) / samples**0.5).tolist(),
                samples=samples,
                played=[[numbers[number], weight] for numbers, weight in played],
            )
        )
    return curves


def _line(family: Family, centre: Floats, number: int, points: int) -> Floats:
    """Members that differ only in one number, from one end of its range to the other."""
    box, line = family.box, np.tile(centre, (points, 1))
    line[:, number] = np.linspace(box.low[number], box.high[number], points)
    return np.unique(box.rounded(line, (box.high - box.low) / 1000), axis=0)
