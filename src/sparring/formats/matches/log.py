"""Reading a match log: a row a match, with each player's strategy and payoff."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement, islice, product

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, Names, dimensions, listed
from sparring.formats.limits import check_size
from sparring.formats.matches.columns import STRATEGY_SUFFIX, Columns, find_columns, words
from sparring.formats.options import ReadOptions
from sparring.formats.tables.grid import Grid, Row
from sparring.formats.text.cells import is_value, name_in
from sparring.formats.text.notation import PayoffCollector

_BATCH = 4096


@dataclass(frozen=True)
class _Matches:
    names: list[Names]
    profiles: Ints  # (matches, players)
    payoffs: Floats  # (matches, players)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.names))


def read_log(grid: Grid, options: ReadOptions) -> Contents:
    """The game whose payoffs are the means over the matches of each profile."""
    columns = find_columns(grid, options.columns)
    symmetric = options.layout == "symmetric-log"
    matches, notes = _read_matches(grid, columns, options)
    count = len(matches.profiles)
    if symmetric:
        matches = _with_self_play(_over_all_names(matches), notes)
    elif len(set(map(frozenset, matches.names))) == 1 and not _is_tabulated(matches):
        matches = _over_all_names(matches)
    check_size(grid.source, (len(matches.shape), *matches.shape))
    _refuse_missing(grid.source, matches, symmetric)
    titles = [columns.titles[column] for column in columns.strategies]
    if columns.ignored:
        notes.append(f"ignoring {listed(columns.ignored)}")
    return Contents(
        grid.source,
        _symmetric_means(matches) if symmetric else _means(matches),
        tuple(matches.names),
        tuple(title.removesuffix(STRATEGY_SUFFIX) for title in titles) if grid.header else None,
        f"a log of {count:,} matches in a {'symmetric ' * symmetric}{dimensions(matches.shape)} "
        f"game, with strategies in {listed(titles)} and payoffs in "
        f"{listed(columns.titles[column] for column in columns.payoffs if column is not None)}",
        tuple(notes),
    )


def _read_matches(grid: Grid, columns: Columns, options: ReadOptions) -> tuple[_Matches, list[str]]:
    given = [column for column in columns.payoffs if column is not None]
    collector = PayoffCollector(options.decimal, grid.delimiter, pairs=False)
    numbering: list[dict[str, int]] = [{} for _ in columns.strategies]
    profiles = []
    for batch in _batches(grid, len(columns.titles)):
        seats = zip(columns.strategies, numbering, strict=True)
        profiles.append(np.array([_numbered(grid, batch, *seat) for seat in seats]).T)
        cells = [row[column] for row in batch for column in given]
        collector.add(cells, partial(_place, grid, batch, given))
    if not profiles:
        raise InputError(f"{grid.source} has a header but no matches. Add a row for each.")
    payoffs = np.concatenate(collector.finish()).reshape(-1, len(given))
    notes = collector.notes
    if len(given) == 1:
        title = columns.titles[given[0]]
        total = _total(title, payoffs) if options.layout == "symmetric-log" else 0.0
        payoffs = np.hstack([payoffs, total - payoffs])[
            :, :: -1 if columns.payoffs[0] is None else 1
        ]
        owner = columns.titles[columns.strategies[columns.payoffs.index(given[0])]]
        notes.append(f"{quoted(title)} goes to {quoted(owner)} and the payoffs sum to {total:g}")
    return _Matches([tuple(names) for names in numbering], np.vstack(profiles), payoffs), notes


def _batches(grid: Grid, width: int) -> Iterator[list[Row]]:
    header = grid.header.cells if grid.header else None
    rows = (row for row in grid.rows() if row.cells != header)  # logs get joined end to end
    while batch := list(islice(rows, _BATCH)):
        for row in batch:
            if len(row.cells) > width:
                raise InputError(
                    f"{grid.place(row, width)}: the row has {len(row)} cells, but there are "
                    f"{width} columns. Put quotes around any cell that holds the delimiter."
                )
        yield batch


def _numbered(grid: Grid, rows: list[Row], column: int, numbering: dict[str, int]) -> list[int]:
    """The number of the strategy in each row. New names are added to `numbering`."""
    cells = [row[column] for row in rows]
    numbers = {}
    for cell in dict.fromkeys(cells):
        if not cell.strip():
            place = grid.place(rows[cells.index(cell)], column)
            raise InputError(f"{place}: there is no strategy. Fill it in, or delete the row.")
        numbers[cell] = numbering.setdefault(name_in(cell), len(numbering))
    return [numbers[cell] for cell in cells]


def _place(grid: Grid, rows: list[Row], columns: list[int], index: int) -> str:
    return grid.place(rows[index // len(columns)], columns[index % len(columns)])


def _total(title: str, payoffs: Floats) -> float:
    """What two payoffs sum to, given one: the other side of a win rate is not its negative."""
    if payoffs.min() < 0 or words(title) & {"margin", "diff", "difference"}:
        return 0.0
    if payoffs.max() <= 1:
        return 1.0 if payoffs.min() < 1 or words(title) & {"win", "result", "score"} else 0.0
    return 100.0 if words(title) & {"rate", "winrate", "pct", "percent"} or "%" in title else 0.0


def _is_tabulated(matches: _Matches) -> bool:
    """Whether the rows list a table cell by cell, so that their order is deliberate."""
    if len(matches.profiles) != math.prod(matches.shape):
        return False
    cells = np.ravel_multi_index(tuple(matches.profiles.T), matches.shape)
    return bool((np.diff(cells) == 1).all())


def _over_all_names(matches: _Matches) -> _Matches:
    """The matches with one list of strategies for every seat."""
    everyone = tuple(dict.fromkeys(name for names in matches.names for name in names))
    number = {name: index for index, name in enumerate(everyone)}
    seats = zip(matches.names, matches.profiles.T, strict=True)
    profiles = np.array([np.array([number[name] for name in own])[played] for own, played in seats])
    return _Matches([everyone] * len(matches.names), profiles.T, matches.payoffs)


def _with_self_play(matches: _Matches, notes: list[str]) -> _Matches:
    """In a symmetric constant-sum game, a strategy that meets only itself gets an even share."""
    players, totals = len(matches.names), matches.payoffs.sum(axis=1)
    played = matches.profiles[np.ptp(matches.profiles, axis=1) == 0, 0]
    absent = np.setdiff1d(np.arange(matches.shape[0]), played)
    constant = len(totals) > 1 and np.ptp(totals) <= 1e-9 * np.abs(matches.payoffs).max()
    if not (constant and absent.size):
        return matches
    share = float(np.median(totals)) / players
    notes.append(f"the sum is constant, so a strategy gets {share:g} against itself")
    return _Matches(
        matches.names,
        np.vstack([matches.profiles, np.tile(absent[:, None], players)]),
        np.vstack([matches.payoffs, np.full((absent.size, players), share)]),
    )


def _refuse_missing(source: str, matches: _Matches, symmetric: bool) -> None:
    shape, players = matches.shape, len(matches.shape)
    profiles = np.sort(matches.profiles) if symmetric else matches.profiles
    played = np.unique(np.ravel_multi_index(tuple(profiles.T), shape))
    total = math.comb(shape[0] + players - 1, players) if symmetric else math.prod(shape)
    if len(played) == total:
        return
    every: Iterator[Sequence[int]] = product(*map(range, shape))
    if symmetric:
        every = combinations_with_replacement(range(shape[0]), players)
    seen = set(map(tuple, np.transpose(np.unravel_index(played, shape)).tolist()))
    missing = list(islice((profile for profile in every if profile not in seen), 10))
    shown = [listed(own[i] for own, i in zip(matches.names, each, strict=True)) for each in missing]
    advice = "Add a match for each, or remove a strategy."
    if alike := _spelt_alike(matches.names):
        advice = f"If {listed(alike)} are one strategy, spell them alike. If not, add the matches."
    elif not symmetric and set(matches.names[0]) & set(matches.names[1]):
        advice += " If seats make no difference, --layout symmetric-log counts a match for all."
    raise InputError(
        f"{source} has no match for {total - len(played):,} of its {total:,} profiles, and missing "
        f"payoffs are never taken as zero: ({'), ('.join(shown)})"
        f"{', …' * (total - len(played) > len(shown))}. {advice}"
    )


def _spelt_alike(names: list[Names]) -> Names:
    """Two of a player's strategies that differ only in case, spacing or punctuation, if any do."""
    for own in names:
        first: dict[str, str] = {}
        for name in own:
            bare = re.sub(r"[ ._]", "", name.casefold())
            if not is_value(name) and first.setdefault(bare, name) != name:
                return first[bare], name
    return ()


