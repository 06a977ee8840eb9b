"""Matchup charts: square tables in which opposite cells are the two sides of one result."""

from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, Names, listed
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.log import Log
from sparring.formats.options import ReadOptions
from sparring.formats.tables.crosstable import read_crosstable
from sparring.formats.tables.grid import Grid
from sparring.formats.tables.matrix import corner_roles
from sparring.formats.tables.square import Square, find_square
from sparring.formats.text.cells import is_left_out, is_summary, is_text, number
from sparring.formats.text.notation import PayoffCollector

_WIDEST_GUESSED = 1000  # a wider table is held in memory as text only on request
_MOST_EXTRAS = 8
_SLACK = 0.05  # of the payoff range: published win rates are rounded


class Kind(NamedTuple):
    """What opposite cells sum to, or None if they count wins, and whether they do so exactly."""

    total: float | None
    exact: bool = True


def cells_of(table: Floats) -> tuple[Ints, Floats]:
    """The row and column of each filled cell off the diagonal, and its value."""
    filled = ~np.isnan(table) & ~np.eye(len(table), dtype=bool)
    return np.argwhere(filled), table[filled]


def opposite_sums(table: Floats) -> Floats:
    return cells_of(table + table.T)[1]


def kind_of(table: Floats, payoff: str | None = None) -> Kind | None:
    """How opposite cells are related, if they are. Gaps are NaN."""
    values, sums = cells_of(table)[1], opposite_sums(table)
    if not values.size:
        return None
    diagonal = table.diagonal()[~np.isnan(table.diagonal())]
    countable = values.min() >= 0 and not np.any(values % 0.5)
    if payoff == "counts":
        return Kind(None) if values.min() >= 0 else None
    if diagonal.any():  # a diagonal of zeros may only stand for blanks
        sums = np.concatenate([sums, 2 * diagonal])
    if sums.size and np.ptp(sums) <= _SLACK * np.ptp(values):
        total = float(np.median(sums))
        rates = total in (0, 1, 10, 100) or diagonal.any() or not countable
        return Kind(total) if rates else Kind(None)
    if not sums.size and diagonal.size:
        return Kind(0.0) if values.min() < 0 else None
    if values.min() >= 0 and values.max() <= 1 and (not sums.size or sums.max() <= 1.25):
        return Kind(1.0, exact=not sums.size) if not countable or not sums.size else Kind(None)
    for total in (0.0, 10.0, 100.0) if sums.size > 2 else ():  # each cell from its own matches
        near = np.abs(sums - total).max() <= (0.1 * total or 0.5 * np.abs(values).max())
        if near and (total or values.min() < 0):
            return Kind(total, exact=False)
    return Kind(None) if countable and sums.size and not diagonal.any() else None


def mirrored(table: Floats, total: float) -> Floats:
    """The table with each gap worked out from the cell opposite, where that is filled."""
    full = np.where(np.isnan(table), total - table.T, table)
    np.fill_diagonal(full, np.nan_to_num(full.diagonal(), nan=total / 2))
    return full


def wins_log(source: str, names: Names, table: Floats) -> Log:
    """The matches in a table that counts each row's wins against each column."""
    pairings, wins = cells_of(table)
    outcomes = np.column_stack([wins, np.zeros((len(wins), 2))])
    origin = "with each row's count of wins against each column"
    return Log(
        source, [names, names], pairings, origin, outcomes=outcomes, seated=False, summed=True
    )


def square_in(grid: Grid, options: ReadOptions) -> tuple[Grid, Square | None]:
    """The grid, still unread, and the square in it if it may be a chart."""
    width = max(map(len, [grid.header or grid.head[0], *grid.head]))
    literal = options.layout or options.columns or options.labels not in (None, "none")
    if options.layout != "symmetric-matrix" and (literal or width > _WIDEST_GUESSED):
        return grid, None
    more = list(islice(grid.rest, max(0, width + 5 - len(grid.head))))
    whole = replace(grid, head=grid.head + more)
    square = find_square(whole, options.labels) if len(whole.head) < width + 5 else None
    return replace(grid, rest=chain(more, grid.rest)), square


