"""Deciding whether a matrix's first row and first column are names or payoffs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sparring.core.errors import InputError
from sparring.formats.cells import is_text, name_in
from sparring.formats.grid import Grid, Row

ROLE_DIVIDER = " \\ "
_CORNER = re.compile(
    r"strateg(?:y|ies)|names?|agents?|polic(?:y|ies)|players?|actions?|rows?|index|id|payoffs?"
    r"|unnamed: 0|vs\.?|row labels|.+\\.+|(?:row|p1|player ?1) ?/.+",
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


def find_labels(grid: Grid, top: Row, side: Sequence[str], width: int) -> Labels:
    """Which sides have names, given the top row and the first cell and width of those below it."""
    corner, across = top[0].strip(), top.cells[1:]
    named_rows = 2 * sum(map(is_text, side)) > len(side)
    if not side:
        return Labels(rows=is_text(corner), columns=False)
    if len(top) == width - 1:  # R leaves out the corner
        if top is grid.header or not is_text(corner):
            known = named_rows or _match(top.cells, side) or (top is grid.header and _count(side))
            return Labels(rows=bool(known), columns=top is grid.header or bool(known))
        return Labels(rows=named_rows, columns=False)
    if corner_roles(top[0]) or _CORNER.fullmatch(corner):
        return Labels(rows=True, columns=True)
    if top is grid.header:
        if not corner or named_rows or _same(across, side):
            return Labels(rows=True, columns=True)
        _refuse_if_numbering(grid, "column", side, width)
        return Labels(rows=False, columns=True)
    if not corner:
        both = named_rows or any(map(is_text, across)) or _match(across, side)
        return Labels(rows=both, columns=both)
    if is_text(corner):
        if _same(across, side) or (not named_rows and _match(across, side)):
            return Labels(rows=True, columns=True)
        if named_rows and len(side) == len(across) > 1 and _count(across):
            raise _unclear(grid, "row", "both", "rows")
        return Labels(rows=named_rows, columns=False)
    if named_rows:
        return Labels(rows=True, columns=False)
    _refuse_if_numbering(grid, "row", top.cells, len(side) + 1)
    _refuse_if_numbering(grid, "column", [corner, *side], width)
    return Labels(rows=False, columns=False)


def _count(cells: Sequence[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    numbers = [cell.strip() for cell in cells]
    return any(numbers == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _same(across: Sequence[str], side: Sequence[str]) -> bool:
    names = sorted(map(name_in, side))
    return len(set(names)) == len(names) > 1 and names == sorted(map(name_in, across))


def _match(across: Sequence[str], side: Sequence[str]) -> bool:
    """Whether numbers along both sides are names beyond fair doubt."""
    return _same(across, side) or (_count(across) and _count(side))


def _refuse_if_numbering(grid: Grid, line: str, cells: Sequence[str], lines: int) -> None:
    """Refuse a first row or column, one of `lines`, that may be the numbering pandas writes."""
    if len(cells) < 2 or lines < 2 or not _count(cells):
        return
    others = grid.head[1:] if line == "row" else grid.head
    stands_out = all("." in cell for row in others for cell in row.cells[line == "column" :])
    from_zero = cells[0].strip() == "0"
    long = len(cells) >= (4 if from_zero else 5)
    squares = lines == len(cells) + 1 and len(cells) >= 3 and (from_zero or grid.header is not None)
    if stands_out or squares or (long and lines != len(cells)):
        if grid.header is not None:
            raise _unclear(grid, line, "both", "columns")
        raise _unclear(grid, line, f"{'column' if line == 'row' else 'row'}s", "none")


def _unclear(grid: Grid, line: str, if_names: str, if_payoffs: str) -> InputError:
    return InputError(
        f"{grid.source}: the first {line} counts up, so it may be names or payoffs. Give "
        f"--labels {if_names} if it is names, or --labels {if_payoffs} if it is payoffs."
    )
