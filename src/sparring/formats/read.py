"""Reading a game or a record of matches, from files of any known kind or from a data frame."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.errors import InputError, printable, quoted
from sparring.core.layout import Layout
from sparring.core.partial import PartialGame, game_by_counts
from sparring.core.samples import Samples
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.formats.arrays.npy import read_npy, read_npz
from sparring.formats.arrays.pickles import read_pickle
from sparring.formats.contents import Contents, combine, dimensions
from sparring.formats.egta import is_role_symmetric, placed, read_egta
from sparring.formats.gambit.nfg import read_nfg
from sparring.formats.limits import checked_file
from sparring.formats.matches.log import Log
from sparring.formats.matches.means import USE_RANK, mean_payoffs
from sparring.formats.matches.pgn import read_pgn
from sparring.formats.matches.record import Record, record_of
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.tables.delimited import read_delimited
from sparring.formats.tables.documents import read_document, read_json
from sparring.formats.tables.frames import is_frame, read_frame, read_parquet
from sparring.formats.tables.square import abbreviated_order
from sparring.formats.tables.workbook import read_workbook

_READERS: dict[str, Callable[[Path, str, ReadOptions], Sequence[Contents | Log]]] = {
    ".nfg": read_nfg,
    **dict.fromkeys((".csv", ".tsv", ".tab", ".txt", ".dat", ".md", ".log"), read_delimited),
    **dict.fromkeys((".xlsx", ".xlsm"), read_workbook),
    ".npy": read_npy,
    ".npz": read_npz,
    **dict.fromkeys((".pkl", ".pickle"), read_pickle),
    **dict.fromkeys((".json", ".jsonl", ".ndjson"), read_json),
    ".parquet": read_parquet,
    ".pgn": read_pgn,
}
_WITH_KEYS = (read_workbook, read_npz, read_pickle, read_json)
_WORK_IT_OUT = ReadOptions()

SUFFIXES = tuple(_READERS)
"""The extensions that are read, in lower case. A file's own may be in either case."""


@dataclass(frozen=True)
class Reading:
    """A game, and a phrase that says how its files were understood."""

    game: StrategicGame
    description: str
    samples: Samples | None = None
    as_one_population: str | None = None
    """If the cells could be the row's payoffs in a symmetric game, the description of that game."""


def read_game(paths: Sequence[Path], options: ReadOptions = _WORK_IT_OUT) -> Reading:
    """The game in one file, or in one file a player."""
    if not paths:
        raise InputError("There is no payoff file to read. Give one, or one for each player.")
    if len(paths) == 1 and paths[0].suffix.lower() == ".json":
        with checked_file(paths[0]):
            if is_role_symmetric(paths[0]):
                return _reading([read_egta(paths[0])], options)
    try:
        return _reading([part for path in paths for part in _read_file(path, options)], options)
    except MemoryError:
        raise InputError(
            f"{printable(str(paths[0]))} does not fit in memory. Give a smaller game."
        ) from None


def game_in_frame(frame: Any, options: ReadOptions = _WORK_IT_OUT) -> Reading:
    """The game in a pandas or Polars table."""
    return _reading(read_frame(frame, "The table", options), options)


def read_record(
    given: Any,
    read: ReadOptions,
    games: int | None = None,
    group: str | None = None,
    *,
    dated: bool = False,
) -> Record:
    """The results in files, folders, a data frame, an array, or lists and dicts."""
    options = RankOptions(**asdict(read), group=group, dated=dated)
    given = list(given) if isinstance(given, Iterator) else given
    items = given if isinstance(given, list | tuple) else [given]
    if items and all(isinstance(item, str | PathLike) for item in items):
        paths = (path for item in items for path in _files_in(Path(item)))
        parts = [part for path in paths for part in _read_file(path, options)]
    elif is_frame(given):
        parts = read_frame(given, "The table", options)
    else:
        document = given.tolist() if isinstance(given, np.ndarray) else given
        parts = read_document(document, "The table", options)
    return record_of(parts, options, games)


def _files_in(path: Path) -> list[Path]:
    """The files in a folder that are of a kind that is read, or else the path itself."""
    inside = []
    with suppress(OSError):  # reading the path then says what is wrong with it
        inside = sorted(path.glob("[!.]*"))
    known = [file for file in inside if file.suffix.lower() in _READERS]
    # Beside results, a .log is likelier what the program that made them printed.
    return [file for file in known if file.suffix.lower() != ".log"] or known or [path]


