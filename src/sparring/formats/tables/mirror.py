"""Completing a symmetric table of two players whose payoffs have a constant sum."""

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Names, dimensions

_SLACK = 0.05  # of the payoff range: published win rates are rounded


def mirrored(source: str, table: Floats, names: Names | None) -> tuple[Floats, str]:
    """The table with each NaN worked out from the cell opposite, and a note of how."""
    if table.shape[0] != table.shape[1]:
        raise InputError(
            f"{source} is {dimensions(table.shape)}, but a symmetric matrix is square. List the "
            "same strategies on both sides, or leave out --layout."
        )
    total = _constant_sum(source, table)
    full = np.where(np.isnan(table), total - table.T, table)
    np.fill_diagonal(full, np.nan_to_num(full.diagonal(), nan=total / 2))
    if np.isnan(full).any():
        one, other = (names[i] if names else i + 1 for i in np.argwhere(np.isnan(full))[0])
        raise InputError(
            f"{source} has no payoff for {quoted(one)} against {quoted(other)} either way round, "
            "and a missing payoff is never taken as zero. Fill it in."
        )
    return full, f"{np.isnan(table).sum():,} cells filled in so that opposite ones sum to {total:g}"


def _constant_sum(source: str, table: Floats) -> float:
    given = table[~np.isnan(table)]
    sums = table + table.T
    sums = sums[~np.isnan(sums)]
    if sums.size and np.ptp(sums) <= _SLACK * np.ptp(given):
        return float(np.median(sums))
    if sums.size:
        raise InputError(
            f"{source}: opposite cells sum to between {sums.min():g} and {sums.max():g}, not to "
            "a constant, so the empty cells cannot be worked out. Fill them in."
        )
    raise InputError(
        f"{source} does not show what opposite cells sum to. Fill in one cell of the diagonal, "
        "such as 0.5 among win rates."
    )
