"""Finding, in a table, the square of cells in which the same entrants meet each other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sparring.formats.contents import Names, matching_order
from sparring.formats.matches.vocabulary import STANDINGS, words
from sparring.formats.tables.grid import Grid, Row
from sparring.formats.tables.matrix import counts_up
from sparring.formats.tables.remarks import are_remarks
from sparring.formats.text.cells import is_left_out, is_summary, is_text, name_in, score

_MOST_EXTRA_ROWS = 2
_VERSUS = re.compile(r"^(?:vs?\.?|versus|against|gegen|contre|contra)[ _]+", re.IGNORECASE)
_MOST_ABBREVIATED = 200


@dataclass(frozen=True)
class Square:
    """Each entrant's row and column, and the rows and columns that belong to no entrant."""

    names: Names | None
    rows: Sequence[Row]
    columns: Sequence[int]
    extra_rows: Sequence[tuple[str, list[str]]] = ()
    extra_columns: Sequence[tuple[str, list[str]]] = ()
    """Each one's title and cells."""

    remarks: Sequence[int] = ()
    """Those of the extra columns that hold text."""

    def cells(self) -> list[list[str]]:
        return [[row[column] for column in self.columns] for row in self.rows]


def _is_name(cell: str) -> bool:
    return is_text(cell) and not score(cell, slash=True)


def find_square(grid: Grid, labels: str | None) -> Square | None:
    """The square in a grid whose head holds all its rows."""
    top, *below = [grid.header, *grid.head] if grid.header else grid.head
    headless = labels in ("none", "rows") or (is_text(top[0]) and is_left_out(top[1]) and top[1])
    if len(below) >= 2 and not (headless and not grid.header):
        widest = max(map(len, below))
        lacks_corner = bool(top[0].strip()) and len(top) == widest - 1 and _is_name(below[0][0])
        titles = [""] * lacks_corner + [_VERSUS.sub("", name_in(cell)) for cell in top]
        titles += [""] * (len(titles) == widest - 1 and _is_name(below[0][widest - 1]))
        beside = [at for at in (*range(4), widest - 1) if _is_name(below[0][at])] or [0]
        for find in (_by_name, _by_diagonal, _by_abbreviation, _beside_standings):
            for column in beside if widest <= len(titles) else ():
                if found := find(below, titles, column):
                    square = _square(below, titles, column, found)
                    return replace(square, remarks=()) if lacks_corner else square
    return None if grid.header else _unnamed_columns(grid.head)


def _by_name(rows: Sequence[Row], titles: list[str], column: int) -> dict[int, int] | None:
    """The column of each row that has one, by the row's index."""
    across = {title.casefold(): at for at, title in enumerate(titles) if at != column and title}
    names = [name_in(row[column]).casefold() for row in rows]
    found = {at: across[name] for at, name in enumerate(names) if name in across}
    found = {at: own for at, own in found.items() if not is_summary(rows[at][column])}
    distinct = len(set(names)) == len(names) and len(across) >= sum(map(bool, titles)) - 1
    most = len(found) >= max(2, len(rows) - _MOST_EXTRA_ROWS)
    worded = is_text(rows[0][column]) or not titles[column] or is_text(titles[column])
    return found if distinct and most and worded else None


def _by_diagonal(rows: Sequence[Row], titles: list[str], column: int) -> dict[int, int] | None:
    """The columns in the order of the rows, if blanks or numbered titles show where they start."""
    size = len(rows)
    if len({row[column] for row in rows}) < size or not is_text(rows[0][column]):
        return None
    for start in range(column + 1, len(titles) - size + 1):
        blanks = all(is_left_out(row[start + at]) for at, row in enumerate(rows))
        if blanks or (size > 2 and counts_up(titles[start : start + size])):
            return {at: start + at for at in range(size)}
    return None


def _by_abbreviation(rows: Sequence[Row], titles: list[str], column: int) -> dict[int, int] | None:
    names = tuple(name_in(row[column]) for row in rows)
    order = abbreviated_order(names, tuple(titles[column + 1 :]))
    if order is None or len(set(names)) < len(names):
        return None
    return {at: column + 1 + own for at, own in enumerate(order)}


def _beside_standings(rows: Sequence[Row], titles: list[str], column: int) -> dict[int, int] | None:
    """The columns in the order of the rows, if as many remain once `Rank` and its like are gone."""
    others = [at for at in range(len(titles)) if at != column]
    own = [at for at in others if not (words(titles[at]) and words(titles[at]) <= STANDINGS)]
    named = len({row[column] for row in rows if is_text(row[column])}) == len(rows)
    return dict(enumerate(own)) if named and len(own) == len(rows) < len(others) else None


def _square(rows: Sequence[Row], titles: list[str], column: int, found: dict[int, int]) -> Square:
    own, columns = [rows[at] for at in found], list(found.values())
    spare = sorted(set(range(len(titles))) - {column, *columns})
    return Square(
        tuple(name_in(row[column]) for row in own),
        own,
        columns,
        [(row[column], [row[c] for c in columns]) for i, row in enumerate(rows) if i not in found],
        [(titles[at], [row[at] for row in own]) for at in spare if any(row[at] for row in own)],
        [at for at in spare if are_remarks([row[at] for row in own])],
    )


def _unnamed_columns(rows: Sequence[Row]) -> Square | None:
    named = all(is_text(row[0]) and not is_left_out(row[0]) for row in rows)
    size, names = len(rows), tuple(name_in(row[0]) for row in rows)
    if size < 2 or max(map(len, rows)) - named not in (size, size - 1):
        return None
    if max(map(len, rows)) - named < size and any(row[named + at] for at, row in enumerate(rows)):
        return None
    return Square(names if named else None, rows, range(named, named + size))


def abbreviated_order(names: Names, short: Names) -> list[int] | None:
    """Where a short form of each name is among some titles, if each name has one of its own."""
    if order := matching_order(names, short):
        return order
    if not len(names) <= len(short) <= _MOST_ABBREVIATED or not all(map(is_text, names)):
        return None
    if not all(any(_fit(name, title) for title in short) for name in names):
        return None
    from scipy.optimize import linear_sum_assignment

    fits = np.array([[_fit(name, title) for title in short] for name in names], dtype=float)
    for start in range(len(short) - len(names) + 1):
        if fits.diagonal(start).all():  # the same order needs no better evidence
            in_order = fits.diagonal(start).sum()
            fits[np.arange(len(names)), start + np.arange(len(names))] += 0.5 / in_order
    rows, columns = linear_sum_assignment(np.where(fits > 0, fits, -1000), maximize=True)
    return columns.tolist() if fits[rows, columns].all() else None


def _fit(name: str, title: str) -> int:
    """2 for the start of a name, 1 for its first letter and some of the rest in order, else 0."""
    name, title = (re.sub(r"[\W_]", "", text[:100].casefold()) for text in (name, title))
    letters = iter(name)
    if not title or name[:1] != title[0] or not all(letter in letters for letter in title):
        return 0
    return 1 + name.startswith(title) + (name == title)
