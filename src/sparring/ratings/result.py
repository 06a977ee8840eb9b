"""A ranking: ratings, the best mix, and how sure each is."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.special import stdtr

from sparring.core.arrays import Bools, Floats
from sparring.core.errors import unknown_name
from sparring.formats.contents import listed
from sparring.formats.matches.record import Record
from sparring.ratings.drift import Drift, drift_of, idle_days
from sparring.ratings.fit import Fit
from sparring.ratings.mix import nash_mix, support_probabilities
from sparring.ratings.next_matches import next_matches
from sparring.ratings.pairs import pairs_of
from sparring.ratings.prior import ELO
from sparring.ratings.tallies import appearances
from sparring.ratings.uncertainty import Uncertainty

ESTABLISHED = 10
"""The matches from which a rating is no longer provisional."""

_SEAT_EVIDENCE = 2.0  # standard errors, beyond which a seat is taken to be an advantage
_BOTH_WAYS = np.array([-1, 1])


@dataclass(frozen=True, eq=False, repr=False)
class RankResult:
    """The entrants' ratings, the best mix of entrants, and how sure both are.

    Each array is in the order of `strategies`. A chart of bare rates does not say how sure they
    are. Unless `games` was given, its intervals and support probabilities are NaN.
    """

    strategies: list[str]
    """The names of the entrants, in the order of the record."""
    ratings: Floats
    """On the Elo scale, with a mean of zero, or with the anchor at zero."""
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
    played: Floats = field(default_factory=lambda: np.zeros(0))
    """Each entrant's number of matches, or NaN for a chart of bare rates."""
    points: Floats = field(default_factory=lambda: np.zeros(0))
    """Each entrant's points. A match is worth one, which the sides that come first share."""
    provisional: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    """Whether a rating rests on fewer than ten matches, as a half-life weighs them."""
    anchor: str | None = None
    """The entrant whose rating is fixed at zero."""
    head_to_head: bool = True
    """Whether every match was between two single entrants. Only then are cycles measured."""
    difference: float | None = None
    """With two entrants, the higher rating less the lower."""
    difference_interval: Floats | None = None
    """A 95% interval on `difference`."""
    superiority: float | None = None
    """With two entrants, the likelihood that the one with the higher rating is the stronger."""
    idle_days: Floats = field(default_factory=lambda: np.zeros(0))
    """The days from each entrant's last match to the record's last, or NaN without dates."""
    half_life: float | None = None
    """The days after which a match counted half."""
    drift: float = 0.0
    """The Elo points by which strengths usually strayed from their means, if beyond chance."""
    suggested_half_life: float | None = None
    """The half-life that would follow that drift best, in days."""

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
        names = [each.name for each in fields(self) if each.name != "scores"]
        return {name: _plain(getattr(self, name)) for name in (*names, "ranking")}


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray):
        return np.where(np.isnan(value), np.array(None), value).tolist()
    return value


def fit_ratings(record: Record) -> tuple[Fit, Uncertainty]:
    """The fit, with an advantage for the first seat if the record shows one."""
    seated = None
    if record.seat is not None:
        seated = Fit(record, seated=True)
        uncertainty = Uncertainty(seated)
        if abs(seated.advantage) > _SEAT_EVIDENCE * uncertainty.errors()[0][-1]:
            return seated, uncertainty
    fit = Fit(record, seated=False, start=seated)
    return fit, Uncertainty(fit)


def fit_today(
    record: Record, played: csr_array, half_life: float | None
) -> tuple[Fit, Uncertainty, Drift]:
    """The fit, in which a match counts half for each `half_life` before the last, and the drift."""
    fit, uncertainty = fit_ratings(record)
    drift = drift_of(fit, played, uncertainty.design_effect)
    if half_life is None or record.days is None:
        return fit, uncertainty, drift
    ages = record.days.max() - record.days
    weights = np.exp2(-np.minimum(ages / half_life, 40))
    fit = Fit(record, seated=fit.seated, weights=weights, start=fit)
    return fit, Uncertainty(fit, drift.lag(fit, played, ages)), drift


def ranked(
    record: Record, seed: int, anchor: str | None = None, half_life: float | None = None
) -> RankResult:
    """All that a record says about its entrants."""
    names, unknown = list(record.names), 1.0 if record.counted else np.nan
    if anchor is not None and anchor not in names:
        raise unknown_name("entrant", anchor, names, f"--anchor takes one of {listed(names, 20)}.")
    base = None if anchor is None else names.index(anchor)
    (played, points), days = appearances(record), record.days
    fit, uncertainty, drift = fit_today(record, played, half_life)
    pairs = pairs_of(fit, uncertainty.design_effect)
    edges, covariance = pairs.edges(), uncertainty.covariance
    weights, support = nash_mix(edges), np.full(len(names), np.nan)
    if record.counted:
        support = support_probabilities(pairs, covariance, seed)
    suggested = next_matches(pairs, covariance, support if record.counted else weights)
    if not record.counted:  # nothing is known to be in doubt but the empty cells
        suggested = [pair for pair in suggested if not pairs.games[pair]]
    ratings = ELO * (fit.ratings - (0 if base is None else fit.ratings[base]))
    margins = ELO * uncertainty.margins(base)[:, None] * _BOTH_WAYS
    groups = [np.flatnonzero(fit.groups == label) for label in range(fit.groups.max() + 1)]
    return RankResult(
        strategies=names,
        ratings=ratings,
        rating_intervals=ratings[:, None] + unknown * margins[:-1],
        nash_weights=weights,
        nash_ratings=edges @ weights,
        support_probabilities=support,
        matches=round(record.outcomes.sum()) + sum(len(each.sides) for each in record.races)
        if record.counted
        else None,
        fixtures=record.fixtures,
        unplayed=int(np.triu(pairs.games == 0, 1).sum()),
        groups=[[names[at] for at in group] for group in sorted(groups, key=len, reverse=True)],
        cycles=pairs.cycles,
        next_matches=[(names[first], names[second]) for first, second in suggested],
        seat=record.seat if fit.advantage else None,
        advantage=float(ELO * fit.advantage),
        advantage_interval=ELO * fit.advantage + margins[-1] * fit.seated,
        reading=record.reading,
        scores=pairs.scores,
        played=unknown * played.sum(axis=0).round(9),
        points=unknown * points.round(9),
        provisional=(played.T @ fit.weights < ESTABLISHED - 1e-6) & record.counted,
        anchor=anchor,
        head_to_head=record.head_to_head,
        idle_days=np.full(len(names), np.nan)
        if days is None
        else idle_days(played, np.nanmax(days) - days),
        half_life=half_life,
        drift=ELO * drift.spread,
        suggested_half_life=drift.half_life,
        **(_lead(fit, uncertainty) if len(names) == 2 else {}),
    )


def _lead(fit: Fit, uncertainty: Uncertainty) -> dict[str, Any]:
    """How far the better of two entrants is ahead."""
    lead, (errors, freedom) = float(np.ptp(fit.ratings)), uncertainty.errors(anchor=0)
    if not fit.record.counted:
        return {"difference": ELO * lead}
    return {
        "difference": ELO * lead,
        "difference_interval": ELO * (lead + uncertainty.margins(anchor=0)[1] * _BOTH_WAYS),
        "superiority": float(stdtr(freedom[1], lead / errors[1])),
    }
