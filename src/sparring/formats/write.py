"""Writing games and tables of results."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from sparring.core.errors import InputError
from sparring.core.files import replacing
from sparring.core.table import PayoffTable


def write_game(table: PayoffTable, path: Path) -> None:
    """Write a game in the format that the path's extension names."""
    if path.suffix.lower() != ".npy":
        raise InputError(f"Cannot write {path}. End its name in .npy.")
    with replacing(path) as temporary, temporary.open("wb") as file:
        np.save(file, table.payoffs)


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV for a spreadsheet: text stays text, numbers stay numbers, None is left empty."""
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        for row in (header, *rows):
            csv.writer(file).writerow(_guarded(cell) for cell in row)


def _guarded(cell: object) -> object:
    return "'" + cell if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell
