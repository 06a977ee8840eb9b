"""Reading the sheets of an Excel workbook."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, chosen
from sparring.formats.grid import column_letters, find_table
from sparring.formats.layout import read_grid
from sparring.formats.limits import MOST_BYTES, check_size
from sparring.formats.options import ReadOptions

_MOST_ROWS = 2**20  # Excel's own limit
_MOST_INFLATION = 500  # real sheets pack by less than 50 to 1


def read_workbook(path: Path, source: str, options: ReadOptions) -> list[Contents]:
    """The table on the only sheet that has any numbers, or on those that `options.key` names."""
    options = replace(options, decimal=options.decimal or "point")
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of the styles that it drops
        book = _Workbook(path, source, options, stack)
        titles = book.titles
        if options.key is None and len(titles) > 1:
            titles = [title for title in titles if book.has_digits(title)]
        return [
            read_grid(find_table(book.place(title), None, book.records(title)), options, [])
            for title in chosen(source, "sheet", titles, options.key)
        ]


class _Workbook:
    def __init__(self, path: Path, source: str, options: ReadOptions, stack: ExitStack) -> None:
        self._path, self._source, self._stack = path, source, stack
        self._mark = "," if options.decimal == "comma" else "."
        self._formulas = self._open(data_only=False)
        self.titles: list[str] = [sheet.title for sheet in self._formulas.worksheets]

    def place(self, title: str) -> str:
        return f"{self._source}, sheet {quoted(title)}" if len(self.titles) > 1 else self._source

    def has_digits(self, title: str) -> bool:
        rows = islice(self._rows(self._formulas, title), 1000)
        return any(char.isdigit() for _, row in rows for value in row for char in str(value))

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
        for column, (formula, value) in enumerate(zip(row, saved, strict=True)):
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
        try:
            with zipfile.ZipFile(file) as archive:
                unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked <= min(MOST_BYTES, 10**7 + _MOST_INFLATION * self._path.stat().st_size):
                book = openpyxl.load_workbook(file, read_only=True, data_only=data_only)
                return self._stack.enter_context(closing(book))
        except Exception:  # openpyxl lets through whatever its zip and XML parsers raise
            raise self._damaged() from None
        raise InputError(
            f"{self._source} is too large: it claims to unpack to {unpacked:,} bytes. Save the "
            "table as CSV or .npy."
        )

    def _rows(self, book: Any, title: str) -> Iterator[tuple[int, list[Any]]]:
        sheet = book[title]
        sheet.reset_dimensions()  # the size that a sheet states is often wrong
        cells = 0
        try:
            for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
                cells += len(row)
                check_size(self._source, [cells])
                if number > _MOST_ROWS:
                    raise self._damaged()
                yield number, list(row)
        except InputError:
            raise
        except Exception:
            raise self._damaged() from None

    def _damaged(self) -> InputError:
        return InputError(
            f"{self._source} is damaged, locked by a password, or not a workbook. Save it again "
            "as .xlsx or as CSV."
        )


def _is_formula(value: object) -> bool:
    if isinstance(value, str):
        return value.startswith("=")
    return type(value).__module__ == "openpyxl.worksheet.formula"
