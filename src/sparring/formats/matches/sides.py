"""Finding the two columns of a log that name who met, and the column that says who won."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.results import (
    UNKNOWN,
    UNPLAYED,
    Column,
    Verdict,
    is_unplayed,
    scale_of,
    verdicts,
)
from sparring.formats.matches.vocabulary import Words
from sparring.formats.text.cells import name_in

_MOST_PAIRS = 20
_RESULT_WORDS = known.WINNER | known.LOSER | known.RESULT
_SEAT_WORDS = frozenset().union(*(seat for seats in known.SEATS for seat in seats))


class Evidence(IntEnum):
    """Why a column is taken for the result, from the weakest reason to the strongest."""

    NONE = 0
    UNREADABLE = 1  # its title says so, but its cells do not
    CELLS_POINT_TO_A_SIDE = 2
    CELLS_ARE_RESULTS = 3
    RESULT_TITLE = 4
    WINNER_TITLE = 5


@dataclass(frozen=True)
class Meeting:
    """Two columns of entrants, and the column with their result if there is one."""

    sides: tuple[int, int]
    result: int | None = None
    evidence: Evidence = Evidence.NONE


class _Signs(NamedTuple):
    """Signs that two columns name the sides, the weightiest first."""

    worded: bool  # they hold text, not numbers
    shared: bool  # some name is in both
    twins: bool
    strategies: bool  # both are titled as strategies
    plain: bool  # their titles share no word like "country"
    titled: bool


def likeliest_meetings(sample: Sequence[Column], stated: Mapping[str, Verdict]) -> list[Meeting]:
    """The readings with the most evidence. More than one means that the log is ambiguous."""
    weighed, pairs = [], _pairs(sample)
    for sides, signs in pairs:
        first, second = (sample[side] for side in sides)
        if is_winner_first(first, second):
            meeting = Meeting(sides, None, Evidence.WINNER_TITLE)
            weighed.append(((meeting.evidence, True, signs, False), meeting))
            continue
        weighed.append(((Evidence.NONE, False, signs, False), Meeting(sides)))
        # Beside unlikely sides, a column with no title is likelier a strategy than a result.
        likely = signs.worded and signs.shared >= pairs[0][1].shared
        for at, result in enumerate(sample):
            titled = result.words & (_RESULT_WORDS | {"score"})
            if at not in sides and (likely or titled):
                evidence, named = _evidence(result, first, second, stated)
                weight = (evidence, named, signs, bool(titled) and result.words <= _RESULT_WORDS)
                weighed += [(weight, Meeting(sides, at, evidence))] * bool(evidence)
    most = max((weight for weight, _ in weighed), default=None)
    best = [meeting for weight, meeting in weighed if weight == most]
    return _without_repeats(sample, best, stated)


def is_winner_first(first: Column, second: Column) -> bool:
    """Whether the titles of two columns are like `winner` and `loser`."""
    won, lost = known.WINNER | {"win", "won", "w"}, known.LOSER | {"lose", "loss", "lost", "l"}
    one, other = first.words - second.words, second.words - first.words
    return bool(one and other and one <= won and other <= lost)


def are_twins(one: Words, other: Words) -> bool:
    """Whether two titles differ only in the seat that they name."""
    return seat_order([one, other]) is not None and one ^ other <= _SEAT_WORDS


def distinctive(titles: Sequence[Words]) -> list[Words]:
    """The words of each title that none of the others has."""
    return [own.difference(*titles[:at], *titles[at + 1 :]) for at, own in enumerate(titles)]


def seat_order(titles: Sequence[Words]) -> list[int] | None:
    """The order with player 1 before player 2, home before away, and so on, if the titles say."""
    own = distinctive(titles)
    for seats in known.SEATS:
        ranks = [[rank for rank, seat in enumerate(seats) if seat & each] for each in own]
        if all(len(rank) == 1 for rank in ranks):
            return sorted(range(len(titles)), key=lambda at: ranks[at])
    return None


def _pairs(sample: Sequence[Column]) -> list[tuple[tuple[int, int], _Signs]]:
    """Pairs of columns that may name the sides, the likeliest first, each with its signs."""
    texts = {at for at, own in enumerate(sample) if own.holds_text and not own.holds_prose}
    players = {at for at in texts if not sample[at].words & (known.SEAT | _RESULT_WORDS)}
    texts -= {  # as first_player does, such a column only points to one of the sides
        at
        for at in texts
        if sample[at].words & known.SEAT
        and players
        and sample[at].agreement([sample[o] for o in players]) > 0.95
    }
    names = {
        at: {name_in(cell) for cell in own.cells if not is_unplayed(cell)}
        for at, own in enumerate(sample)
        if at in texts
        or (_may_number_entrants(own) and not (own.holds_text and own.words & known.SEAT))
    }
    found = []
    for pair in combinations(list(names)[:60], 2):
        if is_winner_first(sample[pair[1]], sample[pair[0]]):
            pair = pair[1], pair[0]
        one, other = (sample[at] for at in pair)
        order = seat_order([one.words, other.words])
        if (
            order is None
            and one.words <= known.OPPONENT
            and other.words & known.PLAYER - known.OPPONENT
        ):
            order = [1, 0]
        ranked = is_winner_first(one, other)
        if not ranked and (one.words | other.words) & _RESULT_WORDS:
            continue
        both = one.words & other.words
        twins = ranked or are_twins(one.words, other.words)
        shared, worded = bool(names[pair[0]] & names[pair[1]]), texts.issuperset(pair)
        if twins or (worded and not any(_is_incidental(own, shared) for own in (one, other))):
            plain = not both - known.PLAYER - {"name", "tie"}
            titled = bool(one.words & known.PLAYER and other.words & known.PLAYER)
            signs = _Signs(
                worded, shared, twins, bool(both & known.STRATEGY), plain, titled or twins
            )
            found.append((pair[::-1] if order == [1, 0] and not ranked else pair, signs))
    return sorted(found, key=lambda each: each[1], reverse=True)[:_MOST_PAIRS]


def _may_number_entrants(column: Column) -> bool:
    others = known.PLAYER | known.WINNER | known.LOSER | _SEAT_WORDS | {"id", "w", "l"}
    return bool(column.words - {"w", "l"}) and column.words <= others


def _is_incidental(column: Column, shares_names: bool) -> bool:
    titled = column.words & known.BOOKKEEPING and not column.words & (known.PLAYER | _SEAT_WORDS)
    return bool(titled and not shares_names) or (
        column.holds_scores and not column.words & known.PLAYER
    )


def _evidence(
    result: Column, first: Column, second: Column, stated: Mapping[str, Verdict]
) -> tuple[Evidence, bool]:
    """The evidence that a column has the sides' result, and whether it speaks of these sides."""
    title = result.words
    marks = first.words ^ second.words
    if title & known.NEVER_A_PAYOFF or title & known.SEATING - marks:
        return Evidence.NONE, False
    says_who = bool(title & (known.WINNER | known.LOSER))
    titled = Evidence.WINNER_TITLE if says_who else Evidence.RESULT_TITLE
    has_title = says_who or bool(title & (known.RESULT | known.WINS | known.LOSSES | {"score"}))
    if not has_title and title & (known.BOOKKEEPING | known.PLAYER) - marks - {"s", "p"}:
        return Evidence.NONE, False
    if result.holds_scores:
        return Evidence.RESULT_TITLE if has_title else Evidence.CELLS_ARE_RESULTS, False
    if says_who and scale_of(result, stated):
        return titled, False
    numbers = set(result.numbers)
    numeric = len(result.numbers) >= result.filled.sum() and not stated
    counting = known.PAYOFF - known.RESULT | known.WINS | known.DRAWS | known.LOSSES | known.GAMES
    seats = numbers == {1, 2} and not title & counting
    marks_losses = numbers <= {0, 0.5, 1} and bool(title & known.LOSSES - {"l"})
    if numeric and numbers and not ((says_who and not title & marks) or seats or marks_losses):
        return Evidence.NONE, False
    if not has_title and len(result.cells) > len(first.cells) + len(second.cells) + 20:
        return Evidence.NONE, False
    found, phrase = verdicts(result, first, second, stated)
    played = found[found != UNPLAYED]
    if (
        not played.size
        or np.mean(played == UNKNOWN) > (0.2 if has_title else 0.05)
        or (numeric and not has_title)
    ):
        doubtful = says_who or (bool(title & known.RESULT) and not numeric) or seats
        return Evidence.UNREADABLE if doubtful else Evidence.NONE, False
    cells = {known.words(cell) for cell in result.cells}
    named = phrase == "by name" or any(own.words in cells for own in (first, second) if own.words)
    if has_title:
        return titled, named
    if np.all(played == Verdict.DRAW):
        return Evidence.NONE, False
    outright = not named and any(said & known.WINS for said in cells)
    return Evidence.CELLS_ARE_RESULTS if outright else Evidence.CELLS_POINT_TO_A_SIDE, named


def _without_repeats(
    sample: Sequence[Column], meetings: list[Meeting], stated: Mapping[str, Verdict]
) -> list[Meeting]:
    """The meetings, but for those that say just what an earlier one says."""

    def distinct() -> Iterator[tuple[object, Meeting]]:
        for meeting in reversed(meetings):
            first, second = (sample[side] for side in meeting.sides)
            said: object = meeting.result
            if meeting.result is not None and not sample[meeting.result].holds_scores:
                said = verdicts(sample[meeting.result], first, second, stated)[0].tobytes()
            yield (first.rows.tobytes(), second.rows.tobytes(), said), meeting

    return list(dict(distinct()).values())[::-1]
