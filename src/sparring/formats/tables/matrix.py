"""Reading a payoff matrix, with or without the names of strategies."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, pairwise

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, dimensions, matching_order
from sparring.formats.limits import check_size
from sparring.formats.options import ReadOptions
from sparring.formats.tables.grid import Grid, Row
from sparring.formats.tables.remarks import refuse_remarks
from sparring.formats.text.cells import is_left_out, is_summary, is_text, is_value, name_in, number
from sparring.formats.text.notation import PayoffCollector

_NAMES_HINT = " If this {} holds names, say so with --labels both or --labels {}."
_DIAGONAL_HINT = (
    " In a table of win rates or the like, --layout symmetric-matrix works out such cells."
)
ROLE_DIVIDER = " \\ "
_TWO_SIDES = re.compile(r"[^\\]+\\.+|(?:row|p1|player ?1) ?/.+", re.IGNORECASE)
_NAMES_TITLE = re.compile(
    r"strateg(?:y|ies)|names?|agents?|polic(?:y|ies)|players?|actions?|rows?|index|id"
    r"|unnamed: 0|vs\.?|row labels",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Labels:
    """Which sides of a matrix have names."""

    rows: bool
    columns: bool


def read_matrix(grid: Grid, options: ReadOptions) -> Contents:
    """The table of one player, or of both if each cell holds a pair."""
    grid = _with_names_first(grid)
    top, *below = [grid.header, *grid.head] if grid.header else grid.head
    labels = _labels(grid, top, below, options.labels)
    width = len(top) + (labels.rows and labels.columns and _lacks_corner(top, below))
    if width <= labels.rows or (labels.columns and not below):
        raise InputError(f"{grid.source} has names but no payoffs. Check --labels and the file.")
    first_rows = below if labels.columns else [top, *below]
    refuse_remarks(grid, first_rows, range(labels.rows, max(width, *map(len, first_rows))))
    body = _Body(grid, labels, width, options)
    for row in chain(first_rows, grid.rest):
        body.add(row)
    payoffs = body.payoffs()
    across = top.cells[len(top) - width + labels.rows :] if labels.columns else []
    if options.labels is None:
        _refuse_summaries(grid, body.side, across)
    kind = f"a {dimensions(payoffs.shape[1:])} matrix with both players' payoffs in each cell"
    contents = Contents(
        grid.source,
        payoffs,
        (tuple(map(name_in, body.side)) or None, tuple(map(name_in, across)) or None),
        corner_roles(top[0]) if labels.rows and labels.columns else None,
        kind if payoffs.ndim == 3 else None,
        body.notes(),
    )
    return contents if contents.roles else _with_columns_in_row_order(contents)


def _lacks_corner(top: Row, below: list[Row]) -> bool:
    return bool(below and top[0].strip()) and len(top) < len(below[0])


class _Body:
    """Takes the rows that hold payoffs, and keeps the cells that name them."""

    def __init__(self, grid: Grid, labels: Labels, width: int, options: ReadOptions) -> None:
        self._grid, self._labels, self._width = grid, labels, width
        self._collector = PayoffCollector(options.decimal, grid.delimiter, pairs=True)
        self._numbers: list[int] = []
        self.side: list[str] = []

    def add(self, row: Row) -> None:
        skip = int(self._labels.rows)
        check_size(self._grid.source, (2, len(self._numbers) + 1, self._width - skip))
        cells = row.cells[skip:]
        if len(cells) != self._width - skip:
            raise self._ragged(row)
        self._collector.add(cells, partial(_place, self._grid, row, skip), self._hint(row))
        self._numbers.append(row.number)
        self.side += row.cells[:skip]

    def payoffs(self) -> Floats:
        """Shape (m, n) from rows of numbers, or (2, m, n) from rows of pairs."""
        rows = self._collector.finish()
        stacked = np.stack([row.T for row in rows], axis=-2)
        rows.clear()
        return stacked

    def notes(self) -> tuple[str, ...]:
        breaks = np.flatnonzero(np.diff(self._numbers) > 1) + 1
        halves = len(self._numbers) >= 4 and breaks.tolist() == [len(self._numbers) / 2]
        note = "its two blocks taken as one table; if each is a player's, give a file for each"
        return (*self._collector.notes, *[note] * halves)

    def _hint(self, row: Row) -> str:
        first = not self._numbers
        if not self._labels.rows and not is_value(row[0]):
            return _NAMES_HINT.format("column", "rows")
        if first and self._labels.rows and is_left_out(row[1]):
            return _DIAGONAL_HINT
        return _NAMES_HINT.format("row", "columns") if first and not self._labels.columns else ""

    def _ragged(self, row: Row) -> InputError:
        advice = "Give a payoff for each profile, or delete the row."
        if len(row) - self._labels.rows == 2 * (self._width - self._labels.rows):
            advice = 'Put quotes around each cell that has a comma in it, as in "3,1".'
        elif not self._numbers and len(row) <= self._labels.rows + 1:
            advice += _DIAGONAL_HINT
        return InputError(
            f"{self._grid.place(row, min(len(row), self._width))}: the table is ragged. This row "
            f"has {len(row)} cells and the first has {self._width}. {advice}"
        )


def _place(grid: Grid, row: Row, skip: int, index: int) -> str:
    return grid.place(row, skip + index)


def _with_names_first(grid: Grid) -> Grid:
    """The grid with its column of names at the left, if that is last or second."""
    texts, last = grid.text_columns(), len(grid.head[0]) - 1
    first = [row[0] for row in grid.head]
    beside_a_player = texts == [0, 1] and sum(bool(cell.strip()) for cell in first) == 1
    beside_numbering = texts == [1] and counts_up(first)
    if len(first) > 1 and (beside_a_player or beside_numbering):
        return grid.without_columns([0])
    if texts == [last] and last > 0 and grid.header and _ends_in_corner(grid, grid.header):
        return grid.rearranged(partial(_last_first, last))
    return grid


def _ends_in_corner(grid: Grid, header: Row) -> bool:
    last = len(grid.head[0]) - 1
    names = {name_in(row[last]) for row in grid.head}
    untitled = len(header) == last and len(names) == len(grid.head)  # remarks would repeat
    return bool(header[0].strip()) and (untitled or names <= set(map(name_in, header)))


def _last_first(last: int, row: Row) -> Row:
    return Row(row.number, [row[last], *row.cells[:last], *row.cells[last + 1 :]], row.margin - 1)


def _refuse_summaries(grid: Grid, side: list[str], across: list[str]) -> None:
    for line, cells in (("row", side), ("column", across)):
        if len(cells) > 2 and (is_summary(cells[-1]) or side[-1:] == across[-1:] == ["All"]):
            labels = "both" if side and across else f"{line}s"
            raise InputError(
                f"{grid.source}: the last {line}, {quoted(cells[-1].strip())}, looks like a "
                f"summary of the others. Delete it, or if it is a strategy give --labels {labels}."
            )


def _with_columns_in_row_order(contents: Contents) -> Contents:
    """If both sides name the same strategies, put them in one order, as a symmetric game needs."""
    rows, columns = contents.strategies
    order = matching_order(rows, columns) if rows and columns else None
    if order is None:
        return contents
    payoffs = contents.payoffs if order == sorted(order) else contents.payoffs[..., order]
    return replace(contents, payoffs=payoffs, strategies=(rows, rows))


def corner_roles(corner: str) -> tuple[str, ...] | None:
    """The two players that a corner cell like `Defender \\ Attacker` names."""
    parts = name_in(corner).split(ROLE_DIVIDER)
    return tuple(parts) if len(parts) == 2 else None


def _labels(grid: Grid, top: Row, below: Sequence[Row], stated: str | None) -> Labels:
    """Which sides have names, given the top row and some of those below it."""
    if stated is not None:
        return Labels(rows=stated in ("both", "rows"), columns=stated in ("both", "columns"))
    if below and len(set(top)) == 1 < len(top) and is_text(top[0]):
        return Labels(rows=False, columns=False)  # a row of "missing" is no header
    corner, across, side = top[0].strip(), top.cells[1:], [row[0] for row in below]
    named_rows = 2 * sum(map(is_text, side)) > len(side)
    if grid.indexed:
        return Labels(rows=True, columns=True)
    if not below:
        return Labels(rows=is_text(corner), columns=False)
    if len(top) == len(below[0]) - 1:
        return _without_a_corner(top, side, named_rows, top is grid.header)
    if _is_corner(grid, top[0]):
        return Labels(rows=True, columns=True)
    if top is grid.header:
        rows = not corner or named_rows or _same(across, side)
        return Labels(rows or _is_numbering(grid, "column", _columns(below), "columns"), True)
    if not corner or is_text(corner):
        if _same(across, side) or (not named_rows and _both_number(across, side)):
            return Labels(rows=True, columns=True)
        if not corner:
            both = named_rows or any(map(is_text, across))
            return Labels(rows=both, columns=both)
    if named_rows:
        lines = [row.cells[1:] for row in (top, *below)]
        return Labels(rows=True, columns=_is_numbering(grid, "row", lines, "rows"))
    return Labels(
        rows=_is_numbering(grid, "column", _columns([top, *below]), "none"),
        columns=_is_numbering(grid, "row", [row.cells for row in (top, *below)], "none"),
    )


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    numbers = [cell.strip() for cell in cells]
    return any(numbers == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _without_a_corner(top: Row, side: Sequence[str], named_rows: bool, is_header: bool) -> Labels:
    """R, and pandas when it prints, start the header over the second column."""
    if not is_header and is_text(top[0]):
        return Labels(rows=named_rows, columns=False)
    numbered = _both_number(top.cells, side) or (is_header and _ascend(side))
    rows = named_rows or numbered or _same(top.cells, side)
    return Labels(rows=rows, columns=rows or is_header)


def _is_corner(grid: Grid, cell: str) -> bool:
    if corner_roles(cell) or _TWO_SIDES.fullmatch(cell.strip()):
        return True
    # Between spaces, `Row` may be the first word of a title.
    return grid.delimiter != " " and bool(_NAMES_TITLE.fullmatch(cell.strip()))


def _columns(rows: Sequence[Row]) -> list[list[str]]:
    return [[row[column] for row in rows] for column in range(len(rows[0]))]


def _ascend(cells: Sequence[str]) -> bool:
    """Whether the cells rise from zero or above, as prices, bids and checkpoints do."""
    values = [value for cell in cells if (value := number(cell.replace(",", "."))) is not None]
    rising = all(low < high for low, high in pairwise(values))
    return len(values) == len(cells) > 0 and values[0] >= 0 and rising


def _same(across: Sequence[str], side: Sequence[str]) -> bool:
    """Whether both sides list the same names. Payoffs of 1 and -1 may do so in another order."""
    rows, columns = [name_in(cell) for cell in side], [name_in(cell) for cell in across]
    if any(map(is_text, side)) or not any(name.startswith("-") for name in rows):
        rows, columns = sorted(rows), sorted(columns)
    return len(set(rows)) == len(rows) > 1 and rows == columns


def _both_number(across: Sequence[str], side: Sequence[str]) -> bool:
    """Whether numbers along both sides, beside a corner that is no payoff, are names."""
    if counts_up(across) and counts_up(side):
        return True
    return len(across) + len(side) > 4 and _ascend(across) and _ascend(side)


def _rise_evenly(lines: list[list[str]]) -> bool:
    """Whether every line counts up from somewhere, so that a first which does is not special."""
    steps = (pair for line in lines for pair in pairwise(map(number, line)))
    return all(low is not None and high == low + 1 for low, high in steps)


def _is_numbering(grid: Grid, line: str, lines: list[list[str]], otherwise: str) -> bool:
    """Whether the first of some rows or columns names strategies by number. Doubt is refused."""
    first, *others = lines or [[]]
    if len(first) < 2 or not others or not _ascend(first):
        return False
    whole = all(cell.strip().isdigit() for cell in first)
    stands_out = whole and all("." in cell for other in others for cell in other)
    from_zero = counts_up(first) and first[0].strip() == "0"
    if stands_out and from_zero and min(len(first), len(others)) >= 3:
        return True  # as pandas numbers a table of floats
    leaves_a_square = len(others) == len(first)
    if len(first) == 2:
        doubtful = leaves_a_square and counts_up(first) and (stands_out or otherwise == "rows")
    elif counts_up(first):
        long = len(first) >= (4 if from_zero else 5) and len(lines) != len(first)
        doubtful = stands_out or long or (leaves_a_square and (from_zero or otherwise != "none"))
    else:  # only a corner cell of text suggests it
        alone = len(first) >= 5 and len(lines) != len(first) and not any(map(_ascend, others))
        doubtful = otherwise != "none" and (stands_out or alone)
    if doubtful and not _rise_evenly(others):
        if_names = "both" if otherwise != "none" else "columns" if line == "row" else "rows"
        raise InputError(
            f"{grid.source}: the first {line} counts up, so it may be names or payoffs. Give "
            f"--labels {if_names} if it is names, or --labels {otherwise} if it is payoffs."
        )
    return False
