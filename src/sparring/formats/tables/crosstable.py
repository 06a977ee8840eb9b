"""Charts whose cells are scores like `6-4`, or the marks of single games."""

import re
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Names
from sparring.formats.matches.log import Log, with_two_scores
from sparring.formats.matches.vocabulary import is_unplayed
from sparring.formats.options import ReadOptions
from sparring.formats.tables.grid import Grid
from sparring.formats.tables.square import Square
from sparring.formats.text.cells import is_left_out, score

_MARKS = {"1": 0, "w": 0, "+": 0, "½": 1, "=": 1, "d": 1, "0": 2, "l": 2}
_DATE = re.compile(r"\d{1,2}\.? ?[^\W\d]{3,}\.?|[^\W\d]{3,}\.? \d{1,2}|a")  # of a coming match


def read_crosstable(grid: Grid, square: Square, names: Names, options: ReadOptions) -> Log | None:
    """The matches in a chart, if its cells are results and not numbers."""
    cells = square.cells()
    first = [cell for row in cells[:8] for cell in row if not is_left_out(cell)]
    marked = any(set(cell.casefold()) & set("½=wld") for cell in first if _games(cell))
    if not marked and not any(map(_parts, first)):
        return None
    filled = {
        (row, column): cell
        for row, own in enumerate(cells)
        for column, cell in enumerate(own)
        if not (is_left_out(cell) or is_unplayed(cell) or _DATE.fullmatch(cell.strip()))
    }
    read = _games if marked and all(map(_games, filled.values())) else _parts
    found = {at: parts for at, cell in filled.items() if (parts := read(cell))}
    odd = [at for at in filled if at not in found and at[0] != at[1]]
    slashes = all("/" in filled[at] and "-" not in filled[at] for at in found)
    log = Log(grid.source, [names, names], np.array(list(found)), "with a result in each cell")
    if len(odd) > len(found) / 4 or len(set(map(len, found.values()))) != 1 or (slashes and odd):
        return None
    if odd:
        place = grid.place(square.rows[odd[0][0]], square.columns[odd[0][1]])
        raise InputError(f"{place}: {quoted(filled[odd[0]])} is not a score. Correct or clear it.")
    values = np.array(list(found.values()), dtype=float)
    if read is _games and not (log.is_mirrored(values) or _is_one_sided(log)):
        return None  # 1½ is then a number of points
    if values.shape[1] == 3:
        return _with_three_counts(log, values, read is _games or "=" in filled[min(found)])
    return _with_scores(log, values, slashes, options.payoff)


def _is_one_sided(log: Log) -> bool:
    return len(np.unique(np.sort(log.profiles), axis=0)) == len(log.profiles)


def _games(cell: str) -> tuple[float, ...] | None:
    """The wins, draws and losses in a cell like `1 ½` or `W`."""
    marks = cell.casefold().replace(" ", "")
    if not 0 < len(marks) <= 8 or not set(marks) <= set(_MARKS):
        return None
    return tuple(sum(_MARKS[mark] == kind for mark in marks) for kind in range(3))


def _parts(cell: str) -> tuple[float, ...] | None:
    beside_a_rate = re.fullmatch(r"[\d.,]+ ?% ?\((.*)\)", cell.strip())
    return score(beside_a_rate[1] if beside_a_rate else cell, slash=True)


def _with_three_counts(log: Log, counts: Floats, draws_second: bool) -> Log:
    """The draws are the count that opposite cells share."""
    orders = [counts] if draws_second else [counts, counts[:, [0, 2, 1]]]
    fitting = [each for each in orders if draws_second or log.is_mirrored(each)]
    if not fitting:
        raise InputError(
            f"{log.source} has three counts in a cell, and opposite cells do not show which are "
            "the draws. Write them as a log with columns of wins, draws and losses."
        )
    return replace(log, outcomes=fitting[0], summed=True, seated=False).without_repeats()


def _with_scores(log: Log, scores: Floats, slashes: bool, payoff: str | None) -> Log | None:
    mirrored, constant = log.is_mirrored(scores), not np.ptp(scores.sum(axis=1))
    one_sided = _is_one_sided(log)
    if slashes and not (mirrored or payoff or (constant and one_sided and np.ptp(scores[:, 1]))):
        return None  # fractions
    if payoff is None and not constant and scores[np.ptp(log.profiles, axis=1) == 0].any():
        raise InputError(
            f"{log.source} has two numbers in each cell, which may be games won or the two "
            "players' payoffs. Give --payoff counts for games, or --payoff score for payoffs."
        )
    if payoff is None and (mirrored or one_sided):
        note = "scores taken as games won; if each is one match, give --payoff outcome"
        return with_two_scores(replace(log, seated=False), scores, "counts").noting(note)
    log = replace(log, payoffs=scores if payoff else None, roles=("row", "column"))
    log = with_two_scores(log, scores, payoff)
    return log.without_repeats() if mirrored and not log.summed else log
