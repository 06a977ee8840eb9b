"""A ranking: ratings, the best mix, and how sure each is."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.special import stdtr

from sparring.core.arrays import Bools, Floats
from sparring.core.errors import InputError, unknown_name
from sparring.formats.contents import listed
from sparring.formats.matches.record import Record
from sparring.ratings.drift import Drift, drift_of, idle_days
from sparring.ratings.fit import Fit
from sparring.ratings.mix import nash_mix, support_probabilities
from sparring.ratings.pairs import next_matches, pairs_of, scores_of
from sparring.ratings.prior import ELO
from sparring.ratings.tallies import appearances
from sparring.ratings.uncertainty import Uncertainty

ESTABLISHED = 10
"""The matches from which a rating is no longer provisional."""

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
    """In `unit`, with a mean of zero, or with the anchor at zero."""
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
    """What that seat is worth beyond the mean of the others."""
    advantage_interval: Floats
    """A 95% interval on `advantage`."""
    reading: str
    """How the record was understood."""
    _scores: coo_array
    played: Floats = field(default_factory=lambda: np.zeros(0))
    """Each entrant's number of matches, or NaN for a chart of bare rates."""
    points: Floats = field(default_factory=lambda: np.zeros(0))
    """Each entrant's points. A match is worth one, which the winners share, or its amounts."""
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
    """How far strengths usually strayed from their means, if beyond chance."""
    suggested_half_life: float | None = None
    """The half-life that would follow that drift best, in days."""
    unit: Literal["elo", "amount"] = "elo"
    """What ratings and advantages are in: Elo points, or the amount that is won in a match.

    With amounts, `nash_ratings` and the `scores` of a record that is head to head are amounts too.
    """
    seat_advantages: dict[str, float] = field(default_factory=dict)
    """What each seat is worth, about their mean, if the ratings allow for seats."""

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

    @cached_property
    def scores(self) -> Floats:
        """Each row's share of the points against each column, or NaN. It is not in the JSON."""
        return self.scores_among(range(len(self.strategies)))

    def scores_among(self, entrants: Sequence[int]) -> Floats:
        """The rows and columns of `scores` for some entrants, without the memory for all."""
        places = np.full(len(self.strategies), -1)
        places[list(entrants)] = range(len(entrants))
        scores = np.full((len(entrants) + 1,) * 2, np.nan)  # the last is for all the others
        scores[places[self._scores.row], places[self._scores.col]] = self._scores.data
        return scores[:-1, :-1]

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints. NaN becomes null."""
        names = [each.name for each in fields(self) if each.name != "_scores"]
        return {name: _plain(getattr(self, name)) for name in (*names, "ranking")}


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray):
        return np.where(np.isnan(value), np.array(None), value).tolist()
    return value


def fit_ratings(record: Record) -> tuple[Fit, Uncertainty]:
    """The fit, with an advantage for each seat if the record shows that they differ."""
    seated = None
    if record.seats:
        seated = Fit(record, seated=True)
        uncertainty = Uncertainty(seated)
        if uncertainty.seats_differ():
            return seated, uncertainty
    # The prior of races settles loosely, so seats that were only tried would leave a trace in it.
    fit = Fit(record, seated=False, start=None if record.races else seated)
    return fit, Uncertainty(fit)


def fit_today(
    record: Record, played: csr_array, half_life: float | None
) -> tuple[Fit, Uncertainty, Drift, float | None]:
    """The fit in which a match counts half for each half-life before the last, and the drift.

    Without a `half_life`, the last result is the one that the drift calls for, or else None.
    """
    fit, uncertainty = fit_ratings(record)
    readings = record.dates.readings
    drifts = [drift_of(fit, played, days, uncertainty.design_effect) for days in readings]
    if half_life is None and drifts[1:] and any(drift.half_life for drift in drifts):
        raise InputError(
            f"{record.dates.doubt}, and the strengths have drifted. Write the dates like "
            "2024-03-31, or give --half-life none for ratings over all time."
        )
    drift = drifts[0] if len(drifts) == 1 else Drift()
    half_life = half_life or drift.half_life
    if half_life is None or half_life == np.inf or record.days is None:
        return fit, uncertainty, drift, None
    ages = np.nanmax(record.days) - record.days
    weights = np.exp2(-np.minimum(ages / half_life, 40))
    weights[np.isnan(ages)] = usual = np.nanmean(weights)
    ages[np.isnan(ages)] = -half_life * np.log2(usual)
    fit = Fit(record, seated=fit.seated, weights=weights, start=fit)
    return fit, Uncertainty(fit, drift.lag(fit, played, ages)), drift, half_life


def ranked(
    record: Record, seed: int, anchor: str | None = None, half_life: float | None = None
) -> RankResult:
    """All that a record says about its entrants. An infinite `half_life` forgets nothing."""
    names, unknown = list(record.names), 1.0 if record.counted else np.nan
    if anchor is not None and anchor not in names:
        raise unknown_name("entrant", anchor, names, f"--anchor takes one of {listed(names, 20)}.")
    base = None if anchor is None else names.index(anchor)
    (played, points), days = appearances(record), record.days
    fit, uncertainty, drift, half_life = fit_today(record, played, half_life)
    scale, share = record.unit or ELO, 4 * record.unit if record.unit else 1
    pairs = pairs_of(fit, uncertainty.design_effect)
    weights, support = nash_mix(pairs.edges, fit.ratings), np.full(len(names), np.nan)
    members, scores = np.flatnonzero(weights), scores_of(fit)
    if record.unit and record.head_to_head:
        scores.data = share * (scores.data - 0.5)
    if record.counted:
        support = support_probabilities(pairs, uncertainty, seed)
    suggested = next_matches(pairs, uncertainty, support if record.counted else weights)
    if not record.counted:  # nothing is known to be in doubt but the empty cells
        suggested = [pair for pair in suggested if not pairs.games[pair]]
    ratings = scale * (fit.ratings - (0 if base is None else fit.ratings[base]))
    margins = scale * uncertainty.margins(base)[:, None] * _BOTH_WAYS
    groups = [np.flatnonzero(fit.groups == label) for label in range(fit.groups.max() + 1)]
    advantage = float(scale * fit.parameters[fit.size])
    seats = zip(record.seats if fit.seated else (), (scale * fit.advantages).tolist(), strict=False)
    return RankResult(
        strategies=names,
        ratings=ratings,
        rating_intervals=ratings[:, None] + unknown * margins[: fit.size],
        nash_weights=weights,
        nash_ratings=0.0 - share * weights[members] @ pairs.edges(members),
        support_probabilities=support,
        matches=round(record.outcomes.sum()) + sum(len(each.sides) for each in record.races)
        if record.counted
        else None,
        fixtures=record.fixtures,
        unplayed=(fit.size * (fit.size - 1) - scores.nnz) // 2,
        groups=[[names[at] for at in group] for group in sorted(groups, key=len, reverse=True)],
        cycles=pairs.cycles,
        next_matches=[(names[first], names[second]) for first, second in suggested],
        seat=record.seats[0] if fit.seated else None,
        advantage=advantage,
        advantage_interval=advantage + margins[fit.size] * fit.seated,
        reading=record.reading,
        _scores=scores,
        played=unknown * played.sum(axis=0).round(9),
        points=unknown * points.round(9),
        provisional=(played.T @ fit.weights < ESTABLISHED - 1e-6) & record.counted,
        anchor=anchor,
        head_to_head=record.head_to_head,
        idle_days=np.full(len(names), np.nan)
        if days is None
        else idle_days(played, np.nanmax(days) - days),
        half_life=half_life,
        drift=scale * drift.spread,
        suggested_half_life=drift.half_life,
        unit="amount" if record.unit else "elo",
        seat_advantages=dict(seats),
        **(_lead(fit, uncertainty, scale) if len(names) == 2 else {}),
    )


def _lead(fit: Fit, uncertainty: Uncertainty, scale: float) -> dict[str, Any]:
    """How far the better of two entrants is ahead."""
    lead, (errors, freedom) = float(np.ptp(fit.ratings)), uncertainty.errors(anchor=0)
    if not fit.record.counted:
        return {"difference": scale * lead}
    return {
        "difference": scale * lead,
        "difference_interval": scale * (lead + uncertainty.margins(anchor=0)[1] * _BOTH_WAYS),
        "superiority": float(stdtr(freedom[1], lead / errors[1])),
    }
