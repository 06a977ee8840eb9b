"""How well each entry of a match did, from a place, a score or a result. Higher is better."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import listed
from sparring.formats.matches import titles
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.results import (
    DRAW,
    UNKNOWN,
    UNPLAYED,
    Column,
    is_unplayed,
    stated_results,
    verdicts,
)
from sparring.formats.matches.roles import Roles
from sparring.formats.matches.rows import Rows
from sparring.formats.options import ReadOptions
from sparring.formats.text.cells import is_text, name_in, number

_ORDINAL = re.compile(r"(?:[=#TP] ?)?(\d{1,6}) ?(?:st|nd|rd|th|er?|[.=º°T]|\.?\))?", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,3}):(\d\d(?:\.\d{1,9})?)")
_WORD = re.compile(r"\D{0,24}")


@dataclass(frozen=True)
class Entries:
    """Each array and column has an item for each entry."""

    row: Ints
    match: Ints
    seat: Ints
    """Which of the roles' columns, or which item of a list, the entry is from."""

    names: Column
    places: Column | None = None
    scores: Column | None = None
    teams: Column | None = None
    seats: Column | None = None


def place_in(cell: str) -> float:
    """A place or a time. An entrant that did not finish has infinity, and one not there NaN."""
    text = cell.strip()
    if found := _ORDINAL.fullmatch(text):
        return float(found[1])
    if found := _CLOCK.fullmatch(text):
        return 3600 * float(found[1] or 0) + 60 * float(found[2]) + float(found[3])
    if (value := number(text.replace(",", "."))) is not None:
        return value
    return np.nan if text.casefold() in titles.ABSENT or not _WORD.fullmatch(text) else np.inf


def result_merits(
    result: Column, names: Sequence[Column], match: Ints, stated: str | None
) -> Floats:
    """1 for a win, 0.5 for a draw, 0 for a loss, NaN if unplayed and infinity if unclear.

    A cell is the entry's own result, or else names the winner as one of `names` does.
    """
    nobody = Column("opponent", ["?"], np.zeros_like(match))
    found = verdicts(result, replace(nobody, title="player"), nobody, stated_results(stated))[0]
    merits = np.array([1, 0.5, 0, np.nan, np.inf])[found]
    for column in () if stated else names:
        won = result.same_as(column)
        decided = (np.bincount(match, won) > 0)[match]
        explained = decided | (found == DRAW) | (found == UNPLAYED)
        if explained.all() or np.any(found[decided] == UNKNOWN):
            merits = np.where(decided, won != bool(result.words & known.LOSER), merits)
    return merits


def merits_of(
    entries: Entries, rows: Rows, roles: Roles, options: ReadOptions
) -> tuple[Floats, str, list[str]]:
    """Each entry's merit or NaN if it did not play, a phrase for where they are, and notes."""
    if roles.results and not roles.places:
        named = listed(rows.columns[at].title for at in roles.results)
        return _by_result(entries, rows, roles, options), f"results in {named}", []
    column, notes = entries.places or entries.scores, list[str]()
    if column is None:
        return -np.arange(len(entries.row), dtype=float), "the best first", notes
    named = listed(rows.columns[at].title for at in roles.places or roles.paid)
    played = (np.bincount(entries.match, column.filled) > 0)[entries.match]
    played &= entries.names.passing(name_in)
    played &= ~column.passing(lambda cell: cell.strip().casefold() in titles.ABSENT)
    if roles.places:
        merits, phrase = -np.array(column.by_row(place_in)), f"places in {named}, the lowest first"
        _refuse(np.isnan(merits) & played, column, entries, rows, roles.places, "is not a place.")
        from_zero = np.bincount(entries.match, merits >= 0)[entries.match[played]] > 0
        if from_zero.sum() < 0.9 * played.sum() and not np.any(merits[merits > -np.inf] % 1):
            merits[merits >= 0] = -np.inf  # where places count from 1, 0 stands for none
    else:
        merits, phrase = np.full(len(played), -np.inf), f"scores in {named}, the highest first"
        numeric = played & ~column.passing(lambda cell: is_text(cell) and _WORD.fullmatch(cell))
        fault = "is not a score. Write DNF for an entrant that has none."
        _refuse(column.passing(is_unplayed) & numeric, column, entries, rows, roles.paid, fault)
        if numeric.any():
            kept = Rows(rows.grid, {roles.paid[0]: column}, rows.row_numbers[entries.row])
            values, notes = kept.kept(numeric).numbers(roles.paid[:1], options.decimal)
            merits[numeric] = values[:, 0]
    if last := column.at(np.isinf(merits) & played).trimmed().cells:
        notes.append(f"{listed(map(str.strip, last))} taken as last")
    return np.where(played, merits, np.nan), phrase, notes


def _by_result(entries: Entries, rows: Rows, roles: Roles, options: ReadOptions) -> Floats:
    names = [entries.names, *filter(None, [entries.teams])]
    if len(roles.results) == len(roles.sides) > 1:
        result = Column.stacked([rows.columns[at] for at in roles.results])
    else:
        result = rows.columns[roles.results[0]].at(entries.row)
        sides = [rows.columns[at].title for at in roles.leads]
        if sides[1:]:  # the winner may be named by its column or its number
            names += [
                Column("", way, entries.seat) for way in (sides, [*map(titles.seat_in, sides)])
            ]
    merits = result_merits(result, names, entries.match, options.results)
    fault = (
        "is no entrant of the match, nor a win, draw or loss, as --results win=A,loss=B may say."
    )
    _refuse(np.isinf(merits), result, entries, rows, roles.results, fault)
    return merits


def _refuse(
    faulty: Bools, cells: Column, entries: Entries, rows: Rows, columns: Sequence[int], fault: str
) -> None:
    for at in np.flatnonzero(faulty & entries.names.passing(name_in))[:1]:
        place = rows.place(entries.row[at], columns[min(entries.seat[at], len(columns) - 1)])
        cell = cells.cells[cells.rows[at]].strip()
        raise InputError(f"{place}: {quoted(cell)} {fault} Correct it.")
