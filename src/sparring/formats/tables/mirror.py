"""Square tables in which opposite cells are the two sides of one result."""

from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.formats.contents import Names
from sparring.formats.matches.log import Log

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
