"""Reading the sheets of an Excel workbook."""

import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, choice_note, chosen
from sparring.formats.limits import MOST_BYTES, refusing_damage
from sparring.formats.matches.log import Log
from sparring.formats.options import ReadOptions
from sparring.formats.tables.grid import column_letters, find_table
from sparring.formats.tables.layout import read_grid
from sparring.formats.text.cells import is_value

_MOST_ROWS = 2**20  # Excel's own limit
_MOST_INFLATION = 100  # real sheets pack by less than 50 to 1
_ALLOWANCE = 10**7  # bytes, or cells, that a workbook of any size may unpack to
_KIND = "workbook without a password"


def read_workbook(path: Path, source: str, options: ReadOptions) -> list[Contents | Log]:
    """The table on the only sheet that has numbers, or on those that `options.key` names."""
    with ExitStack() as stack:
        book = _Workbook(path, source, options, stack)
        titles = book.titles
        if options.key is None and len(titles) > 1:
            titles = [title for title in titles if book.has_payoffs(title)] or book.tables()
        titles = chosen(source, "sheet", titles, options.key)
        notes = choice_note(titles, len(book.titles))
        grids = (find_table(book.place(title), None, book.records(title)) for title in titles)
        return [part for grid in grids for part in read_grid(grid, options, notes)]


class _Workbook:
    def __init__(self, path: Path, source: str, options: ReadOptions, stack: ExitStack) -> None:
        self._path, self._source, self._stack = path, source, stack
        self._mark = "," if options.decimal == "comma" else "."
        self._most_unpacked = min(MOST_BYTES, _ALLOWANCE + _MOST_INFLATION * path.stat().st_size)
        self._formulas = self._open(data_only=False)
        self.titles: list[str] = [sheet.title for sheet in self._formulas.worksheets]

    def place(self, title: str) -> str:
        return f"{self._source}, sheet {quoted(title)}" if len(self.titles) > 1 else self._source

    def has_payoffs(self, title: str) -> bool:
        rows = islice(self._rows(self._formulas, title), 1000)
        values = (value for _, row in rows for value in row if value is not None)
        payoffs = (value for value in values if _is_formula(value) or is_value(str(value)))
        return len(list(islice(payoffs, 2))) == 2

    def tables(self) -> list[str]:
        """The sheets with several rows of several cells, as a log of winners has."""

        def wide_rows(title: str) -> int:
            rows = islice(self._rows(self._formulas, title), 50)
            return sum(len(row) - row.count(None) > 1 for _, row in rows)

        return [title for title in self.titles if wide_rows(title) > 2]

    def records(self, title: str) -> Iterator[tuple[int, list[str]]]:
        """Each row as text. openpyxl gives formulas or their results, so those take two passes."""
        results = None
        for number, row in self._rows(self._formulas, title):
            if any(map(_is_formula, row)):
                results = results or self._rows(self._open(data_only=True), title)
                saved = next(values for at, values in results if at == number)
                self._check_computed(title, number, row, saved)
                row = saved
            yield number, [self._text(value) for value in row]

    def _check_computed(self, title: str, number: int, row: list[Any], saved: list[Any]) -> None:
        for column, (formula, value) in enumerate(zip_longest(row, saved)):
            if value is None and _is_formula(formula) and '""' not in str(formula):
                raise InputError(
                    f"{self.place(title)}, row {number}, column {column_letters(column)}: the "
                    "formula has no saved result. Open the workbook in a spreadsheet and save it."
                )

    def _text(self, value: object) -> str:
        if isinstance(value, float):
            return repr(value).replace(".", self._mark)
        return "" if value is None else str(value)

    def _open(self, *, data_only: bool) -> Any:
        import openpyxl

        file = self._stack.enter_context(self._path.open("rb"))
        with refusing_damage(self._source, _KIND):
            with zipfile.ZipFile(file) as archive:
                self._check_unpacked(sum(member.file_size for member in archive.infolist()))
            book = openpyxl.load_workbook(file, read_only=True, data_only=data_only)
            return self._stack.enter_context(closing(book))

    def _rows(self, book: Any, title: str) -> Iterator[tuple[int, list[Any]]]:
        sheet = book[title]
        sheet.reset_dimensions()  # the size that a sheet states is often wrong
        cells = 0
        with refusing_damage(self._source, _KIND):
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                cells += len(row)  # openpyxl pads a row out to its last cell, however far
                self._check_unpacked(cells)
                if number > _MOST_ROWS:
                    raise ValueError(number)
                yield number, list(row) if row.count(None) < len(row) else []

    def _check_unpacked(self, size: int) -> None:
        if size > self._most_unpacked:
            raise InputError(
                f"{self._source} is too large: it unpacks to over {_MOST_INFLATION} times its "
                f"size, or over {MOST_BYTES:,} bytes. Save the table as CSV or .npy."
            )


def _is_formula(value: object) -> bool:
    if isinstance(value, str):
        return value.startswith("=")
    return type(value).__module__ == "openpyxl.worksheet.formula"
