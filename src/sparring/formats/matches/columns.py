"""The columns of a match log: a sample by which they are judged, and then all their rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.errors import InputError
from sparring.formats.contents import listed
from sparring.formats.limits import check_entrants
from sparring.formats.matches import vocabulary as known
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.tables.grid import Grid, Row, column_letters
from sparring.formats.text.cells import is_text, is_value, name_in, number, score

SAMPLE_ROWS = 1000
_BATCH = 512  # so few rows that the garbage collector seldom has any to look through
_TIME = re.compile(r"\s*(?:[01]\d|2[0-3]):[0-5][05]\s*")
_PADDED = re.compile(r"(?<![\d.,])0\d")


@dataclass(frozen=True)
class Column:
    """A column as its cells, and which of them each row has. In a frame, `rows` has two axes."""

    title: str
    cells: Sequence[str]
    rows: Ints

    @classmethod
    def of(cls, title: str, cells: Iterable[str]) -> "Column":
        """The column with these cells in its rows."""
        codes = _numbering()
        rows = np.fromiter(map(codes.__getitem__, cells), int)
        return cls(title, list(codes), rows)

    @classmethod
    def stacked(cls, columns: Sequence["Column"]) -> "Column":
        """The columns side by side."""
        starts = np.cumsum([0, *(len(column.cells) for column in columns)]).tolist()
        rows = [column.rows + start for column, start in zip(columns, starts, strict=False)]
        cells = [cell for column in columns for cell in column.cells]
        return cls(columns[0].title, cells, np.column_stack(rows))

    def at(self, index: Any) -> "Column":
        return Column(self.title, self.cells, self.rows[index])

    def trimmed(self) -> "Column":
        """The column without the cells that no row has."""
        used = np.bincount(self.rows.ravel(), minlength=len(self.cells)) > 0
        cells = [self.cells[code] for code in np.flatnonzero(used).tolist()]
        return Column(self.title, cells, (np.cumsum(used) - 1)[self.rows])

    def changed(self, change: Callable[[str], str]) -> "Column":
        """The column of what a function makes of each cell."""
        return Column.of(self.title, map(change, self.cells)).at(self.rows)

    def by_row(self, read: Callable[[str], Any], kind: type = object) -> NDArray[Any]:
        """What a function makes of each row's cell."""
        return np.fromiter(map(read, self.cells), kind, len(self.cells))[self.rows]

    def passing(self, test: Callable[[str], object]) -> Bools:
        return self.by_row(lambda cell: bool(test(cell)), bool)

    def share(self, test: Callable[[str], object]) -> float:
        """The share of the rows with an entry whose cell passes the test."""
        return float((self.passing(test) & self.filled).sum() / max(self.filled.sum(), 1))

    @cached_property
    def labels(self) -> Ints:
        """A number for each row's cell, whatever its spacing."""
        return self.changed(name_in).rows

    @cached_property
    def words(self) -> known.Words:
        return known.words(self.title)

    @cached_property
    def filled(self) -> Bools:
        """Which rows have an entry, and not a blank or a sign of a match to come."""
        return ~self.passing(known.is_unplayed)

    @cached_property
    def values(self) -> Floats:
        """Each row's number or NaN, well enough to judge the column by."""
        values = [number(cell, "." if number(cell) is not None else ",") for cell in self.cells]
        return np.asarray(np.array(values, dtype=float)[self.rows])

    @cached_property
    def numbers(self) -> Floats:
        return np.asarray(self.values[np.isfinite(self.values)])

    @cached_property
    def holds_text(self) -> bool:
        return self.share(is_text) > 0.5

    @cached_property
    def holds_prose(self) -> bool:
        """Whether the cells are paragraphs, or by their title are answers that hardly recur."""
        answers = self.words & known.TEXTS and len(self.cells) > 0.6 * len(self.rows) > 3
        return self.share(known.is_paragraph) > 0.5 or bool(answers and self.holds_text)

    @cached_property
    def holds_numbers(self) -> bool:
        return self.share(is_value) >= 0.5

    @cached_property
    def holds_scores(self) -> bool:
        """Whether the cells are scores like `2-1`, and not times of day or dates."""
        timed = self.share(_TIME.fullmatch) == 1 or self.share(_PADDED.search)
        return not timed and self.share(score) > 0.6

    def overlaps(self, other: "Column") -> bool:
        """Whether a fair share of the names in one of two columns is also in the other."""
        names = [set(map(name_in, column.cells)) - {""} for column in (self, other)]
        return len(names[0] & names[1]) > 0.2 * min(map(len, names))

    def same_as(self, other: "Column") -> Bools:
        """Which rows have one name in both columns."""
        codes = {name: code for code, name in enumerate(other._names) if name}
        ours = np.array([codes.get(name, -1) for name in self._names])
        theirs = np.array([codes.get(name, -2) for name in other._names])
        return np.asarray(ours[self.rows] == theirs[other.rows])

    def agreement(self, others: Iterable["Column"]) -> float:
        """The share of the column's names that one of the others has in the same row."""
        same = np.any([self.same_as(other) for other in others], axis=0)
        return float(np.sum(same & self._named) / max(self._named.sum(), 1))

    @cached_property
    def _names(self) -> list[str]:
        return [name_in(cell).casefold() for cell in self.cells]

    @cached_property
    def _named(self) -> Bools:
        return self.passing(lambda c: is_text(c) and not (known.is_draw(c) or known.is_void(c)))


