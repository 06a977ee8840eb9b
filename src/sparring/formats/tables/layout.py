"""Telling a matrix from a chart, a match log and a table by counts."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, pairwise, product

from sparring.core.errors import InputError
from sparring.formats.contents import Contents
from sparring.formats.matches.layouts import MOST_COLUMNS
from sparring.formats.matches.log import Log
from sparring.formats.matches.payoffs import has_a_row_a_side, names_a_log, suggests_a_log
from sparring.formats.matches.reader import read_log
from sparring.formats.matches.vocabulary import BOOKKEEPING, FINISH, is_written_log, words
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.tables.by_counts import read_by_counts
from sparring.formats.tables.chart import read_chart, square_in
from sparring.formats.tables.grid import Grid, Row
from sparring.formats.tables.matrix import corner_roles, counts_up, read_matrix
from sparring.formats.tables.remarks import remark_columns, without_remarks
from sparring.formats.text.cells import is_text, name_in

_ENDINGS = FINISH | {"pos", "position", "rank", "score", "reward"}


def read_grid(grid: Grid, options: ReadOptions, notes: Sequence[str]) -> list[Contents | Log]:
    """What a table of any layout holds, with `notes` added to its own."""
    grid, blocks = _under_sizes(grid) if not options.layout and not options.labels else (grid, [])
    if blocks:
        notes = (*notes, "the first line gives the sizes")
        options = replace(options, labels="none")
    parts = [_read(each, options) for each in blocks or [grid]]
    return [replace(part, notes=(*part.notes, *notes)) for part in parts]


def _read(grid: Grid, options: ReadOptions) -> Contents | Log:
    if game := read_by_counts(grid, options):
        return game
    remarks = remark_columns(grid)
    if remarks and not _is_read_as_log(bare := grid.without_columns(remarks), options):
        if options.layout or options.labels or not _may_number_the_sides(bare):
            return _read_without(remarks, grid, options)
        if not bare.text_columns():
            raise _in_doubt(grid, "it has remarks beside columns of whole numbers")
    grid, square = square_in(grid, options)
    if square and square.remarks and grid.header:
        return _read_without(square.remarks, grid, options)
    if square and (chart := read_chart(grid, square, options)):
        return chart
    if options.layout == "symmetric-matrix":
        raise InputError(
            f"{grid.source} is not square, as a symmetric matrix is. List the same strategies on "
            "both sides, or leave out --layout."
        )
    return read_log(grid, options) if _is_read_as_log(grid, options) else read_matrix(grid, options)


def _read_without(remarks: Sequence[int], grid: Grid, options: ReadOptions) -> Contents | Log:
    grid, note = without_remarks(grid, remarks)
    part = _read(grid, options)
    return replace(part, notes=(*part.notes, note))


def _is_read_as_log(grid: Grid, options: ReadOptions) -> bool:
    if options.layout:
        return options.layout.endswith("log")
    if options.columns or options.results:
        return True
    if options.labels:
        return False
    if isinstance(options, RankOptions):
        return _is_no_chart(grid) or _is_log(grid)
    return _is_log(grid) and (_may_number_the_sides(grid) or not _is_matrix_with_remarks(grid))


def _may_number_the_sides(grid: Grid) -> bool:
    """Whether two columns may hold strategies by number, in rows that have no names but dates."""
    if grid.header is None or len(grid.head[0]) < 3:
        return False
    if 0 in grid.text_columns() and not words(grid.header[0]) & BOOKKEEPING:
        return False
    columns = ([row[at].strip() for row in grid.head] for at in range(len(grid.head[0])))
    return sum(all(map(str.isdigit, cells)) for cells in columns) >= 2


def _is_matrix_with_remarks(grid: Grid) -> bool:
    """Whether a table has two columns of text, which as a log's sides would make no whole game."""
    titles = [name_in(cell) for cell in grid.header or ()]
    columns = grid.text_columns()
    if len(columns) != 2 or len(grid.head[0]) < 4 or names_a_log(titles) or is_written_log(titles):
        return False
    names, remarks = ({name_in(row[at]) for row in grid.head} for at in columns)
    one_opponent = len(remarks) == 1 and columns[1] == columns[0] + 1
    return len(names) == len(grid.head) > 1 and names.isdisjoint(remarks) and not one_opponent


def _is_no_chart(grid: Grid) -> bool:
    """Whether a table has too many rows to be a chart, or has names beside places."""
    header = grid.header or Row(0, [])
    texts = {row[at].strip() for at in grid.text_columns() for row in grid.head}
    placed = (
        any(words(title) & _ENDINGS for title in header)
        and texts.isdisjoint(header)
        and bool(texts)
    )
    return placed or 0 < len(header) < len(grid.head) - 2


