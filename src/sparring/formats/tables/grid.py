"""Rows of cells, from text or from a sheet, and where among them the table starts."""

import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from sparring.core.errors import InputError, quoted
from sparring.formats.matches.vocabulary import RESULT, WINNER, words
from sparring.formats.text.cells import is_text, is_value, score

_HEAD_ROWS, _HEAD_CELLS = 200, 50_000  # the layout is judged from this much of a file
_FOOTNOTE_ROWS = 20


@dataclass(slots=True)
class Row:
    """The cells of a row up to its last that is not blank."""

    number: int
    cells: list[str]
    margin: int = 0
    """The number of columns that were cut from its left."""

    def __getitem__(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def __len__(self) -> int:
        return len(self.cells)

    def __iter__(self) -> Iterator[str]:
        return iter(self.cells)


@dataclass(frozen=True)
class Grid:
    """A table, without the titles above it or the margin beside it. It can be read once."""

    source: str
    delimiter: str | None
    header: Row | None
    """The row of text above the first payoff. A header with numbers in it is left in `head`."""

    head: list[Row]
    rest: Iterator[Row]
    indexed: bool = False
    """Whether the first column is known to name the rows, as a data frame's index does."""

    removed: tuple[int, ...] = ()
    """The file's columns that were taken out, in order."""

    def rows(self) -> Iterator[Row]:
        return chain(self.head, self.rest)

    def place(self, row: Row, column: int) -> str:
        letters = column_letters(self.column_in_file(row, column))
        return f"{self.source}, row {row.number}, column {letters}"

    def column_in_file(self, row: Row, column: int) -> int:
        column += row.margin
        for gone in self.removed:
            column += gone <= column
        return column

    def without_columns(self, columns: Collection[int]) -> "Grid":
        """The grid without some columns. Messages still give each cell's place in the file."""

        def shortened(row: Row) -> Row:
            cells = [cell for at, cell in enumerate(row) if at not in columns]
            while cells and not cells[-1].strip():
                cells.pop()
            return Row(row.number, cells or [""], row.margin)

        gone = (self.column_in_file(self.head[0], column) for column in columns)
        return replace(self.rearranged(shortened), removed=tuple(sorted((*self.removed, *gone))))

    def rearranged(self, change: Callable[[Row], Row]) -> "Grid":
        """The grid with the same change made to every row."""
        header, head = self.header and change(self.header), list(map(change, self.head))
        return replace(self, header=header, head=head, rest=map(change, self.rest))

    def text_columns(self) -> list[int]:
        """The columns that have more text than numbers."""
        columns = range(max(map(len, self.head)))
        return [column for column in columns if _mostly_text([row[column] for row in self.head])]


def column_letters(column: int) -> str:
    """A column as a spreadsheet names it: A for 0, AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def find_table(source: str, delimiter: str | None, lines: Iterable[tuple[int, list[str]]]) -> Grid:
    """The table among numbered lists of cells."""
    rows = _without_footnotes(_filled_rows(lines), delimiter)
    head = _take_head(rows)
    if not head:
        raise InputError(f"{source} is empty. Give payoffs or results.")
    margin = _margin(head)
    head = [_without_margin(row, margin) for row in head]
    rest = (_without_margin(row, margin) for row in rows) if margin else rows
    if (start := _first_of_text(head)) is not None:
        titled = start + 1 < len(head) and not _is_among(head[start], head[start + 1 :])
        return Grid(
            source, delimiter, head[start] if titled else None, head[start + titled :], rest
        )
    if not any(map(_has_values, head)):
        if len(head) == 1 and len(head[0].cells) > 1:
            raise InputError(f"{source} has titles, but no rows. Add the payoffs or the results.")
        raise InputError(
            f"{source} has no payoffs from row {head[0].number} to row {head[-1].number}, only "
            f"text like {quoted(head[-1].cells[-1].strip())}. Give each payoff as a number, and "
            "--delimiter if an unusual character separates the cells."
        )
    start, width = _first_payoffs(head)
    start += delimiter == " " and _is_spaced_title(head[start:])
    header = _header(head, start, width, delimiter)
    if header is None:
        return Grid(source, delimiter, None, head[start:], rest)
    return Grid(source, delimiter, head[header], head[header + 1 :], rest)


def titled_table(source: str, lines: Iterable[tuple[int, list[str]]], *, indexed: bool) -> Grid:
    """The table whose first line is known to name the columns, even if the names are numbers."""
    rows = _filled_rows(lines)
    header, head = next(rows, None), _take_head(rows)
    if not head:
        raise InputError(f"{source} is empty. Give payoffs or results.")
    return Grid(source, None, header, head, rows, indexed)


def _filled_rows(lines: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    for number, cells in lines:
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield Row(number, cells)


def _without_footnotes(rows: Iterator[Row], delimiter: str | None) -> Iterator[Row]:
    """The rows, but for lines of prose that a blank row sets apart at the very end."""
    held: list[Row] = []
    following = sys.maxsize
    for row in rows:
        if row.number > following:  # so are all the rows after one that is held
            if len(held) < _FOOTNOTE_ROWS and _is_prose(row, delimiter):
                held.append(row)
                continue
            yield from held
            held = []
        following = row.number + 1
        yield row


def _is_prose(row: Row, delimiter: str | None) -> bool:
    if delimiter == " ":
        return len(row) > 1 and not _has_values(row)
    return len(row) == 1 and " " in row[0].strip() and is_text(row[0])


def _take_head(rows: Iterator[Row]) -> list[Row]:
    head, cells = [], 0
    for row in rows:
        head.append(row)
        cells += len(row)
        if len(head) >= _HEAD_ROWS or (cells >= _HEAD_CELLS and len(head) >= 8):
            break
    return head


def _has_values(row: Row) -> bool:
    return any(map(is_value, row))


def _mostly_text(cells: Sequence[str]) -> bool:
    return any(map(is_text, cells)) and sum(map(is_text, cells)) > sum(map(is_value, cells))


def _indent(row: Row) -> int:
    return next(column for column, cell in enumerate(row) if cell.strip())


def _margin(head: list[Row]) -> int:
    """The number of blank columns to the left of the table, which a title may stand in."""
    indents = (_indent(row) for row in head if _indent(row) < len(row) - 1 or _has_values(row))
    return min(indents, default=0)


def _without_margin(row: Row, margin: int) -> Row:
    if margin == 0 or _indent(row) < margin:
        return row
    return Row(row.number, row.cells[margin:], margin)


def _first_of_text(head: list[Row]) -> int | None:
    """The index of the first row of a table in which rows may have no numbers, if this is one."""
    widths = Counter(map(len, head))
    width = max((each for each in widths if widths[each] > 1), default=len(head[-1]))
    full = [row for row in head if len(row) >= width]
    numeric = [row for row in head if _has_values(row) and len(row) > 1]
    texts = [row for row in full if not _has_values(row)]
    if width < 2 or len(head) < 2 or (numeric and len(texts) < 2):
        return None
    if len(texts) > 2 * len(numeric) or any(_shares_a_cell(row, numeric) for row in texts[1:3]):
        return head.index(full[0])
    return None


def _shares_a_cell(row: Row, others: Sequence[Row]) -> bool:
    """Whether some text in a row is also in the same column of a different row."""
    texts = [(column, cell) for column, cell in enumerate(row) if is_text(cell)]
    different = (other for other in others if other.cells != row.cells)
    return any(other[column] == cell for other in different for column, cell in texts)


def _is_among(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row is like those below it, and so is not their header."""
    filled = [cell for cell in row if cell.strip()]
    if any(words(cell) and words(cell) <= WINNER | RESULT for cell in filled):
        return False
    scored = row[0].strip() and any(is_value(cell) or score(cell) for cell in filled[1:])
    numbers_rows = [cell.strip() for cell in row].count("1") == 1 and "2" in map(str.strip, row)
    return bool(scored and not numbers_rows) or _shares_a_cell(row, below)


def _first_payoffs(head: list[Row]) -> tuple[int, int]:
    """The index of the first row with numbers that is no title, and the usual width of such rows.

    A row like `Seed,42` is a title only if it cannot be a row of the table that lacks some cells.
    """
    numeric = [index for index, row in enumerate(head) if _has_values(row)]
    widths = Counter(len(head[index]) for index in numeric)
    width = max(widths, key=lambda each: (widths[each], each == len(head[numeric[-1]])))
    full = next(index for index in numeric if len(head[index]) == width)
    headers = [i for i in range(full) if i not in numeric and len(head[i]) >= max(width - 1, 2)]
    unnamed = not is_text(head[full][0]) and not any(map(is_text, head[full].cells[1:2]))
    for index in numeric:
        above_header = bool(headers) and index < headers[-1]
        under_header = bool(headers) and index > headers[0] and not head[headers[0]][0].strip()
        title = is_text(head[index][0]) and (above_header or unnamed) and not under_header
        if index == full or not title:
            return index, width
    raise AssertionError("the first full row is among the rows with numbers")


def _is_spaced_title(rows: list[Row]) -> bool:
    """Whether the first row is like `Round 3`, and only by chance as wide as the bare table."""
    words = [cell for cell in rows[0] if is_text(cell) and len(cell) > 2]
    bare = len(rows) > 2 and not any(is_text(row[0]) for row in rows[1:])
    return bare and is_text(rows[0][0]) and 2 * len(words) >= len(rows[0])


def _header(head: list[Row], start: int, width: int, delimiter: str | None) -> int | None:
    """The index of the row above `start` that is likeliest to name the columns."""
    spaced = delimiter == " "  # then the words of a title are cells too
    if not head[start][0].strip() and len(head) > start + 1 and head[start + 1][0].strip():
        candidates = [i for i in range(start) if len(head[i]) >= width and all(head[i].cells[1:])]
    else:
        candidates = [i for i in range(start) if len(head[i]) >= max(width - 1, min(width, 2))]
    candidates = [i for i in candidates if not _has_values(head[i])]
    if spaced:
        candidates = [i for i in candidates if len(head[i]) <= width]
    row_names = {row[0].strip() for row in head[start:]}

    def likelihood(index: int) -> tuple[int, ...]:
        names = [cell.strip() for cell in head[index]]
        return (
            len(row_names.intersection(names) - {""}),
            all(names[1:]),
            index if spaced else len(names) >= width,
            head[index + 1].number == head[index].number + 1,
            -index,  # the rows below it are then refused, where those above would be skipped
        )

    best = max(candidates, key=likelihood, default=None)
    if best is None and start > 0 and not spaced:
        above = head[start - 1]  # a header with too few names is still no title
        blank_corner = not above[0].strip() and len(above) > 2 and all(above.cells[1:])
        return start - 1 if blank_corner or likelihood(start - 1)[0] > 1 else None
    if best is not None and len(head[best]) < width and not is_text(head[start][0]):
        apart = head[best + 1].number > head[best].number + 1
        return None if apart else best
    return best
