"""Reading a payoff matrix, with or without the names of strategies."""

from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, dimensions
from sparring.formats.limits import check_size
from sparring.formats.options import ReadOptions
from sparring.formats.tables.grid import Grid, Row
from sparring.formats.tables.labels import Labels, corner_roles, counts_up, find_labels
from sparring.formats.tables.names import matching_order
from sparring.formats.tables.remarks import refuse_remarks
from sparring.formats.tables.square import is_left_out
from sparring.formats.text.cells import is_summary, is_text, is_value, name_in
from sparring.formats.text.notation import PayoffCollector

_NAMES_HINT = " If this {} holds names, say so with --labels both or --labels {}."
_DIAGONAL_HINT = (
    " In a table of win rates or the like, --layout symmetric-matrix works out such cells."
)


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


def _labels(grid: Grid, top: Row, below: list[Row], stated: str | None) -> Labels:
    if stated is not None:
        return Labels(rows=stated in ("both", "rows"), columns=stated in ("both", "columns"))
    if below and len(set(top)) == 1 < len(top) and is_text(top[0]):
        return Labels(rows=False, columns=False)  # a row of "missing" is no header
    return find_labels(grid, top, below)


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
        rearranged = _without_first
    elif texts == [last] and last > 0 and grid.header and _ends_in_corner(grid, grid.header):
        rearranged = partial(_last_first, last)
    else:
        return grid
    return replace(
        grid,
        header=grid.header and rearranged(grid.header),
        head=[rearranged(row) for row in grid.head],
        rest=map(rearranged, grid.rest),
    )


def _ends_in_corner(grid: Grid, header: Row) -> bool:
    last = len(grid.head[0]) - 1
    names = {name_in(row[last]) for row in grid.head}
    return bool(header[0].strip()) and (len(header) == last or names <= set(map(name_in, header)))


def _without_first(row: Row) -> Row:
    return Row(row.number, row.cells[1:] or [""], row.margin + 1)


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
