"""Writing games and tables of results, each file whole or not at all."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np

from sparring.core.errors import InputError, printable
from sparring.core.system.files import replacing
from sparring.core.table import PayoffTable
from sparring.formats.matches.vocabulary import PAYOFF_SUFFIX, STRATEGY_SUFFIX
from sparring.formats.tables.matrix import ROLE_DIVIDER, corner_roles
from sparring.formats.text.cells import cell_for, looks_like_formula


def write_game(table: PayoffTable, path: Path) -> None:
    """Write a game in the format that the path's extension names."""
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(
            f"Cannot write a game to {printable(str(path))}. End the name in one of "
            f"{', '.join(_WRITERS)}."
        )
    with _writing(path) as temporary:
        writer(table, temporary)


def write_rows(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write CSV for a spreadsheet: text stays text, numbers stay numbers, None is left empty."""
    lines = [[_inert(cell) for cell in row] for row in (header, *rows)]
    with _writing(path) as temporary:
        _write_cells(temporary, lines, (str(cell) for line in lines for cell in line))


@contextmanager
def _writing(path: Path) -> Iterator[Path]:
    shown = printable(str(path))
    if not path.name:
        raise InputError(f"{shown} is a directory. Give the name of a file to write.")
    try:
        with replacing(path) as temporary:
            yield temporary
    except OSError as error:
        raise InputError(f"Cannot write {shown}: {error.strerror}. Give another path.") from None
    except UnicodeEncodeError:
        raise InputError(f"Cannot write {shown}: a name is not valid Unicode. Change it.") from None


def _inert(cell: object) -> object:
    if cell is None or isinstance(cell, int | float | np.number):
        return cell
    return "'" + str(cell) if looks_like_formula(str(cell)) else cell


def _write_cells(path: Path, rows: Iterable[Iterable[object]], texts: Iterable[str]) -> None:
    # Excel needs a byte-order mark to see UTF-8, but other programs trip on one.
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file).writerows(rows)


def _write_csv(table: PayoffTable, path: Path) -> None:
    corner = cell_for(ROLE_DIVIDER.join(table.roles))
    rows = _matrix_rows(table, corner) if corner_roles(corner) == table.roles else _log_rows(table)
    _write_cells(path, rows, (name for names in (table.roles, *table.strategies) for name in names))


def _matrix_rows(table: PayoffTable, corner: str) -> Iterator[list[object]]:
    row_names, column_names = table.strategies
    zero_sum = np.array_equal(table.payoffs[0], -table.payoffs[1])
    yield [corner, *map(cell_for, column_names)]
    for name, own, other in zip(row_names, *table.payoffs, strict=True):
        cells = own.tolist() if zero_sum else zip(own.tolist(), other.tolist(), strict=True)
        yield [cell_for(name), *cells]


def _log_rows(table: PayoffTable) -> Iterator[list[object]]:
    if any(len(set(names)) < len(names) for names in table.strategies):
        raise InputError(
            "A player has two strategies of one name, which a CSV with a row for each profile "
            "cannot tell apart. Write the game as .nfg."
        )
    yield [cell_for(role + end) for end in (STRATEGY_SUFFIX, PAYOFF_SUFFIX) for role in table.roles]
    profiles = product(*([cell_for(name) for name in names] for names in table.strategies))
    for profile, payoffs in zip(profiles, table.payoffs.reshape(table.players, -1).T, strict=True):
        yield [*profile, *payoffs.tolist()]


def _write_npy(table: PayoffTable, path: Path) -> None:
    with path.open("wb") as file:
        np.save(file, table.payoffs)


def _write_nfg(table: PayoffTable, path: Path) -> None:
    strategies = "\n".join(map(_nfg_names, table.strategies))
    if all(name == str(at) for names in table.strategies for at, name in enumerate(names, 1)):
        strategies = " ".join(map(str, table.shape))  # the only form that OpenSpiel reads
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(f'NFG 1 R "" {_nfg_names(table.roles)}\n{{ {strategies} }}\n\n')
        for line in table.payoffs.T.reshape(-1, table.shape[0] * table.players):
            file.write(" ".join(map(_nfg_number, line.tolist())) + "\n")


def _nfg_names(names: Sequence[str]) -> str:
    escaped = (name.replace("\\", "\\\\").replace('"', '\\"') for name in names)
    return "{ " + " ".join(f'"{name}"' for name in escaped) + " }"


def _nfg_number(value: float) -> str:
    """The shortest digits that read back exactly, with no exponent, which not all readers take."""
    text = repr(value)
    return np.format_float_positional(value, trim="-") if "e" in text else text.removesuffix(".0")


_WRITERS: dict[str, Callable[[PayoffTable, Path], None]] = {
    ".nfg": _write_nfg,
    ".npy": _write_npy,
    ".csv": _write_csv,
}
GAME_SUFFIXES = tuple(_WRITERS)