@dataclass(frozen=True)
class LogTable:
    """Some columns of a log, by their numbers, and the number of each row in its file."""

    grid: Grid
    columns: Mapping[int, Column]
    row_numbers: Ints

    def place(self, row: int, column: int) -> str:
        margin = self.grid.head[0].margin
        return self.grid.place(Row(int(self.row_numbers[row]), [], margin), column)

    def listed(self, columns: Iterable[int]) -> str:
        return listed(self.columns[at].title for at in columns)

    def kept(self, rows: Bools) -> "LogTable":
        """The rows that are marked, without the cells that only the others have."""
        columns = {at: column.at(rows).trimmed() for at, column in self.columns.items()}
        return LogTable(self.grid, columns, self.row_numbers[rows])


class Sample(list[Column]):
    """The columns of a log's first rows. Without a header, each has the title `?`."""

    def __init__(self, grid: Grid, options: ReadOptions) -> None:
        header = grid.header.cells if grid.header else None
        rows = (row for row in grid.rows() if row.cells != header)  # logs get joined end to end
        head = list(islice(rows, max(8, min(SAMPLE_ROWS, 100_000 // len(grid.head[0])))))
        if not head:
            raise InputError(f"{grid.source} has a header but no matches. Add a row for each.")
        self.grid, self.source = replace(grid, head=head, rest=rows), grid.source
        self.options, self.ranking = options, isinstance(options, RankOptions)
        self.titles = _titles_of(self.grid)
        self._whole: LogTable | None = None
        for at, title in enumerate(self.titles):
            self.append(Column.of(title if header else "?", _cells(head, at)))

    @property
    def head(self) -> LogTable:
        numbers = np.array([row.number for row in self.grid.head])
        return LogTable(self.grid, dict(enumerate(self)), numbers)

    @property
    def texts(self) -> list[int]:
        """The columns of text, as far as there is time to try them in pairs."""
        return [at for at, column in enumerate(self) if column.holds_text][:60]

    def titled(
        self, role: str, among: Iterable[int] | None = None, *, best: bool = False
    ) -> list[int]:
        """The columns with a title of the role, the most telling first. If `best`, only those."""
        columns = list(range(len(self)) if among is None else among)
        tiers = ([at for at in columns if tier.has(self[at].words)] for tier in known.TITLES[role])
        found = list(filter(None, tiers))[: 1 if best else None]
        return list(dict.fromkeys(at for tier in found for at in tier))

    def for_each_seat(self, columns: Iterable[int], seats: Collection[str]) -> list[list[int]]:
        """The sets of columns, like `score1` to `score3`, that have one for each of these seats."""
        by_stem: dict[known.Words, dict[str, int]] = defaultdict(dict)
        for at in columns:
            by_stem[known.stem_of(self[at].title)][known.seat_in(self[at].title)] = at
        return [[own[seat] for seat in seats] for own in by_stem.values() if {*own} == {*seats}]

    def read(self, columns: Iterable[int], strategies: Sequence[int] = ()) -> LogTable:
        """Every row of these columns, which are all that a later call can have.

        Too many names in the columns of `strategies` are refused as soon as they are seen.
        """
        if self._whole is None:
            cells, titles = {at: _numbering() for at in columns}, self.titles
            codes: dict[int, list[Ints]] = {at: [] for at in cells}
            numbers = []
            for batch in _batches(self.grid, len(titles)):
                numbers.append(np.array([row.number for row in batch]))
                for at, own in cells.items():
                    codes[at].append(np.fromiter(map(own.__getitem__, _cells(batch, at)), np.int32))
                check_entrants(self.source, {titles[at]: len(cells[at]) for at in strategies})
            read = {at: Column(titles[at], [*cells[at]], np.concatenate(codes[at])) for at in cells}
            self._whole = LogTable(self.grid, read, np.concatenate(numbers))
        return self._whole


def numbered(*labels: Ints) -> Ints:
    """A number for each distinct combination of labels, from 0 in order of appearance."""
    numbers = np.zeros(len(labels[0]), dtype=np.int64)
    for each in labels:
        combined = numbers * (int(each.max(initial=0)) + 1) + each
        _, firsts, numbers = np.unique(combined, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(firsts))[numbers])


def _titles_of(grid: Grid) -> list[str]:
    if grid.header is None:
        width = max(map(len, grid.head[:1] if grid.delimiter == " " else grid.head[:3]))
        return [column_letters(grid.head[0].margin + column) for column in range(width)]
    titles = [name_in(cell) for cell in grid.header]
    return [""] * (min(map(len, grid.head)) == len(titles) + 1) + titles  # R's row names


def _numbering() -> dict[str, int]:
    """A dict that gives each new key the next number."""
    return defaultdict(count().__next__)


def _cells(rows: Sequence[Row], column: int) -> list[str]:
    try:
        return [row.cells[column] for row in rows]
    except IndexError:  # a row ends in blanks
        return [row[column] for row in rows]


def _batches(grid: Grid, width: int) -> Iterator[list[Row]]:
    rows = grid.rows()
    while batch := list(islice(rows, _BATCH)):
        for row in batch:
            if len(row.cells) > width:
                raise InputError(
                    f"{grid.place(row, width)}: the row has {len(row)} cells, but there are "
                    f"{width} columns. Put quotes around any cell that holds the delimiter."
                )
        yield batch