def read_chart(grid: Grid, square: Square, options: ReadOptions) -> Contents | Log | None:
    """The chart, or None if the table is best read as a plain matrix."""
    asked = options.layout == "symmetric-matrix"
    if not (asked or options.payoff) and _is_large_and_plain(square):
        return None
    cells = square.cells()
    names = square.names or tuple(str(index + 1) for index in range(len(cells)))
    extras = [*square.extra_columns, *square.extra_rows]
    left_out = (f"leaving out {listed(title.strip() for title, _ in extras)}",) * bool(extras)
    if log := read_crosstable(grid, square, names, options):
        return log.noting(*left_out)
    gaps = np.array([[is_left_out(cell) for cell in row] for row in cells])
    corner = (grid.header or grid.head[0])[0]
    players = corner_roles(corner) and not known.words(corner) & known.OPPONENT
    if not asked and not gaps.any():
        zeros = all(number(row[at].replace(",", ".")) == 0 for at, row in enumerate(cells))
        if players or len(extras) > _MOST_EXTRAS or not (extras or zeros or options.payoff):
            return None
    try:
        table, notes = _numbers(grid, square, gaps, options)
    except InputError:
        if asked or gaps.diagonal().all():
            raise
        return None
    kind = kind_of(table, options.payoff)
    if not (asked or gaps.diagonal().all() or _are_no_strategies(grid.source, square, table, kind)):
        return None
    chart = Contents(grid.source, table, (square.names,) * 2, notes=(*notes, *left_out))
    if asked or gaps.any():
        return _completed(chart, names, kind, bool(gaps.diagonal().all()), options)
    return _with_true_diagonal(chart, names, kind, options) or (chart if extras else None)


def _is_large_and_plain(square: Square) -> bool:
    """Whether the first rows show that it is not worth looking at every cell twice."""
    if len(square.rows) < 100 or square.extra_columns or square.extra_rows:
        return False
    top = [[number(row[at].replace(",", ".")) for at in square.columns] for row in square.rows[:4]]
    values = np.array(top, dtype=float)
    return not np.isnan(values).any() and bool(values.diagonal().any() or values.min() < 0)


def _numbers(
    grid: Grid, square: Square, gaps: Bools, options: ReadOptions
) -> tuple[Floats, list[str]]:
    collector = PayoffCollector(options.decimal, grid.delimiter, pairs=False)
    for index, own in enumerate(square.rows):
        filled = zip(square.columns, gaps[index], strict=True)
        cells = ["0" if gap else own[column].replace("½", ".5") for column, gap in filled]
        collector.add(cells, partial(_place, grid, square, index))
    return np.where(gaps, np.nan, collector.finish()), collector.notes


def _place(grid: Grid, square: Square, row: int, column: int) -> str:
    return grid.place(square.rows[row], square.columns[column])


def _completed(
    chart: Contents, names: Names, kind: Kind | None, no_diagonal: bool, options: ReadOptions
) -> Contents | Log | None:
    """The chart with its gaps filled from the cells opposite. Unplayed pairs stay NaN."""
    table, asked = chart.payoffs, options.layout == "symmetric-matrix"
    if not (asked or no_diagonal or (kind and kind.total is not None and len(table) > 2)):
        return None
    sums = opposite_sums(table)
    if kind == Kind(None) and asked and sums.size and not np.ptp(sums) and not options.payoff:
        kind = Kind(float(sums[0]))
    if (
        kind == Kind(1.0)
        and no_diagonal
        and not asked
        and sums.size
        and not np.any(table % 0.5 > 0)
    ):
        kind = Kind(None)  # single games
    if kind is None and sums.size:
        raise InputError(
            f"{chart.source}: opposite cells sum to between {sums.min():g} and {sums.max():g}, not "
            "to a constant, so the empty cells cannot be worked out. Fill them in."
        )
    if kind is None:
        raise InputError(
            f"{chart.source} does not show what opposite cells sum to. Fill in one cell of the "
            "diagonal, such as 0.5 among win rates."
        )
    if kind.total is None:
        return wins_log(chart.source, names, table).noting(*chart.notes)
    if not asked and not table.diagonal().any():
        np.fill_diagonal(table, np.nan)
    return _evened(chart, kind.total, kind.exact, f"{np.isnan(table).sum():,} cells filled in")


