"""Heuristic payoff tables: a row has how many players play each strategy, and what each gets."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.counts import count_divisions
from sparring.core.errors import InputError
from sparring.core.layout import Layout
from sparring.core.samples import Samples
from sparring.formats.contents import Contents, Names, listed
from sparring.formats.egta import MOST_PLAYERS
from sparring.formats.matches.columns import numbered
from sparring.formats.options import ReadOptions
from sparring.formats.tables.grid import Grid, Row
from sparring.formats.tables.matrix import counts_up
from sparring.formats.text.cells import is_left_out, name_in, number
from sparring.formats.text.notation import PayoffCollector

_MOST_COLUMNS = 200
_MEAN = r"(?:(?:mean|avg|average|expected)[ _]?)?"
_COUNT = r"#|number(?: of)?|num|counts?|players|n"
_PAYOFF = rf"{_MEAN}(?:payoffs?|pay|utility|util|profit|reward|fitness|score|return|mean|pi|u)"


class Columns(NamedTuple):
    """Each strategy's name, its column of counts and its column of payoffs."""

    names: Names
    counts: Sequence[int]
    payoffs: Sequence[int]


def read_by_counts(grid: Grid, options: ReadOptions) -> Contents | None:
    """The game, or None if the table has another layout. Rows with equal counts are samples."""
    if (columns := _columns(grid, options)) is None:
        return None
    rows = list(grid.rows())
    counts = _counts(grid, rows, columns.counts)
    payoffs, notes = _payoffs(grid, rows, columns.payoffs, counts > 0, options)
    profile = numbered(*counts.T)
    _, firsts, repeats = np.unique(profile, return_index=True, return_counts=True)
    means = np.column_stack([np.bincount(profile, each) / repeats for each in payoffs.T])
    samples = None
    if repeats.max() > 1:
        cells, played = np.arange(means.size).reshape(means.shape), counts > 0
        draws = np.nonzero(played)[0]
        samples = Samples(
            payoffs[played], cells[profile][played], draws, np.ones(len(draws)), cells
        )
    if grid.header:
        titles = [name_in(cell) for cell in grid.header]
        used = (listed(titles[at] for at in own) for own in (columns.counts, columns.payoffs))
        notes.insert(0, "counts in {} and payoffs in {}".format(*used))
    else:
        notes.insert(0, "the counts come first, then the payoffs; --layout matrix changes that")
    by_counts = _layout(columns.names, counts), counts[firsts]
    return Contents(grid.source, means, notes=tuple(notes), by_counts=by_counts, samples=samples)


def _columns(grid: Grid, options: ReadOptions) -> Columns | None:
    """Titles or places propose the columns, and the counts confirm them."""
    asked = options.layout == "counts"
    other = options.layout or options.labels or options.columns or options.results
    if not asked and (other or not 3 <= max(map(len, grid.head)) <= _MOST_COLUMNS):
        return None
    texts = grid.text_columns()
    if not asked and len(texts) > 1:  # the sides of a log
        return None
    titles = [name_in(cell) for cell in grid.header or ()]
    named = _by_title(titles)
    if named and (asked or all(_marked(_COUNT, titles[at]) for at in named.counts)):
        return named  # a fault in the counts is then reported
    placed = list(_by_place(grid, titles, texts))
    found = next((each for each in [named, *placed] if each and _are_counts(grid, each)), None)
    if not (found or (asked and placed)) and (asked or _is_meant_by_counts(grid, titles)):
        raise InputError(
            f"{grid.source} does not have a count and a payoff for each strategy. Give both, with "
            "titles such as n_hawk and payoff_hawk, or give --layout matrix if it has no counts."
        )
    return found or (placed[0] if asked else None)


def _is_meant_by_counts(grid: Grid, titles: list[str]) -> bool:
    """Whether all the titles are those of counts or of payoffs, and there are some of each."""
    counts = [at for at, title in enumerate(titles) if _marked(_COUNT, title)]
    payoffs = [title for title in titles if _marked(_PAYOFF, title)]
    whole = all(row[at].strip().isdigit() for row in grid.head for at in counts)
    return bool(counts and payoffs) and len(counts) + len(payoffs) == len(titles) and whole


def _marked(marks: str, title: str) -> str | None:
    """The name in a title such as `n_hawk`, `N(hawk)`, `nHawk` or `hawk count`."""
    before = rf"(?i:{marks})(?:[ _.:]++|(?<=#)|(?![a-z]))[(\[]?(.+?)[)\]]?"
    match = re.fullmatch(before, title) or re.fullmatch(rf"(.+?)[ _.](?i:{marks})", title)
    return match[1] if match else None


