"""Reading a payoff matrix, with or without the names of strategies."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.formats.cells import is_summary, is_text, is_value, name_in
from sparring.formats.contents import Contents, Names, dimensions
from sparring.formats.grid import Grid, Row
from sparring.formats.labels import Labels, corner_roles, find_labels
from sparring.formats.limits import check_size
from sparring.formats.notation import PayoffCollector
from sparring.formats.options import ReadOptions

_NAMES_HINT = " If this {} holds names, say so with --labels both or --labels {}."


def read_matrix(grid: Grid, options: ReadOptions) -> Contents:
    """The table of one player, or of both if each cell holds a pair."""
    grid = _with_names_first(grid)
    top, *below = [grid.header, *grid.head] if grid.header else grid.head
    labels = _labels(grid, top, below, options.labels)
    width = len(below[0]) if labels.columns and below and len(top) < len(below[0]) else len(top)
    width = min(width, len(top) + labels.rows)
    if width <= labels.rows or (labels.columns and not below):
        raise InputError(f"{grid.source} has names but no payoffs. Check --labels and the file.")
    rows = chain(below if labels.columns else [top, *below], grid.rest)
    collector = PayoffCollector(options.decimal, grid.delimiter, pairs=True)
    side = _collect(grid, rows, width, labels, collector)
    across = top.cells[len(top) - width + labels.rows :] if labels.columns else []
    if options.labels is None:
        _refuse_summaries(grid, side, across)
    payoffs = _stacked(collector.finish())
    contents = Contents(
        grid.source,
        payoffs,
        (tuple(map(name_in, side)) or None, tuple(map(name_in, across)) or None),
        corner_roles(top[0]) if labels.rows and labels.columns else None,
        f"a {dimensions(payoffs.shape[1:])} matrix with both players' payoffs in each cell"
        if payoffs.ndim == 3
        else None,
        tuple(collector.notes),
    )
    return contents if contents.roles else _with_columns_in_row_order(contents)


def _labels(grid: Grid, top: Row, below: list[Row], stated: str | None) -> Labels:
    if stated is not None:
        return Labels(rows=stated in ("both", "rows"), columns=stated in ("both", "columns"))
    if below and len(set(top)) == 1 < len(top) and is_text(top[0]):
        return Labels(rows=False, columns=False)  # a row of "missing" is no header
    return find_labels(grid, top, [row[0] for row in below], len(below[0]) if below else len(top))


def _collect(
    grid: Grid, rows: Iterator[Row], width: int, labels: Labels, collector: PayoffCollector
) -> list[str]:
    """Hand each row's payoffs to the collector, and return the cells that name the rows."""
    side, skip = [], int(labels.rows)
    for count, row in enumerate(rows, 1):
        check_size(grid.source, (2, count, width - skip))
        if len(row) != width:
            raise InputError(
                f"{grid.place(row, min(len(row), width))}: the table is ragged. This row has "
                f"{len(row)} cells and the first has {width}. Give a payoff for each profile, "
                "or delete the row."
            )
        hint = ""
        if not labels.rows and not is_value(row[0]):
            hint = _NAMES_HINT.format("column", "rows")
        elif count == 1 and not labels.columns:
            hint = _NAMES_HINT.format("row", "columns")
        collector.add(row.cells[skip:], partial(_place, grid, row, skip), hint)
        side += row.cells[:skip]
    return side


def _place(grid: Grid, row: Row, skip: int, index: int) -> str:
    return grid.place(row, skip + index)


def _stacked(rows: list[Floats]) -> Floats:
    """Shape (m, n) from rows of numbers, or (2, m, n) from rows of pairs."""
    stacked = np.stack([row.T for row in rows], axis=-2)
    rows.clear()
    return stacked


def _with_names_first(grid: Grid) -> Grid:
    """The grid with its column of names at the left, if that is last or follows a player's name."""
    texts, last = grid.text_columns(), len(grid.head[0]) - 1
    if texts == [0, 1] and sum(bool(row[0].strip()) for row in grid.head) == 1 < len(grid.head):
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
        if len(cells) > 2 and is_summary(cells[-1]):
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


def matching_order(wanted: Names, given: Names) -> list[int] | None:
    """Where each wanted name is among those given, if they differ only in order and case."""
    if wanted == given:
        return list(range(len(given)))
    for spelling in (str, str.casefold):
        index = {spelling(name): at for at, name in enumerate(given)}
        if len(index) == len(given) == len(wanted) and set(index) == set(map(spelling, wanted)):
            return [index[spelling(name)] for name in wanted]
    return None
