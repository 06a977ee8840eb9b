"""Which columns say how matches of any number of sides ended, judged on their frame."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import numbered
from sparring.formats.matches.frame import Frame
from sparring.formats.matches.log import are_amounts
from sparring.formats.matches.merits import own_results
from sparring.formats.matches.roles import Roles

Choices = Sequence[Sequence[int]]


class Candidates(NamedTuple):
    """By role, what the titles propose: a column for all the sides, or one for each."""

    place: Choices = ()
    result: Choices = ()
    score: Choices = ()
    amount: Choices = ()
    time: Choices = ()
    side: Choices = ()


def with_ending(
    frame: Frame, roles: Roles, found: Candidates, *, proven: bool = True
) -> list[Roles]:
    """The readings by the places, or else the results, the scores or the times.

    Unless the matches are `proven` to be such, only places or times bear them out.
    """
    two, place = frame.rows.shape[1] == 2, places_in(frame, found)
    result = _result(frame, [each for each in found.result if each != place], found.side)
    numeric = [each for each in found.amount if are_amounts(frame.cells(each).values)]
    numeric += [each for each in found.score if frame.cells(each).holds_numbers]
    scores = next((each for each in numeric if each not in (place, result and result[0])), ())
    endings = [(replace(roles, results=result[0]), result[1])] if result else []
    endings += [(replace(roles, scores=scores), frame.cells(scores).values)] if scores else []
    if not (place or endings):
        place = next((each for each in found.time if _steps(_places(frame, each)).any()), ())
    if place:
        placed = replace(roles, places=place), -_places(frame, place)
        finish = frame.cells(place).words & known.FINISH
        if not endings or _agree(placed[1], endings[0][1], least=10 if two and not finish else 0):
            endings = [placed]
        elif not (result or two):
            if not finish:  # a position may be a seat, and a rank a standing
                return [placed[0], endings[0][0]]
            endings = [placed]
    if not endings or not (place or proven):
        return []
    roles, merits = endings[0]
    if scores and (two or are_amounts(frame.cells(scores).values)):
        roles = replace(roles, scores=scores)
    return _with_teams(frame, roles, merits, found.side)


def _with_teams(frame: Frame, roles: Roles, merits: Floats, choices: Choices) -> list[Roles]:
    """The roles with a column of teams, if teammates always end alike."""
    there, matches = frame.named, len(merits)
    sides, ends = np.flatnonzero(there), np.unique(merits[there], return_inverse=True)[1]
    for columns in choices:
        teams = numbered(frame.team_numbers(columns)[there])
        count = teams.max() + 1
        if 1.8 * matches <= count < 0.9 * len(teams):
            if numbered(teams, ends).max() < 1.02 * count:
                roles = replace(roles, teams=columns)
                sides = sides[np.unique(teams, return_index=True)[1]]
                break
            if count == 2 * matches and not roles.places:
                return [replace(roles, teams=columns), roles]
    marks = np.isin(np.nan_to_num(merits), [0, 0.5, 1]).all()
    if marks and merits.shape[1] > 2 and roles.match is not None and not roles.places:
        match = sides // merits.shape[1]
        won, lost = (np.bincount(match, merits.flat[sides] == end) for end in (1, 0))
        if np.mean((won == 1) | (won == lost) | (lost == 0)) < 0.8:
            return []  # each row has a result of its own, against something else
    return [roles]


def places_in(frame: Frame, found: Candidates) -> Sequence[int]:
    """The first columns whose numbers count from the winner in each match."""
    results = [each for each in found.result if _is_plain_result(frame.cells(each).title)]
    for columns in (*found.place, *results):
        places = _places(frame, columns)
        first = np.fmin.reduce(places, axis=1, initial=np.inf)
        starts = first[np.isfinite(first)]
        if starts.size and not np.any(places[np.isfinite(places)] % 1):
            low = np.mean(starts <= 1) >= 0.7 and starts.min() >= -1 and columns not in results
            tied = np.mean((places == first[:, None])[frame.rows >= 0])
            verdicts = columns in results and len(columns) == 2  # they may agree that side 1 won
            if (low or np.all(starts == 1)) and tied <= (0.5 if verdicts else 0.75):
                return columns
    return ()


def _is_plain_result(title: str) -> bool:
    said = known.stem_of(title)
    return bool(said) and said <= known.RESULT and not known.words(title) & known.WINNER


def _result(frame: Frame, choices: Choices, teams: Choices) -> tuple[Sequence[int], Floats] | None:
    """The first columns that say who won, and what they say."""
    for columns in choices:
        cells = frame.cells(columns)
        for named in () if cells.holds_numbers and cells.words & known.RESULT else ((), *teams):
            roles = replace(frame.roles, teams=named)
            merits = own_results(replace(frame, roles=roles), columns, None)
            if np.mean(np.isinf(merits[frame.rows >= 0])) < 0.05 and _steps(merits).any():
                return columns, merits
    return None


def _places(frame: Frame, columns: Sequence[int]) -> Floats:
    return np.where(frame.rows < 0, np.nan, frame.cells(columns).by_row(known.place_in, float))


def _steps(values: Floats) -> Floats:
    """The sign of the change from each side to the next of the same match."""
    return np.asarray(np.nan_to_num(np.sign(np.diff(values.clip(-1e300, 1e300)))))


def _agree(one: Floats, other: Floats, least: int) -> bool:
    """Whether two measures order the entrants alike, or in reverse as strokes do."""
    signs = _steps(one) * _steps(other)
    return bool(abs(signs.sum()) >= max(least, 0.7 * np.abs(signs).sum()))