def _mean_by_cell(cells: Ints, values: Floats, size: int) -> Floats:
    """Taken about one of each cell's values, so that equal repeats give exactly that value."""
    means = np.zeros(size)
    means[cells] = values
    shifts = np.bincount(cells, values - means[cells], size)
    moved = shifts != 0
    means[moved] += shifts[moved] / np.bincount(cells, minlength=size)[moved]
    return means


def _means(matches: _Matches) -> Floats:
    cells = np.ravel_multi_index(tuple(matches.profiles.T), matches.shape)
    means = [_mean_by_cell(cells, own, math.prod(matches.shape)) for own in matches.payoffs.T]
    return np.reshape(means, (-1, *matches.shape))


def _symmetric_means(matches: _Matches) -> Floats:
    """Pool payoffs by a player's own strategy and the others', whoever sat where."""
    shape, seats = matches.shape, range(len(matches.shape))

    def pooled(profiles: Ints, seat: int) -> Ints:
        others = np.sort(np.delete(profiles, seat, axis=1))
        return np.asarray(np.ravel_multi_index((profiles[:, seat], *others.T), shape))

    cells = np.concatenate([pooled(matches.profiles, seat) for seat in seats])
    means = _mean_by_cell(cells, matches.payoffs.T.ravel(), math.prod(shape))
    first = means[pooled(np.indices(shape).reshape(len(shape), -1).T, 0)].reshape(shape)
    return np.array([np.moveaxis(first, 0, seat) for seat in seats])