def _evened(chart: Contents, total: float, exact: bool, done: str) -> Contents:
    full = mirrored(chart.payoffs, total)
    if not exact:
        full, done = (full + total - full.T) / 2, f"{done}, and the rest averaged"
    note = f"{done} so that opposite ones sum to {total:g}"
    return replace(chart, payoffs=full, notes=(*chart.notes, note))


def _with_true_diagonal(
    chart: Contents, names: Names, kind: Kind | None, options: ReadOptions
) -> Contents | Log | None:
    """The chart, if its diagonal has zeros only because nobody plays against themselves."""
    table, named = chart.payoffs, chart.strategies[0] is not None
    if kind == Kind(None) and options.payoff == "counts":
        return wins_log(chart.source, names, table).noting(*chart.notes)
    if kind is None or kind.total == 0 or table.diagonal().any() or np.all(table == table.T):
        return None
    if table.min() < 0:  # no rates, but perhaps rock, paper and scissors with uneven stakes
        return None
    if kind.total is None:
        if not named or len(table) < 3 or table.max() <= 1:
            return None
        raise InputError(
            f"{chart.source} has zeros on its diagonal and may count each row's wins against each "
            "column, or hold payoffs. Give --payoff counts if wins, or --layout matrix if payoffs."
        )
    fractions = kind.total == 1 and np.any(table % 1)
    usual = kind.total in (1, 10, 100) and kind.exact
    if not (named and fractions) and (len(table) < 3 or not (named or usual)):
        return None
    np.fill_diagonal(table, np.nan)
    done = "the diagonal's zeros replaced, unless --layout matrix is given,"
    return _evened(chart, kind.total, kind.exact, done)


def _are_no_strategies(source: str, square: Square, table: Floats, kind: Kind | None) -> bool:
    """Whether the rows and columns outside the square are something else. Doubt is refused."""
    extras = [("column", table, *extra) for extra in square.extra_columns]
    extras += [("row", table.T, *extra) for extra in square.extra_rows]
    doubtful = [
        (line, title)
        for line, lines, title, cells in extras
        if not _is_other(title, cells, lines, kind)
    ]
    total = kind.total if kind and len(table) > 2 else None
    of_rates = total and np.all(np.abs(opposite_sums(table) - total) <= 0.15 * total)
    if doubtful and (of_rates or len(doubtful) < len(extras)):
        line, title = doubtful[0]
        raise InputError(
            f"{source} has the same names on both sides, but for the {line} "
            f"{quoted(title.strip())}. Give --labels both if that is a strategy, or --layout "
            "symmetric-matrix to leave it out."
        )
    return not doubtful


def _is_other(title: str, cells: list[str], lines: Floats, kind: Kind | None) -> bool:
    """Whether a title or its cells show a line to be no strategy: a rank, a share or a total."""
    if sum(map(is_text, cells)) > len(cells) / 2:
        return True
    said = known.words(title)
    if kind is None:  # without a chart beside it, a title like "Play" may well be a strategy
        return bool(said) and said <= known.STANDINGS - known.EVERYDAY and not is_summary(title)
    if is_summary(title) or (said and said <= known.STANDINGS):
        return True
    values = np.array([number(cell.replace(",", ".")) for cell in cells], dtype=float)
    if len(values) < 3:
        return False
    low, high = (0, kind.total) if kind.total else (-10 * np.ptp(lines), 10 * np.ptp(lines))
    outside = kind.total is not None and bool(np.any((values < low) | (values > high)))
    ranks = kind.total != 0 and sorted(values) == list(range(1, len(values) + 1))
    sums = np.nansum(lines, axis=1)
    totals = (sums, sums - np.nan_to_num(lines.diagonal()))
    summary = np.ptp(values) > 0 and any(
        np.allclose(values * count, own, atol=0.01 * count * np.nanmax(np.abs(lines)))
        for own in totals
        for count in (1, len(values) - 1, len(values))
    )
    shares = kind.total == 1 and len(values) > 3 and abs(values.sum() - 1) < 0.015
    return bool(outside or ranks or (summary and kind.total != 0) or shares)