def _by_title(titles: list[str]) -> Columns | None:
    paid = {name.casefold(): at for at, own in enumerate(titles) if (name := _marked(_PAYOFF, own))}
    counted = {own: at for at, own in enumerate(titles) if at not in paid.values()}
    marked = {name: at for at, own in enumerate(titles) if (name := _marked(_COUNT, own))}
    for counts in (marked, counted):
        if len(names := tuple(name for name in counts if name.casefold() in paid)) > 1:
            payoffs = [paid[name.casefold()] for name in names]
            return Columns(names, [counts[name] for name in names], payoffs)
    return None


def _by_place(grid: Grid, titles: list[str], texts: list[int]) -> Iterator[Columns]:
    """The counts and then the payoffs, or each count beside its payoff."""
    width = len(titles) or max(map(len, grid.head))
    columns = [at for at in range(width) if at not in texts]
    if len(columns) % 2 and counts_up([row[0] for row in grid.head]):
        columns = columns[1:]
    half = len(columns) // 2
    if len(columns) % 2 or half < 2:
        return
    for counts, payoffs in ((columns[:half], columns[half:]), (columns[::2], columns[1::2])):
        names = tuple(str(index + 1) for index in range(half))
        if titles:
            names, paid = (_distinct([titles[at] for at in own]) for own in (counts, payoffs))
            if set(names) == set(paid):
                payoffs = [payoffs[paid.index(name)] for name in names]
        yield Columns(names, counts, payoffs)


def _distinct(titles: list[str]) -> Names:
    """The titles without the words with which they all start."""
    shared = len(_shared_words(titles))
    return tuple(title[shared:] or title for title in titles)


def _shared_words(names: Sequence[str]) -> str:
    starts = (word.string[: word.end()] for word in re.finditer(r"[ _.:]+", names[0]))
    return max((own for own in starts if all(n.startswith(own) for n in names)), default="")


def _are_counts(grid: Grid, columns: Columns) -> bool:
    """Whether the first rows divide one number of players in several ways."""
    try:
        counts = _counts(grid, grid.head, columns.counts)
    except InputError:
        return False
    players, ways = int(counts[0].sum()), len(np.unique(counts, axis=0))
    if players < 2 or ways < 3 or counts.all():
        return False
    unplayed = (grid.head[row][columns.payoffs[at]] for row, at in np.argwhere(counts == 0))
    unpaid = all(is_left_out(cell) or _number(cell) == 0 for cell in unplayed)
    whole = ways == len(counts) == count_divisions(players, len(columns.counts))
    # A matrix of small numbers may have a few such rows by chance.
    return ways > 8 or unpaid + whole + (ways > 4) + bool(grid.header) >= 2


def _number(cell: str) -> float | None:
    return number(cell.replace(",", "."))


def _counts(grid: Grid, rows: list[Row], columns: Sequence[int]) -> Ints:
    counts = np.zeros((len(rows), len(columns)), dtype=np.int64)
    for own, row in zip(counts, rows, strict=True):
        for at, column in enumerate(columns):
            count = 0 if is_left_out(row[column]) else _number(row[column])
            if count is None or not 0 <= count <= MOST_PLAYERS or count % 1:
                raise InputError(
                    f"{grid.place(row, column)}: this is not a number of players. Correct it, or "
                    "give --layout matrix if the table has no counts."
                )
            own[at] = count
        if not 0 < own.sum() == counts[0].sum():
            raise InputError(
                f"{grid.source}, row {row.number}: the counts add up to {own.sum()}, and those of "
                f"the first row to {counts[0].sum()}. Give every row the same number of players."
            )
    return counts


def _payoffs(
    grid: Grid, rows: list[Row], columns: Sequence[int], played: Bools, options: ReadOptions
) -> tuple[Floats, list[str]]:
    """The payoffs where a strategy is played, and zero elsewhere, with any notes on them."""
    places = [(rows[row], columns[at]) for row, at in np.argwhere(played).tolist()]
    collector = PayoffCollector(options.decimal, grid.delimiter, pairs=False)
    collector.add([row[at] for row, at in places], lambda index: grid.place(*places[index]))
    payoffs = np.zeros(played.shape)
    payoffs[played] = collector.finish()[0]
    return payoffs, collector.notes


def _layout(names: Names, counts: Ints) -> Layout:
    """A role ends wherever the counts up to there add up to the same in every row."""
    running = np.cumsum(counts, axis=1)
    steady = np.flatnonzero(np.ptp(running, axis=0) == 0).tolist()
    ends = {int(running[0, at]): at + 1 for at in steady} | {0: 0}  # by the players so far
    spans = [names[start:stop] for start, stop in pairwise(sorted(ends.values()))]
    roles = [_shared_words(own).strip(" _.:") for own in spans]
    if len(spans) == 1 or not all(roles) or len(set(roles)) < len(roles):
        roles = [f"Role {at + 1}" for at in range(len(spans))] if spans[1:] else ["all"]
    return Layout(tuple(roles), tuple(np.diff(sorted(ends)).tolist()), tuple(spans))
