"""A figure for each outcome along a sweep."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sparring.api.saved_search import value_text
from sparring.methods.search.result import Bounds, SearchEquilibrium, SweepPoint
from sparring.studies.pages.blocks import Block
from sparring.studies.pages.equilibria import Branches, Mark

_MOST_FEATURES, _MOST_SHARES = 40, 6
_PLAYED = 0.05
_OF_PLAY = ("share", "number")  # kinds that describe the mixtures, and so have no interval


class _Outcome(NamedTuple):
    """A kind of figure, and the user's names that say which."""

    kind: str
    names: tuple[str, ...] = ()
    number: int = 0
    """Which of a family's numbers."""

    @property
    def label(self) -> str:
        words = {
            "feature": "mean {}",
            "welfare": "welfare",
            "payoff": "payoff to {}",
            "share": "{}: share of {}",
            "number": "{}: mean of number {number}",
        }
        return words[self.kind].format(*self.names, number=self.number + 1)

    def of(self, each: SearchEquilibrium) -> tuple[float, Bounds | None] | None:
        """Its value and interval in an equilibrium, if it was measured there."""
        match self.kind, *self.names:
            case "feature", name if name in each.features:
                return each.features[name], each.feature_intervals[name]
            case ("welfare",) if each.welfare is not None:
                return each.welfare, each.welfare_interval
            case "payoff", role if role in each.payoffs:
                return each.payoffs[role], each.payoff_intervals[role]
            case "share", role, name:
                return each.mixtures[role][name], None
            case "number", role, family if family in each.mean_numbers[role]:
                return each.mean_numbers[role][family][self.number], None
        return None


def sweep_figures(key: str, sweep: Sequence[SweepPoint]) -> Iterator[Block]:
    """The features first, then welfare, each role's payoff, and what is played."""
    numeric = all(type(point.value) in (int, float) for point in sweep)
    sweep = sorted(sweep, key=lambda point: point.value) if numeric else sweep
    ticks = [] if numeric else [value_text(point.value) for point in sweep]
    everyone = [each for point in sweep for each in point.equilibria]
    places = [
        # Over a name there is room to set its equilibria side by side.
        point.value if numeric else x + 0.6 * ((rank + 0.5) / len(point.equilibria) - 0.5)
        for x, point in enumerate(sweep)
        for rank in range(len(point.equilibria))
    ]
    links = list(_links(sweep)) if numeric else []
    features = list(dict.fromkeys(name for each in everyone for name in each.features))
    outcomes = [
        *(_Outcome("feature", (name,)) for name in features[:_MOST_FEATURES]),
        _Outcome("welfare"),
        *(_Outcome("payoff", (role,)) for role in everyone[0].mixtures),
        *_shares(everyone),
        *_numbers(everyone),
    ]
    taken = Counter[str]()
    for outcome in outcomes:
        marks = {
            index: Mark(x, measured[0], each.stable, each.confirmed, measured[1])
            for index, (x, each) in enumerate(zip(places, everyone, strict=True))
            if (measured := outcome.of(each))
        }
        if not marks:
            continue
        words = "_".join(re.findall(r"[a-z0-9]+", " ".join(outcome.names).lower()))[:40]
        taken[name := f"sweep-{outcome.kind}-{words}".rstrip("-")] += 1
        title = f"{outcome.label[0].upper()}{outcome.label[1:]}, by {key}"
        if outcome.kind in _OF_PLAY:
            title = f"{outcome.names[1]}, by {key}"
        joined = [(marks[a], marks[b]) for a, b in links if a in marks and b in marks]
        caption = "Each mark is an equilibrium that was found."
        if outcome.kind not in _OF_PLAY:
            caption += " Its bar is a 95% interval, from fresh simulations of those mixtures."
        if joined:
            caption += " Lines join the most alike at neighbouring values, to guide the eye."
        file = name if taken[name] == 1 else f"{name}-{taken[name]}"
        yield Branches(file, title, caption, key, outcome.label, [*marks.values()], joined, ticks)
    if len(features) > _MOST_FEATURES:
        yield f"Only the first {_MOST_FEATURES} of {len(features):,} features are drawn."


def _shares(everyone: Sequence[SearchEquilibrium]) -> list[_Outcome]:
    """Of the strategies that every value lists, those whose shares vary most."""
    spreads = {}
    for role, mixture in everyone[0].mixtures.items():
        # Of two strategies, one's share tells the other's.
        for name in list(mixture)[len(mixture) == 2 :]:
            if all(name in each.mixtures[role] for each in everyone):
                spreads[role, name] = np.ptp([each.mixtures[role][name] for each in everyone])
    most = sorted(spreads, key=lambda label: -spreads[label])[:_MOST_SHARES]
    return [_Outcome("share", s) for s in spreads if s in most and spreads[s] >= _PLAYED]


def _numbers(everyone: Sequence[SearchEquilibrium]) -> Iterable[_Outcome]:
    """Each number of each family that is played somewhere."""
    return dict.fromkeys(
        _Outcome("number", (role, family), number)
        for each in everyone
        for role, own in each.mean_numbers.items()
        for family, means in own.items()
        for number in range(len(means))
    )


def _links(sweep: Sequence[SweepPoint]) -> Iterator[tuple[int, int]]:
    """Pairs of equilibria at neighbouring values, each the nearest to the other.

    They are numbered through the whole sweep.
    """
    first = 0
    for before, after in pairwise(point.equilibria for point in sweep):
        distances = np.array([[_distance(one, other) for other in after] for one in before])
        for row, column in enumerate(distances.argmin(axis=1).tolist()):
            if distances[:, column].argmin() == row and distances[row, column] < np.inf:
                yield first + row, first + len(before) + column
        first += len(before)


def _distance(one: SearchEquilibrium, other: SearchEquilibrium) -> float:
    if {one.stable, other.stable} == {True, False}:
        return np.inf
    return sum(
        abs(mixture.get(name, 0.0) - other.mixtures[role].get(name, 0.0))
        for role, mixture in one.mixtures.items()
        for name in mixture | other.mixtures[role]
    )
