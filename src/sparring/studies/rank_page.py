"""A ranking in words, as a table and as a page."""

from collections.abc import Callable

import numpy as np

from sparring.formats.contents import listed
from sparring.ratings.result import ESTABLISHED, RankResult
from sparring.studies.pages.blocks import Block, Page, Section, Table
from sparring.studies.pages.ranks import Intervals, Matchups

_MOST_DRAWN = 60
_LONG_AGO = 2  # years
_PROVISIONAL = f' "?" marks a provisional rating, from fewer than {ESTABLISHED} matches.'


def rank_summary(result: RankResult) -> list[Block]:
    """What the terminal shows: the report without its figures, and with the best entrants only."""
    table = standings(result, _MOST_DRAWN)
    hidden = len(result.strategies) - len(table.rows)
    more = [f"And {hidden:,} more: --json and --out have them all."] if hidden else []
    return [f"Read as {result.reading}.", table, *more, *findings(result)]


def rank_page(result: RankResult) -> Page:
    """The report."""
    order = result.order[:_MOST_DRAWN]
    names = [result.strategies[index] for index in order]
    cut = f" The best {len(order)} are shown." * (len(order) < len(result.strategies))
    bars = ", and bars are 95% intervals" * (result.matches is not None)
    mixed = _has_cycles(result)
    ratings = Intervals(
        "ratings",
        "Ratings",
        f"{_origin(result)}{bars}.{' A diamond marks a member of the best mix.' * mixed}"
        f"{_PROVISIONAL * bool(result.provisional[order].any())}{cut}",
        [_name(result, index) for index in order],
        result.ratings[order],
        result.rating_intervals[order],
        (result.nash_weights[order] > 5e-7) & mixed,
        "Elo points" if result.unit == "elo" else "amount a match",
    )
    share = "share of the points against" if result.head_to_head else "rate of finishing ahead of"
    matchups = Matchups(
        "matchups",
        "Matchups",
        f"Each row's {share} each column, in rank order. A cross marks a pair "
        f"that never met. Red above the diagonal is an upset.{cut}",
        names,
        result.scores_among(order),
    )
    figures = [ratings, matchups] if result.unit == "elo" else [ratings]
    return Page(
        f"Ranking of {len(result.strategies):,} entrants",
        [
            Section("Findings", [*findings(result), *figures]),
            Section("Standings", [standings(result)]),
            Section("The record", [f"Read as {result.reading}."]),
        ],
    )


def standings(result: RankResult, most: int | None = None) -> Table:
    """A row for each entrant, or for the `most` best and any others in the mix."""
    counted, mixed = result.matches is not None, _has_cycles(result)
    shown = [
        (place, at)
        for place, at in enumerate(result.order, 1)
        if most is None or place <= most or (mixed and result.nash_weights[at] > 5e-7)
    ]
    signed, amounts = _format(result), result.unit == "amount"
    columns: dict[str, Callable[[int], str]] = {
        "rating" if amounts else "Elo": lambda at: signed(result.ratings[at])
    }
    caption = f"{_origin(result)}."
    if counted:
        means = result.points / np.where(result.played, result.played, 1)
        columns["95% interval"] = lambda at: " to ".join(map(signed, result.rating_intervals[at]))
        columns["matches"] = lambda at: f"{result.played[at]:,.0f}"
        if amounts:
            columns["won a match"] = lambda at: signed(means[at])
            caption += " A side is expected to win its rating less the mean of its opponents'."
        else:
            columns["score"] = lambda at: f"{means[at]:.1%}"
            caption += ' "Score" is the share of its matches that an entrant won, with ties shared.'
    if any(result.provisional[at] for _, at in shown):
        caption += _PROVISIONAL
    if mixed:
        weights = result.nash_weights
        columns["mix"] = lambda at: f"{weights[at]:.1%}" if weights[at] > 5e-7 else "-"
        columns["vs mix"] = lambda at: (
            signed(result.nash_ratings[at]) if amounts else f"{result.nash_ratings[at]:z.1%}"
        )
        caption += (
            ' No entrant beats the "mix", and "vs mix" is how far each falls short of an even '
            "score against it."
        )
    if mixed and counted:
        columns["in mix"] = lambda at: f"{result.support_probabilities[at]:.0%}"
        caption += ' "In mix" is how often an entrant belongs to it under resampling.'
    rows = [
        [f"{place}. {_name(result, at)}", *(cell(at) for cell in columns.values())]
        for place, at in shown
    ]
    return Table(["entrant", *columns], rows, caption)


def findings(result: RankResult) -> list[str]:
    """What a reader should know before trusting the order, a paragraph for each point."""
    size = len(result.strategies)
    if result.matches is None:
        found = [
            f"The chart has rates for {size:,} entrants but no counts, so there are no intervals. "
            "If you know how many matches each pair played, give --games N."
        ]
    else:
        found = [f"{result.matches:,} match{'es' * (result.matches != 1)} among {size:,} entrants."]
    found += _lead(result) + _seats(result)
    found += _time(result)
    if result.head_to_head and size > 2:
        found.append(_cycles(result))
    found += _gaps(result)
    if result.next_matches and size > 2:
        pairs = "; ".join(" against ".join(listed([n]) for n in p) for p in result.next_matches)
        found.append(f"These matches would most reduce the doubt: {pairs}.")
    return found


