"""A ranking: ratings, the best mix, and how sure each is."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from sparring.core.arrays import Floats
from sparring.formats.matches.record import Record
from sparring.ratings.bradley_terry import ELO, fit_ratings
from sparring.ratings.mix import nash_mix, support_probabilities
from sparring.ratings.next_matches import next_matches
from sparring.ratings.pairs import pairs_of

_INTERVAL = np.array([-1.959964, 1.959964])  # standard errors, for 95%


@dataclass(frozen=True, eq=False, repr=False)
class RankResult:
    """The entrants' ratings, the best mix of entrants, and how sure both are.

    Each array is in the order of `strategies`. A chart of bare rates does not say how sure they
    are. Unless `games` was given, its intervals and support probabilities are NaN.
    """

    strategies: list[str]
    """The names of the entrants, in the order of the record."""
    ratings: Floats
    """On the Elo scale, with a mean of zero."""
    rating_intervals: Floats
    """Shape (entrants, 2): 95% intervals."""
    nash_weights: Floats
    """The maximum-entropy equilibrium."""
    nash_ratings: Floats
    """The expected score against that mix, less a half: 0 for its members, and less for others."""
    support_probabilities: Floats
    """How often each entrant is in the mix under resampling."""
    matches: int | None
    """The number of matches, or None for a chart of bare rates without `games`."""
    fixtures: int
    """Rows that were passed over because they have no result yet."""
    unplayed: int
    """The number of pairs that never met."""
    groups: list[list[str]]
    """The sets of entrants that chains of matches connect, the largest first."""
    cycles: float
    """From 0 to 1: the share of the variation among pairs that is cyclic beyond chance."""
    next_matches: list[tuple[str, str]]
    """The pairs whose next match would most reduce the doubt."""
    seat: str | None
    """What the first seat is called, if the ratings allow for it."""
    advantage: float
    """What that seat is worth, in Elo points."""
    advantage_interval: Floats
    """A 95% interval on `advantage`."""
    reading: str
    """How the record was understood."""
    scores: Floats
    """Each row's share of the points against each column, or NaN. It is not in the JSON."""

    def __repr__(self) -> str:
        return f"<RankResult of {len(self.strategies)} entrants, led by {self.ranking[0]!r}>"

    @property
    def order(self) -> list[int]:
        """The entrants' indices, from the highest rating to the lowest."""
        return list(map(int, np.argsort(-self.ratings.round(6), kind="stable")))

    @property
    def ranking(self) -> list[str]:
        """The entrants' names, from the highest rating to the lowest."""
        return [self.strategies[index] for index in self.order]

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints. NaN becomes null."""
        names = [field.name for field in fields(self) if field.name != "scores"]
        return {name: _plain(getattr(self, name)) for name in (*names, "ranking")}


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray):
        return np.where(np.isnan(value), np.array(None), value).tolist()
    return value


def ranked(record: Record, seed: int) -> RankResult:
    """All that a record says about its entrants."""
    names, fit = list(record.names), fit_ratings(record)
    pairs = pairs_of(record, fit)
    edges = pairs.edges()
    weights = nash_mix(edges)
    errors = support = np.full(len(names), np.nan)
    if record.counted:
        errors, support = np.sqrt(fit.covariance.diagonal()), support_probabilities(pairs, seed)
    suggested = next_matches(fit, support if record.counted else weights)
    if not record.counted:  # nothing is known to be in doubt but the empty cells
        suggested = [pair for pair in suggested if not pairs.games[pair]]
    groups = [np.flatnonzero(fit.groups == label) for label in range(fit.groups.max() + 1)]
    return RankResult(
        strategies=names,
        ratings=ELO * fit.ratings,
        rating_intervals=ELO * (fit.ratings[:, None] + errors[:, None] * _INTERVAL),
        nash_weights=weights,
        nash_ratings=edges @ weights,
        support_probabilities=support,
        matches=round(record.outcomes.sum()) if record.counted else None,
        fixtures=record.fixtures,
        unplayed=int(np.triu(pairs.games == 0, 1).sum()),
        groups=[[names[at] for at in group] for group in sorted(groups, key=len, reverse=True)],
        cycles=pairs.cycles,
        next_matches=[(names[first], names[second]) for first, second in suggested],
        seat=record.seat if fit.advantage else None,
        advantage=float(ELO * fit.advantage),
        advantage_interval=ELO * (fit.advantage + fit.advantage_error * _INTERVAL),
        reading=record.reading,
        scores=pairs.scores,
    )
