"""Deciding whether a matrix's first row and first column are names or payoffs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from sparring.core.errors import InputError
from sparring.formats.tables.grid import Grid, Row
from sparring.formats.text.cells import is_text, name_in, number

ROLE_DIVIDER = " \\ "
_TWO_SIDES = re.compile(r"[^\\]+\\.+|(?:row|p1|player ?1) ?/.+", re.IGNORECASE)
_NAMES_TITLE = re.compile(
    r"strateg(?:y|ies)|names?|agents?|polic(?:y|ies)|players?|actions?|rows?|index|id"
    r"|unnamed: 0|vs\.?|row labels",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Labels:
    rows: bool
    columns: bool


def corner_roles(corner: str) -> tuple[str, ...] | None:
    """The two players that a corner cell like `Defender \\ Attacker` names."""
    parts = name_in(corner).split(ROLE_DIVIDER)
    return tuple(parts) if len(parts) == 2 else None


def find_labels(grid: Grid, top: Row, below: Sequence[Row]) -> Labels:
    """Which sides have names, given the top row and some of those below it."""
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