def _has_cycles(result: RankResult) -> bool:
    return result.cycles >= 0.005


def _name(result: RankResult, index: int) -> str:
    return result.strategies[index] + " ?" * bool(result.provisional[index])


def _origin(result: RankResult) -> str:
    return (
        "The mean rating is 0"
        if result.anchor is None
        else f"{listed([result.anchor])} is fixed at 0"
    )


def _lead(result: RankResult) -> list[str]:
    first, second = (listed([name]) for name in result.ranking[:2])
    if result.difference is None:
        leader = result.order[0]
        if not result.provisional[leader] or result.provisional.all():
            return []
        best = next(at for at in result.order if not result.provisional[at])
        return [
            f"The lead of {first} is provisional. Of the established entrants, "
            f"{listed([result.strategies[best]])} is first."
        ]
    signed = _format(result, finer=1)
    lead = f"{first} leads {second} by {signed(result.difference).lstrip('+')} {_unit(result)}"
    if result.difference_interval is None or result.superiority is None:
        return [f"{lead}."]
    low, high = map(signed, result.difference_interval)
    likelihood = "over 99.9%" if result.superiority > 0.999 else f"{result.superiority:.1%}"
    return [
        f"{lead} (95% interval: {low} to {high}). The likelihood of superiority is {likelihood}."
    ]


def _seats(result: RankResult) -> list[str]:
    if result.seat is None:
        return []
    signed, many = _format(result), len(result.seat_advantages) > 2
    low, high = map(signed, result.advantage_interval)
    worth = f"{signed(result.advantage)} {_unit(result)}{' more than the others' if many else ''}"
    found = (
        f"The first seat ({listed([result.seat])}) is worth {worth} ({low} to {high}), which the "
        "ratings allow for."
    )
    each = (f"{listed([seat])} {signed(own)}" for seat, own in result.seat_advantages.items())
    return [f"{found} The seats are worth: {', '.join(each)}." if many else found]


def _time(result: RankResult) -> list[str]:
    drifted = (
        f"Strengths have drifted over time, by about {_format(result)(result.drift).lstrip('+')} "
        f"{_unit(result)}"
    )
    if result.half_life is not None:
        weighed = (
            f"ratings are as of the last match, and a match {result.half_life:,g} days older "
            "counts half. Matches and scores are for all time."
        )
        if result.half_life != result.suggested_half_life:
            return [f"The {weighed}"]
        return [
            f"{drifted}, so a half-life is applied: the {weighed} For ratings over all time, give "
            "--half-life none."
        ]
    years = result.idle_days[result.order[0]] / 365.25 if result.idle_days.size else np.nan
    gone = f"{listed(result.ranking[:1])} leads, but last played {years:.0f} years before the end."
    found = [gone] if years > _LONG_AGO else []
    if result.suggested_half_life is None:
        return [f"{gone} For the strengths at the end, give --half-life DAYS." for gone in found]
    return [
        *found,
        f"{drifted}, and these ratings average over the whole record. For the strengths at its "
        "end, leave out --half-life.",
    ]


def _cycles(result: RankResult) -> str:
    beyond = " beyond what chance explains" * (result.matches is not None)
    if not _has_cycles(result):
        return f"The record shows no cycles{beyond}."
    advice = (
        "One ranking is still a fair summary."
        if result.cycles < 0.25
        else "One ranking hides much of the record, so go by the mix."
    )
    return f"{result.cycles:.0%} of the variation among pairs is cyclic{beyond}. {advice}"


def _gaps(result: RankResult) -> list[str]:
    size, found = len(result.strategies), []
    if result.unplayed:
        found.append(
            f"{result.unplayed:,} of the {size * (size - 1) // 2:,} pairs never met."
            + " For the mix, their results are predicted from the ratings." * _has_cycles(result)
        )
    if len(result.groups) > 1:
        groups = "; ".join(listed(group, 3) for group in result.groups[:5])
        found.append(
            f"{len(result.groups):,} groups never met at all, so their ratings cannot be compared "
            f"with each other: {groups}{'; …' * (len(result.groups) > 5)}."
        )
    return found


def _unit(result: RankResult) -> str:
    return "Elo points" if result.unit == "elo" else "a match"


def _format(result: RankResult, finer: int = 0) -> Callable[[float], str]:
    """Whole Elo points, or amounts with the decimals that give the largest rating three digits."""
    largest = np.nanmax(np.abs([*result.ratings, *result.rating_intervals.ravel()])) or 1
    places = finer if result.unit == "elo" else max(0, 2 - int(np.floor(np.log10(largest))))
    return lambda value: f"{value:+.{places}f}" if round(value, places) else "0"