def _under_sizes(grid: Grid) -> tuple[Grid, list[Grid]]:
    """The grid, and the one or two tables in it if its first line gives their rows and columns."""
    first = grid.head[0]
    if grid.header or len(first) != 2 or len(grid.head) < 2:
        return grid, []
    if not all(re.fullmatch(r"\s*[1-9]\d{0,4}\s*", cell, re.ASCII) for cell in first):
        return grid, []
    height, width = map(int, first)
    if len(grid.head[1]) != width:
        return grid, []
    grid = replace(grid, head=[*grid.head, *islice(grid.rest, 2 * height + 1)])
    rows = grid.head[1:]
    apart = width != 2 or any(b.number > a.number + 1 for a, b in pairwise(grid.head))
    if len(rows) == 2 * height > 2 and not apart:
        raise InputError(
            f"{grid.source}: the first line may be payoffs, or the sizes of two tables below it. "
            "Give --layout matrix if it is payoffs, or else put a blank line after it."
        )
    starts = range(0, len(rows), height) if apart and len(rows) in (height, 2 * height) else ()
    return grid, [replace(grid, head=rows[at : at + height], rest=iter(())) for at in starts]


def _is_log(grid: Grid) -> bool:
    titles = [name_in(cell) for cell in grid.header or ()]
    if is_written_log(titles):
        return True
    if corner_roles((grid.header or grid.head[0])[0]):
        return False
    texts = [[name_in(row[column]) for row in grid.head] for column in grid.text_columns()]
    blank_corner = len(titles) > 1 and not titles[0] and titles[1] and 0 in grid.text_columns()
    folded = {title.casefold() for title in titles}
    if (blank_corner and len(texts) < 3) or any(_name_the_columns(each, folded) for each in texts):
        return False
    if sum(sum(map(bool, names)) > len(names) / 2 for names in texts) >= 2:
        return True
    if _names_each_row_once(grid):
        return False
    if len(texts) == 1 and 2 * len(set(texts[0])) <= len(texts[0]) and has_a_row_a_side(titles):
        return True
    titled = texts or grid.delimiter != " "  # else the header may be a title's words
    if titled and len(titles) <= MOST_COLUMNS and names_a_log(titles):
        return True
    if len(titles) >= 3 and _lists_profiles(grid):
        if suggests_a_log(titles):
            return True
    elif titles or not _tabulates_profiles(grid):
        return False
    raise _in_doubt(grid, "its first column repeats")


def _in_doubt(grid: Grid, reason: str) -> InputError:
    return InputError(
        f"{grid.source} may be a matrix or a match log, since {reason}. Say which with --layout "
        "matrix or --layout log."
    )


def _names_each_row_once(grid: Grid) -> bool:
    names = {row[0] for row in grid.head}
    return grid.text_columns() == [0] and len(names) == len(grid.head)


def _name_the_columns(names: list[str], folded_titles: set[str]) -> bool:
    """Whether a column holds the same strategies as the header, once each."""
    distinct = {name.casefold() for name in names}
    return len(distinct) == len(names) > 1 and distinct <= folded_titles


def _lists_profiles(grid: Grid) -> bool:
    """Whether the first two columns run through the pairings of a few strategies."""
    pairings = {(row[0], row[1]) for row in grid.head}
    rows, columns = (set(side) for side in zip(*pairings, strict=True))
    if any(map(is_text, rows)):
        return len(rows) <= len(grid.head) / 2
    if len(grid.head) < max(4, len(grid.head[0])) or min(len(rows), len(columns)) < 2:
        return False
    if len(grid.head) == len(grid.head[0]):  # a small square matrix may do so by chance
        return len(pairings) == len(rows) * len(columns) == len(grid.head)
    most = 2 * len(pairings) > len(rows) * len(columns)
    return most and len(pairings) > max(len(rows), len(columns))


def _tabulates_profiles(grid: Grid) -> bool:
    """Whether rows of three or four cells begin with every pairing of two numberings, in order."""
    pairings = list(dict.fromkeys((row[0], row[1]) for row in grid.head))
    sides = [list(dict.fromkeys(side)) for side in zip(*pairings, strict=True)]
    numbered = all(len(side) > 1 and counts_up(side) for side in sides)
    return len(grid.head[0]) in (3, 4) and numbered and pairings == list(product(*sides))
