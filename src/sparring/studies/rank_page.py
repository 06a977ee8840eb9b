"""A ranking in words, as a table and as a page."""

import numpy as np

from sparring.formats.contents import listed
from sparring.ratings.result import RankResult
from sparring.studies.pages.blocks import Page, Section, Table
from sparring.studies.pages.ranks import Intervals, Matchups

_MOST_DRAWN = 60


def rank_page(result: RankResult) -> Page:
    """The report."""
    order = result.order[:_MOST_DRAWN]
    names = [result.strategies[index] for index in order]
    cut = f" The best {len(order)} are shown." * (len(order) < len(result.strategies))
    bars = ", and bars are 95% intervals" * (result.matches is not None)
    ratings = Intervals(
        "ratings",
        "Ratings",
        f"The mean rating is 0{bars}. A diamond marks a member of the best mix.{cut}",
        names,
        result.ratings[order],
        result.rating_intervals[order],
        result.nash_weights[order] > 5e-7,
    )
    matchups = Matchups(
        "matchups",
        "Matchups",
        "Each row's share of the points against each column, in rank order. A cross marks a pair "
        f"that never met. Red above the diagonal is an upset.{cut}",
        names,
        result.scores[np.ix_(order, order)],
    )
    return Page(
        f"Ranking of {len(result.strategies):,} entrants",
        [
            Section("Findings", [*findings(result), ratings, matchups]),
            Section("Standings", [standings(result)]),
            Section("The record", [f"Read as {result.reading}."]),
        ],
    )


def standings(result: RankResult, most: int | None = None) -> Table:
    """A row for each entrant, or for the `most` best and any others in the mix."""
    counted, rows = result.matches is not None, []
    for place, at in enumerate(result.order, 1):
        weight = result.nash_weights[at]
        if most is None or place <= most or weight > 5e-7:
            row = [f"{place}. {result.strategies[at]}", _signed(result.ratings[at])]
            row += [" to ".join(map(_signed, result.rating_intervals[at]))] if counted else []
            row += [f"{weight:.1%}" if weight > 5e-7 else "-", f"{result.nash_ratings[at]:z.1%}"]
            rows.append(row + [f"{result.support_probabilities[at]:.0%}"] * counted)
    header = ["entrant", "Elo", *["95% interval"] * counted, "mix", "vs mix", *["in mix"] * counted]
    caption = (
        'No entrant beats the "mix", and "vs mix" is how far each falls short of an even score '
        "against it."
    ) + ' "In mix" is how often an entrant belongs to it under resampling.' * counted
    return Table(header, rows, caption)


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
    if result.seat is not None:
        low, high = map(_signed, result.advantage_interval)
        found.append(
            f"The first seat ({listed([result.seat])}) is worth {_signed(result.advantage)} Elo "
            f"points ({low} to {high}), which the ratings allow for."
        )
    found += [_cycles(result), *_gaps(result)]
    if result.next_matches:
        pairs = "; ".join(" against ".join(listed([n]) for n in p) for p in result.next_matches)
        found.append(f"These matches would most reduce the doubt: {pairs}.")
    return found


def _cycles(result: RankResult) -> str:
    beyond = " beyond what chance explains" * (result.matches is not None)
    if result.cycles < 0.005:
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
            f"{result.unplayed:,} of the {size * (size - 1) // 2:,} pairs never met. For the mix, "
            "their results are predicted from the ratings."
        )
    if len(result.groups) > 1:
        groups = "; ".join(listed(group, 3) for group in result.groups[:5])
        found.append(
            f"{len(result.groups):,} groups never met at all, so their ratings cannot be compared "
            f"with each other: {groups}{'; …' * (len(result.groups) > 5)}."
        )
    return found


def _signed(elo: float) -> str:
    return f"{elo:+z.0f}"
