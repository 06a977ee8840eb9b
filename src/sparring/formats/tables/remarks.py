"""Columns of remarks beside a matrix, which are left out if it is plain what they are."""

import re
from collections.abc import Sequence

from sparring.core.errors import InputError, quoted
from sparring.formats.tables.grid import Grid, Row, column_letters
from sparring.formats.text.cells import is_gap, is_text, is_value, name_in

_TITLE = re.compile(
    r"(?:\w+[ _])?(?:not(?:e|a|iz|izen)|remar(?:k|que)|comm?ent(?:aire|ario|ário|o)?|description"
    r"|(?:be|an)merkung(?:en)?|kommentare?|примечани[ея]|комментари[йи]|备注|備考)s?:?",
    re.IGNORECASE,
)


def is_remarks_title(title: str) -> bool:
    return bool(_TITLE.fullmatch(name_in(title)))


def are_remarks(cells: Sequence[str]) -> bool:
    """Whether text fills at least as many of some cells as numbers do. Most may be blank."""
    numbers = sum(is_value(cell) and not is_gap(cell) for cell in cells)
    return sum(map(is_text, cells)) >= max(1, numbers)


def remark_columns(grid: Grid) -> list[int]:
    """The columns that are titled as remarks, or that have text past the last title."""
    top, *below = [grid.header, *grid.head] if grid.header else grid.head
    titles, names = list(map(name_in, top)), {name_in(row[0]) for row in below}
    found = []
    for at, title in enumerate(titles):
        if is_remarks_title(title) and title not in names:
            cells = [row[at] for row in below]
            if are_remarks(cells) or (below and not any(cells)):
                found.append(at)
    if grid.header is None:
        return found
    untitled = {
        at: cells
        for at in range(len(titles), max(map(len, grid.head)))
        if any(cells := [row[at].strip() for row in grid.head])
    }
    has_corner = not titles[0] or set(titles[1:]) == names  # if not, the titles may be shifted
    named = is_text(grid.head[0][0]) and not is_text(grid.head[0][1])
    if has_corner and named and all(map(are_remarks, untitled.values())):
        found += untitled
    return found


def without_remarks(grid: Grid, columns: Sequence[int]) -> tuple[Grid, str]:
    """The grid without those columns, and a note that says so."""
    called = (_title(grid, column) or _letters(grid, column) for column in columns)
    return grid.without_columns(columns), f"leaving out {', '.join(called)}"


def refuse_remarks(grid: Grid, rows: Sequence[Row], columns: range) -> None:
    """Refuse a column that has text or nothing where the others have payoffs."""
    odd = [at for at in columns if not any(is_value(row[at]) for row in rows)]
    if 0 < len(odd) < len(columns) and len(rows) > 1:
        texts = ((at, row[at].strip()) for at in odd for row in rows if is_text(row[at]))
        at, text = next(texts, (odd[0], None))
        found = f"text such as {quoted(text)}" if text else "no payoffs"
        column = f"{_letters(grid, at)} {_title(grid, at)}".strip()
        raise InputError(
            f"{grid.source}: {column} holds {found}, and the table was taken for a matrix. If that "
            'column is for remarks, delete it or title it "notes". If not, fill in its payoffs.'
        )


def _letters(grid: Grid, column: int) -> str:
    return f"column {column_letters(grid.column_in_file(grid.head[0], column))}"


def _title(grid: Grid, column: int) -> str:
    title = name_in(grid.header[column]) if grid.header else ""
    return title and quoted(title)
