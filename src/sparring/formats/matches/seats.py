"""Which seat each side had, where a column says so: home or away, a colour, or a turn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Bools, Ints
from sparring.formats.contents import Names
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import Column
from sparring.formats.text.cells import is_gap, name_in, number

NO_SEAT = -1
MOST_SEATS = 12
_MARKS = {"h": 0, "a": 1, "w": 0, "b": 1, "vs": 0, "vs.": 0, "@": 1, "at": 1, "x": 0, "o": 1}
_MARKS |= {"play": 0, "draw": 1}


class MatchSeats(NamedTuple):
    """Each side's seat or `NO_SEAT`, and the seats' names."""

    taken: Ints
    names: Names
    doubtful: bool = False
    """Whether these may be no seats at all, but a listing in the order of finish."""


def in_listed_order(taken: Ints, titles: Sequence[str] | None) -> MatchSeats:
    """The seats of sides that have no other than the column or the place in a list."""
    numbers = [f"seat {at + 1}" for at in range(taken.max() + 1)]
    names = tuple(titles or (numbers if numbers[2:] else ("first", "second")))
    return MatchSeats(taken, names, doubtful=not known.words(names[0]) & (known.HOME | known.WHITE))


def seats_in(column: Column) -> MatchSeats:
    """The seat in each row of a column. Neutral ground is none."""
    cells = ["" if is_gap(cell) else name_in(cell) for cell in column.cells]
    seats = {cell.casefold(): cell for cell in cells if not _is_neutral(cell, cells)}
    if len(seats) != 2:  # beside one mark, such as @, a blank is the other seat
        seats.pop("", None)
    order = sorted(seats, key=lambda seat: (_turn(seats[seat]), seat))
    if order == ["0", "1"] and column.words & (known.HOME | known.WHITE | {"first"}) - known.PLAYER:
        order.reverse()  # as in is_home
    codes = {seat: at for at, seat in enumerate(order)}
    taken = np.array([codes.get(cell.casefold(), NO_SEAT) for cell in cells])[column.rows]
    names = tuple(f"{column.title} {seats[seat]}".strip() for seat in order)
    return MatchSeats(taken, names, doubtful=not column.words & known.SEAT)


def seats_of_two(column: Column, first: Column, second: Column) -> MatchSeats | None:
    """The seats of two sides, if the column names who had the first, or has the first side's."""
    named = [column.same_as(side) for side in (first, second)]
    if np.mean(named[0] | named[1]) > 0.5:
        own, names = np.select(named, [0, 1], NO_SEAT), (column.title, "other")
    else:
        own, names = seats_in(column)[:2]  # type: ignore[assignment]
        said = [cell for cell in column.cells if cell.strip() and not _is_neutral(cell, ["h"])]
        marks = [first.words - second.words, second.words - first.words]
        told = (np.isfinite(_turn(c)) or any(known.words(c) & m for m in marks) for c in said)
        if len(names) != 2 or not all(told):
            return None
    return MatchSeats(np.column_stack([own, np.where(own == NO_SEAT, NO_SEAT, 1 - own)]), names)


def neutral_rows(column: Column) -> Bools:
    """Which rows the column marks as played on neutral ground."""
    marks = column.cells[:MOST_SEATS]
    return column.passing(
        lambda c: known.is_true(c) or c.strip() in tuple("xXtT") or _is_neutral(c, marks)
    )


def tells_of_neutral_ground(column: Column) -> bool:
    marks = column.cells[:MOST_SEATS]
    return any(_is_neutral(text, marks) for text in (column.title, *column.cells))


def _is_neutral(cell: str, cells: Sequence[str]) -> bool:
    """N is neutral ground beside H, but may be north or no."""
    if cell.strip().casefold() == "n":
        return any(other.strip().casefold() in ("h", "@") for other in cells)
    return bool(known.words(cell) & known.NEUTRAL)


def _turn(cell: str) -> float:
    """Where a seat comes among its kind, or infinity if it is of no known kind."""
    if (value := number(cell)) is not None:
        return value
    if (truth := known.TRUTH.get(cell.strip().casefold())) is not None:
        return float(not truth)
    said = known.words(cell)
    turns = (at for seats in known.SEATS for at, seat in enumerate(seats) if said & seat)
    return _MARKS.get(cell.strip().casefold(), next(turns, np.inf)) if cell else 0
