"""Telling a matrix from a match log."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from sparring.core.errors import InputError
from sparring.formats.contents import Contents
from sparring.formats.matches.columns import is_written_log, names_a_log, suggests_a_log
from sparring.formats.matches.log import read_log
from sparring.formats.options import ReadOptions
from sparring.formats.tables.grid import Grid
from sparring.formats.tables.labels import corner_roles, counts_up
from sparring.formats.tables.matrix import read_matrix
from sparring.formats.text.cells import is_text, name_in


def read_grid(grid: Grid, options: ReadOptions, notes: Sequence[str]) -> Contents:
    """The payoffs in a table of either layout, with `notes` added to its own."""
    if options.layout:
        is_log = options.layout.endswith("log")
    else:
        is_log = options.columns is not None or (options.labels is None and _is_log(grid))
    contents = (read_log if is_log else read_matrix)(grid, options)
    return replace(contents, notes=(*contents.notes, *notes))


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
    if names_a_log(titles) and (texts or grid.delimiter != " "):  # else it may be a title's words
        return True
    if len(titles) >= 3 and _lists_profiles(grid):
        if suggests_a_log(titles):
            return True
    elif titles or not _tabulates_profiles(grid):
        return False
    raise InputError(
        f"{grid.source} may be a matrix or a match log, since its first column repeats. Say which "
        "with --layout matrix or --layout log."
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
