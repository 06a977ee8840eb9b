"""How well each entry of a match did, by a result, a place, a score or the order of the sides."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Bools, Floats
from sparring.core.errors import quoted
from sparring.formats.contents import listed
from sparring.formats.matches import lists
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import Column
from sparring.formats.matches.frame import Frame
from sparring.formats.matches.verdicts import (
    DRAW,
    UNKNOWN,
    UNPLAYED,
    scale_of,
    stated_results,
    verdicts,
)
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.text.cells import is_text, score

_SHARES = np.array([1, 0.5, 0, np.nan, np.inf])  # of the point, by verdict
_UNCLEAR = (
    "it is unclear who won, since {{}} is not one side's name, a score or a known sign. Correct "
    "it, or say what the cells of {title} mean for the first side, as in --results {example}. "
    "Others may be draw= or unplayed=."
)


class Merits(NamedTuple):
    """Shape (matches, sides), with NaN for an entry that did not play, and their source."""

    values: Floats
    phrase: str
    notes: Sequence[str] = ()
    scores: bool = False
    """Whether they are scores, which may say more than who did better."""


def merits_of(frame: Frame, options: ReadOptions) -> Merits:
    roles, table = frame.roles, frame.table
    if roles.counts:
        columns = [at for at in roles.counts if at is not None]
        played = np.any([frame.cells([at]).filled for at in columns], axis=0)
        return Merits(np.where(played, 0, np.nan), f"counts in {table.listed(columns)}")
    if roles.places:
        return by_places(frame, roles.places)
    if len(roles.sides) == 2 and roles.results and table.columns[roles.results[0]].holds_scores:
        scores = scores_in_a_cell(frame, roles.results[0])[:, :2]
        return Merits(scores, f"scores in {table.listed(roles.results[:1])}", scores=True)
    if len(roles.sides) == 2 and roles.results:
        return _by_verdicts(frame, options)
    if roles.results:
        merits = own_results(frame, roles.results, options.results)
        fault = (
            "is no entrant of the match, nor a win, draw or loss, as --results win=A,loss=B may say"
        )
        frame.refuse(np.isinf(merits) & frame.named, roles.results, f"{{}} {fault}. Correct it.")
        return Merits(merits, f"results in {table.listed(roles.results)}")
    titles = [known.words(title) for title in roles.titles(table)]
    if roles.paid and not (len(titles) == 2 and known.is_winner_first(*titles)):
        return by_scores(frame, options)
    merits = np.where(frame.named.any(axis=1, keepdims=True), 1.0 - frame.seats, np.nan)
    return Merits(merits, "the winner first" if len(titles) == 2 else "the best first")


def is_strict(frame: Frame, options: ReadOptions) -> bool:
    """Whether every seat must be filled, as in a duel's row or a table's profile."""
    roles = frame.roles
    whole = len(roles.sides) == 2 or (roles.sides[2:] and not isinstance(options, RankOptions))
    return bool(whole and not (roles.places or roles.teams or roles.headed))


def by_places(frame: Frame, columns: Sequence[int]) -> Merits:
    cells = frame.values(columns)
    played, merits = _played(frame, cells), -cells.by_row(known.place_in, float)
    frame.refuse(np.isnan(merits) & played, columns, "{} is not a place. Correct it.")
    from_zero = np.any(merits >= 0, axis=1)[:, None] & played
    if from_zero.sum() < 0.9 * played.sum() and not np.any(merits[merits > -np.inf] % 1):
        merits[merits >= 0] = -np.inf  # where places count from 1, 0 stands for none
    phrase = f"places in {frame.table.listed(columns)}, the lowest first"
    return _with_last(np.where(played, merits, np.nan), cells, phrase, [])


def by_scores(frame: Frame, options: ReadOptions) -> Merits:
    """The scores as they are written. A lone payoff of two is given to both sides."""
    columns, cells = frame.roles.paid, frame.values(frame.roles.paid)
    named = frame.table.listed(columns)
    if is_strict(frame, options):
        played = np.broadcast_to(cells.filled.any(axis=1, keepdims=True), cells.rows.shape)
        values, notes = frame.numbers(columns, played, options.decimal)
        return Merits(values, f"payoffs in {named}", notes, scores=True)
    played = _played(frame, cells)
    worded = played & cells.passing(lambda cell: is_text(cell) and known.is_word(cell))
    hint = " Write DNF for an entrant that has no score."
    values, notes = frame.numbers(columns, played & ~worded, options.decimal, hint)
    values[worded] = -np.inf
    merits = _with_last(values, cells, f"scores in {named}, the highest first", notes)
    return merits._replace(scores=True)


def scores_in_a_cell(frame: Frame, column: int) -> Floats:
    """Shape (matches, 2 or 3): the numbers in a cell like `2-1` or `6-1-3`, or NaN."""
    cells = frame.table.columns[column].at(frame.rows[:, 0])
    parts = [score(cell) or () for cell in cells.cells]
    size = len(max(parts, key=bool))
    scores = np.array([each if len(each) == size else [np.nan] * size for each in parts])[
        cells.rows
    ]
    _refuse_unclear(frame, np.isnan(scores[:, 0]) & cells.filled, column)
    return np.asarray(scores)


def own_results(frame: Frame, columns: Sequence[int], stated: str | None) -> Floats:
    """1 for a win, 0.5 for a draw, 0 for a loss, NaN if unplayed and infinity if unclear.

    A cell is the entry's own result, or else names the winner, its team, its column or its seat.
    """
    result, roles = frame.cells(columns), frame.roles
    names = [frame.names, *([frame.cells(roles.teams)] if roles.teams else [])]
    if len(roles.sides) > len(columns):
        titles = [frame.table.columns[at].title for at in roles.leads]
        names += [Column("", way, frame.seats) for way in (titles, [*map(known.seat_in, titles)])]
    nobody = Column("opponent", ["?"], np.zeros_like(result.rows))
    found = verdicts(result, replace(nobody, title="player"), nobody, stated_results(stated))[0]
    merits = _SHARES[found]
    for column in () if stated else names:
        won = result.same_as(column)
        decided = np.broadcast_to(won.any(axis=1, keepdims=True), won.shape)
        explained = decided | (found == DRAW) | (found == UNPLAYED)
        if explained.all() or np.any(found[decided] == UNKNOWN):
            merits = np.where(decided, won != bool(result.words & known.LOSER), merits)
    return np.where(frame.rows < 0, np.nan, merits)


def _by_verdicts(frame: Frame, options: ReadOptions) -> Merits:
    """The mean of the verdicts on each match of two sides."""
    columns = frame.roles.results
    each, ways = zip(*(_shares(frame, at, options) for at in columns), strict=True)
    given = np.sum(~np.isnan(each), axis=0)
    shares = np.nansum(each, axis=0) / np.where(given, given, np.nan)
    phrase = f"results in {frame.table.listed(columns)}, {ways[0]}"
    blank = np.isnan(shares).any() and not np.any(shares == 0.5) and frame.roles.drawn is None
    return Merits(
        np.column_stack([shares, 1 - shares]),
        f"the mean of the {phrase}" if columns[1:] else phrase,
        ["if a blank result is a draw, give --results draw="] if blank else [],
    )


def _shares(frame: Frame, column: int, options: ReadOptions) -> tuple[Floats, str]:
    """The first side's share of the point by one column of results, and how that is written."""
    roles, result = frame.roles, frame.table.columns[column]
    first, second = (
        replace(frame.names.at(np.s_[:, seat]), title=title)
        for seat, title in enumerate(roles.titles(frame.table))
    )
    if any(lists.TEAMMATES in cell for cell in first.cells):  # the winners may be named
        teams = lists.with_members([result], asked=True)[0]
        result = teams if teams.agreement([first, second]) > 0.5 else result
    stated = stated_results(options.results)
    found, how = verdicts(result, first, second, stated)
    shares = _SHARES[found]
    if np.any(found == UNKNOWN) and (scale := scale_of(result, stated)):
        scaled = (result.values - scale[1]) / (scale[0] - scale[1])
        between = (scaled >= 0) & (scaled <= 1) & ~result.passing(lambda c: c.strip() in stated)
        shares[between] = scaled[between]
        how = f"from {scale[0]:g}, a win for {quoted(first.title)}, to {scale[1]:g}, a loss"
    if len(roles.paid) == 2:  # no winner, but a score: a draw
        shares[np.isnan(shares) & frame.cells(roles.paid).filled.any(axis=1)] = 0.5
    if roles.drawn is not None:
        shares[frame.table.columns[roles.drawn].passing(known.is_true)] = 0.5
    _refuse_unclear(frame, np.isinf(shares), column)
    return shares, how


def _refuse_unclear(frame: Frame, unclear: Bools, column: int) -> None:
    if unclear.any():
        result = frame.table.columns[column]
        share = 0 <= result.values[frame.rows[np.argmax(unclear), 0]] <= 1
        example = "win=1,loss=0 or --results win=0,loss=1" if share else "win=A,loss=B"
        fault = _UNCLEAR.format(title=quoted(result.title), example=example)
        frame.refuse(unclear[:, None], [column], fault)


def _played(frame: Frame, cells: Column) -> Bools:
    """The entries of matches that have an ending, but for those who did not start."""
    absent = cells.passing(lambda cell: cell.strip().casefold() in known.ABSENT)
    return np.asarray(cells.filled.any(axis=1, keepdims=True) & frame.named & ~absent)


def _with_last(merits: Floats, cells: Column, phrase: str, notes: list[str]) -> Merits:
    last = dict.fromkeys(map(str.strip, cells.at(np.isinf(merits)).trimmed().cells))
    return Merits(merits, phrase, [*notes, f"{listed(last)} taken as last"] if last else notes)