def _reading(parts: list[Contents | Log], options: ReadOptions) -> Reading:
    tables = [mean_payoffs(part, options) if isinstance(part, Log) else part for part in parts]
    contents = tables[0] if len(tables) == 1 else combine(tables)
    parts.clear()
    del tables
    if contents.by_counts:
        return _by_counts(contents, *contents.by_counts)
    game = _table(contents)
    notes, alike = (*contents.notes, *_win_rate_note(contents)), None
    if _may_be_one_population(contents):
        matrix = f"a {dimensions(game.shape)} matrix of the row's payoffs in a symmetric game"
        of_log = f"{contents.kind}, which are the first side's in a symmetric game"
        alike = of_log if contents.one_sided else _noted(matrix, contents.notes)
        top = game.payoffs[0, :100, :100]
        if np.ptp(top + top.T):  # if not, the two games differ only by a constant
            notes = (
                *notes,
                "if both players are one population, as hawks and doves are, give --symmetric",
            )
    return Reading(game, _noted(_kind(contents, game), notes), contents.samples, alike)


def _noted(kind: str, notes: Sequence[str]) -> str:
    return f"{kind} ({'; '.join(notes)})" if notes else kind


def _may_be_one_population(contents: Contents) -> bool:
    """Whether only the row's payoffs are given, and the columns may be the same strategies."""
    if contents.payoffs.ndim != 2 and not contents.one_sided:
        return False
    rows, columns = contents.strategies or (None, None)
    alike = not (rows and columns) or abbreviated_order(rows, columns) is not None
    return contents.payoffs.shape[-2] == contents.payoffs.shape[-1] and alike


def _win_rate_note(contents: Contents) -> tuple[str, ...]:
    """Why the column player's payoffs are all negative, where the cells look like rates."""
    payoffs = contents.payoffs
    if payoffs.ndim != 2 or not 0 <= payoffs.min() < payoffs.max() <= 1:
        return ()
    return ("the column player gets the negatives: if these are win rates, add 1 for its own",)


def _by_counts(contents: Contents, layout: Layout, profiles: Ints) -> Reading:
    with placed(contents.source):
        game = game_by_counts(layout, profiles, contents.payoffs)
    roles = f"{len(game.roles)} role{'s' * (len(game.roles) > 1)}"
    kind = f"a role-symmetric game of {game.players} players in {roles}"
    if isinstance(game, PartialGame):
        kind += f", with {len(profiles):,} of its {layout.profiles_total:,} profiles"
    return Reading(game, _noted(kind, contents.notes), contents.samples)


def _read_file(path: Path, options: ReadOptions) -> Sequence[Contents | Log]:
    with checked_file(path) as source:
        reader = _READERS.get(path.suffix.lower())
        if path.suffix.lower() == ".agg":
            raise InputError(
                f"{source} is an action-graph game, which Sparring does not read. Convert it with "
                'Gambit, as in pygambit.read_agg("game.agg").to_nfg("game.nfg"), and give that.'
            )
        if reader is None:
            raise InputError(
                f"{source} is not a kind of payoff table that Sparring reads. Save it as one of "
                f"{', '.join(_READERS)}."
            )
        if options.key is not None and reader not in _WITH_KEYS:
            raise InputError(f"{source} holds only one table. Leave out --key.")
        with warnings.catch_warnings(action="ignore"):  # of dropped styles and old headers
            return reader(path, source, options)


def _table(contents: Contents) -> PayoffTable:
    shape = contents.payoffs.shape
    sizes = shape if len(shape) == 2 else shape[1:]
    names = None
    if contents.strategies:
        sides = zip(contents.strategies, sizes, strict=True)
        names = [own or [str(index + 1) for index in range(size)] for own, size in sides]
    if len(shape) == 2 and names and names[0] == names[1] and np.isnan(contents.payoffs).any():
        one, other = (names[0][at] for at in np.argwhere(np.isnan(contents.payoffs))[0])
        raise InputError(
            f"{contents.source} has no payoff for {quoted(one)} against {quoted(other)} either way "
            f"round, and a missing payoff is never taken as zero. Fill it in. {USE_RANK}"
        )
    with placed(contents.source):
        return PayoffTable(contents.payoffs, names, contents.roles)


def _kind(contents: Contents, game: PayoffTable) -> str:
    if contents.kind is not None:
        return contents.kind
    if contents.payoffs.ndim == 2:
        return f"a {dimensions(game.shape)} matrix of the row player's payoffs in a zero-sum game"
    return f"a table for each of {game.players} players in a {dimensions(game.shape)} game"
