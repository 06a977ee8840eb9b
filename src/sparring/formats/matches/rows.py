"""Reading the rows of a match log."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, islice

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.errors import InputError
from sparring.formats.contents import Names
from sparring.formats.limits import check_entrants
from sparring.formats.matches.lists import merged, tidied
from sparring.formats.matches.results import Column
from sparring.formats.matches.vocabulary import words_in_order
from sparring.formats.tables.grid import Grid, Row, column_letters
from sparring.formats.text.cells import name_in
from sparring.formats.text.notation import PayoffCollector

_BATCH = 512  # so few rows that the garbage collector seldom has any to look through
SAMPLE_ROWS = 1000  # the columns of a log are judged from this many of its rows


@dataclass(frozen=True)
class Rows:
    """Some columns of a log, by their numbers, and the number of each row in its file."""

    grid: Grid
    columns: Mapping[int, Column]
    row_numbers: Ints

    def place(self, row: int, column: int) -> str:
        margin = self.grid.head[0].margin
        return self.grid.place(Row(int(self.row_numbers[row]), [], margin), column)

    def kept(self, rows: Bools) -> "Rows":
        """The rows that are marked, without the cells that only the others have."""
        columns = {at: column.at(rows).trimmed() for at, column in self.columns.items()}
        return Rows(self.grid, columns, self.row_numbers[rows])

    def filled(self, columns: Iterable[int]) -> Bools:
        """Which rows have an entry in any of the columns."""
        return np.asarray(np.any([self.columns[at].filled for at in columns], axis=0))

    def names(self, column: int) -> tuple[Names, Ints]:
        """The strategies in a column, and which of them each row has."""
        own, numbering = self.columns[column], dict[str, int]()
        for code, cell in enumerate(own.cells):
            if not cell.strip():
                place = self.place(int(np.argmax(own.rows == code)), column)
                raise InputError(f"{place}: there is no strategy. Fill it in, or delete the row.")
        codes = [numbering.setdefault(tidied(cell), len(numbering)) for cell in own.cells]
        return tuple(numbering), np.array(codes)[own.rows]

    def numbers(self, columns: Sequence[int], decimal: str | None) -> tuple[Floats, list[str]]:
        """Shape (rows, columns), and notes on how the numbers are written."""
        collector = PayoffCollector(decimal, self.grid.delimiter, pairs=False)
        for at in columns:

            def place(code: int, at: int = at) -> str:
                return self.place(int(np.argmax(self.columns[at].rows == code)), at)

            collector.add(self.columns[at].cells, place)
        values = zip(collector.finish(), columns, strict=True)
        return np.column_stack([own[self.columns[at].rows] for own, at in values]), collector.notes


def side_of(rows: Rows, columns: Sequence[int]) -> Column:
    """The entrants in one column, or the teams in several."""
    members = [rows.columns[at] for at in columns]
    return merged(members, side_title(members)) if members[1:] else members[0]


def side_title(members: Sequence[Column]) -> str:
    """What the titles of a team's columns share: `team 1` of `team1_a` and `team1_b`."""
    if len(members) == 1:
        return members[0].title
    said = zip(*(words_in_order(member.title) for member in members), strict=False)
    return " ".join(words[0] for words in said if len(set(words)) == 1) or members[0].title


def numbered(*labels: Ints) -> Ints:
    """A number for each distinct combination of labels, from 0 in order of appearance."""
    numbers = np.zeros(len(labels[0]), dtype=np.int64)
    for each in labels:
        combined = numbers * (int(each.max(initial=0)) + 1) + each
        _, firsts, numbers = np.unique(combined, return_index=True, return_inverse=True)
    return np.asarray(np.argsort(np.argsort(firsts))[numbers])


def titles_of(grid: Grid) -> list[str]:
    if grid.header is None:
        width = max(map(len, grid.head[:1] if grid.delimiter == " " else grid.head[:3]))
        return [column_letters(grid.head[0].margin + column) for column in range(width)]
    titles = [name_in(cell) for cell in grid.header]
    return [""] * (min(map(len, grid.head)) == len(titles) + 1) + titles  # R's row names


def sampled(grid: Grid) -> tuple[Grid, list[Column]]:
    """The grid with a longer head, and the columns of that head."""
    header = grid.header.cells if grid.header else None
    rows = (row for row in grid.rows() if row.cells != header)  # logs get joined end to end
    head = list(islice(rows, max(8, min(SAMPLE_ROWS, 100_000 // len(grid.head[0])))))
    if not head:
        raise InputError(f"{grid.source} has a header but no matches. Add a row for each.")
    grid = replace(grid, head=head, rest=rows)
    sample = []
    for at, title in enumerate(titles_of(grid)):
        cells = _numbering()
        codes = _coded(head, at, cells)
        sample.append(Column(title, list(cells), codes))
    return grid, sample


def read_rows(grid: Grid, columns: Sequence[int], strategies: Sequence[int]) -> Rows:
    """The given columns of every row. Too many strategies are refused as soon as they are seen."""
    titles = titles_of(grid)
    cells = {at: _numbering() for at in columns}
    codes: dict[int, list[Ints]] = {at: [] for at in columns}
    numbers = []
    for batch in _batches(grid, len(titles)):
        numbers.append(np.array([row.number for row in batch]))
        for at in cells:
            codes[at].append(_coded(batch, at, cells[at]))
        check_entrants(grid.source, {titles[at]: len(cells[at]) for at in strategies})
    read = {at: Column(titles[at], list(cells[at]), np.concatenate(codes[at])) for at in cells}
    return Rows(grid, read, np.concatenate(numbers))


def _numbering() -> dict[str, int]:
    """A dict that gives each new key the next number."""
    return defaultdict(count().__next__)


def _coded(rows: Sequence[Row], column: int, cells: dict[str, int]) -> Ints:
    """The number of each row's cell. New cells are added to `cells`."""
    try:
        found = [row.cells[column] for row in rows]
    except IndexError:  # a row ends in blanks
        found = [row[column] for row in rows]
    return np.fromiter(map(cells.__getitem__, found), np.int32, len(found))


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
