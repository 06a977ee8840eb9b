"""Readings of a log with a row for each match: two sides and their result, or else payoffs."""

from collections.abc import Sequence
from dataclasses import replace
from enum import IntEnum, auto
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sparring.core.errors import InputError, quoted
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import Column, Sample
from sparring.formats.matches.counts import find_counts
from sparring.formats.matches.endings import Candidates, places_in
from sparring.formats.matches.frame import frame_of
from sparring.formats.matches.payoffs import guess_payoffs, winning_scores
from sparring.formats.matches.roles import Roles, apart, with_modifiers
from sparring.formats.matches.verdicts import (
    DRAW,
    UNKNOWN,
    UNPLAYED,
    Stated,
    scale_of,
    stated_results,
    verdicts,
)
from sparring.formats.text.cells import name_in

_MOST_PAIRS = 20
_RESULT_WORDS = known.WINNER | known.LOSER | known.RESULT


class Evidence(IntEnum):
    """Why columns are taken to say how a match ended. The reading with the strongest is taken."""

    NONE = 0
    ONE_NUMBER = auto()  # whose values look like payoffs
    UNREADABLE = auto()  # the title of a result, but not its cells
    A_NUMBER_EACH = auto()
    A_PLACE_EACH = auto()
    CELLS_POINT_TO_A_SIDE = auto()
    ONE_PAYOFF_TITLE = auto()
    CELLS_ARE_RESULTS = auto()
    A_PAYOFF_TITLE_EACH = auto()
    COUNTS = auto()
    RESULT_TITLE = auto()
    WINNER_TITLE = auto()
    OVER_TWO_PAYOFF_TITLES = auto()


class _Signs(NamedTuple):
    """Signs that two columns name the sides, the weightiest first."""

    worded: bool  # they hold text, not numbers
    shared: bool  # some name is in both
    twins: bool
    strategies: bool  # both are titled as strategies
    plain: bool  # their titles share no word like "country"
    titled: bool


def in_one_row(sample: Sample) -> list[Roles]:
    evidence, met = _by_results(sample, stated_results(sample.options.results))
    paid = guess_payoffs(sample, met[0].leads if len(met) == 1 else None)
    found = {Evidence.NONE: [], **({evidence: met} if evidence else {})}
    if paid:
        found[_evidence_of_payoffs(sample, paid)] = [paid]
    sides = met[0].leads if len(met) == 1 else paid.leads if met and paid else []
    others = {Evidence.COUNTS: _by_counts, Evidence.A_PLACE_EACH: _by_places}
    for kind, reading in others.items() if len(sides) == 2 else ():
        if own := reading(sample, Roles(apart(sides))):
            # A column of losses or of places may pass for the result, or for a payoff.
            found = {why: each for why, each in found.items() if not _is_mistaken(each, own)}
            found[kind] = [own]
    if found[max(found)] is not met:
        return found[max(found)]
    if evidence >= Evidence.RESULT_TITLE and (repeated := _verdict_columns(sample, met)):
        return [_averaged(sample, replace(met[0], results=repeated))]
    if met[1:]:
        return met
    roles = met[0]
    if evidence == Evidence.UNREADABLE and not sample.options.results:
        _refuse_seat_numbers(sample, roles)
    if paid and paid.leads == roles.leads and not {*roles.results} & {*paid.paid}:
        roles = replace(roles, scores=paid.scores)
    elif not roles.results and sample[roles.leads[0]].words & known.DRAWS:  # as in `Winner/tie`
        roles = replace(roles, scores=winning_scores(sample))
    return [with_modifiers(roles, sample)]


def _by_counts(sample: Sample, sides: Roles) -> Roles | None:
    counts = find_counts(sample, sides.leads)
    return replace(sides, counts=counts) if counts else None


def _by_places(sample: Sample, sides: Roles) -> Roles | None:
    seats = [known.seat_in(sample[at].title) for at in sides.leads]
    each = {role: sample.for_each_seat(sample.titled(role), seats) for role in ("place", "result")}
    places = places_in(frame_of(sample.head, replace(sides, split=False)), Candidates(**each))
    return replace(sides, places=places) if places else None


def _is_mistaken(readings: list[Roles], better: Roles) -> bool:
    """Whether the first reading's ending is in columns that the better one explains."""
    return any(
        {*roles.results, *roles.paid} <= {*better.used} and roles.used[2:] for roles in readings[:1]
    )


def _evidence_of_payoffs(sample: Sample, paid: Roles) -> Evidence:
    if not any(sample[at].words & known.PAYOFF for at in paid.paid):
        return Evidence.ONE_NUMBER if None in paid.scores else Evidence.A_NUMBER_EACH
    if paid.sides[2:]:
        return Evidence.OVER_TWO_PAYOFF_TITLES
    return Evidence.ONE_PAYOFF_TITLE if None in paid.scores else Evidence.A_PAYOFF_TITLE_EACH


def _by_results(sample: Sample, stated: Stated) -> tuple[Evidence, list[Roles]]:
    """The likeliest sides with their result, or without if none has one. Several are in doubt."""
    weighed, pairs = [], _pairs(sample)
    for sides, signs in pairs:
        first, second = (sample[side] for side in sides)
        ranked = known.is_winner_first(first.words, second.words)
        evidence = Evidence.WINNER_TITLE if ranked else Evidence.NONE
        weighed.append(((evidence, ranked, signs, False), Roles(apart(sides))))
        # Beside unlikely sides, a column with no title is likelier a strategy than a result.
        likely = signs.worded and signs.shared >= pairs[0][1].shared
        for at, result in () if ranked else enumerate(sample):
            titled = bool(result.words & (_RESULT_WORDS | {"score"}))
            if at not in sides and (likely or titled):
                evidence, named = _evidence(result, first, second, stated)
                weight = (evidence, named, signs, titled and result.words <= _RESULT_WORDS)
                weighed += [(weight, Roles(apart(sides), results=[at]))] if evidence else []
    most = max((weight for weight, _ in weighed), default=(Evidence.NONE,))
    distinct: dict[object, Roles] = {}  # a reading may say just what an earlier one says
    for roles in (roles for weight, roles in weighed if weight == most):
        first, second = (sample[side] for side in roles.leads)
        said = (
            at
            if sample[at].holds_scores
            else verdicts(sample[at], first, second, stated)[0].tobytes()
            for at in roles.results
        )
        distinct.setdefault((first.rows.tobytes(), second.rows.tobytes(), *said), roles)
    return most[0], list(distinct.values())


def _pairs(sample: Sample) -> list[tuple[tuple[int, int], _Signs]]:
    """Pairs of columns that may name the sides, the likeliest first, each with its signs."""
    texts = {at for at in sample.texts if not sample[at].holds_prose}
    players = [sample[at] for at in texts if not sample[at].words & (known.SEAT | _RESULT_WORDS)]
    numbering = known.PLAYER | known.WINNER | known.LOSER | known.SEAT_MARKS | {"id", "w", "l"}
    names = {
        at: {name_in(cell) for cell in own.cells if not known.is_unplayed(cell)}
        for at, own in enumerate(sample)
        if at in texts or (own.words - {"w", "l"} and own.words <= numbering)
        if not (own.words & known.SEAT and _points_to_a_side(own, players))
    }
    found = []
    for pair in combinations(list(names)[:60], 2):
        one, other = (sample[at].words for at in pair)
        opposed = one <= known.OPPONENT and other & known.PLAYER - known.OPPONENT
        order = known.seat_order([one, other]) or ([1, 0] if opposed else [0, 1])
        ranked = [known.is_winner_first(one, other), known.is_winner_first(other, one)]
        if not any(ranked) and (one | other) & _RESULT_WORDS:
            continue
        twins = any(ranked) or known.are_twins(one, other)
        shared, worded = bool(names[pair[0]] & names[pair[1]]), texts.issuperset(pair)
        if twins or (worded and not any(_is_incidental(sample[at], shared) for at in pair)):
            plain = not one & other - known.PLAYER - {"name", "tie"}
            titled = twins or bool(one & known.PLAYER and other & known.PLAYER)
            signs = _Signs(worded, shared, twins, bool(one & other & known.STRATEGY), plain, titled)
            swapped = ranked[1] if any(ranked) else order == [1, 0]
            found.append((pair[::-1] if swapped else pair, signs))
    return sorted(found, key=lambda each: each[1], reverse=True)[:_MOST_PAIRS]


def _points_to_a_side(column: Column, others: Sequence[Column]) -> bool:
    """Whether a column names now one side and now another, as `first_player` does."""
    return column.agreement(others) > 0.95 > max(column.agreement([each]) for each in others)


def _is_incidental(column: Column, shares_names: bool) -> bool:
    if column.words & known.PLAYER:
        return False
    titled = column.words & known.BOOKKEEPING and not column.words & known.SEAT_MARKS
    return bool(titled and not shares_names) or column.holds_scores


def _evidence(
    result: Column, first: Column, second: Column, stated: Stated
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
    if np.all(played == DRAW):
        return Evidence.NONE, False
    outright = not named and any(said & known.WINS for said in cells)
    return Evidence.CELLS_ARE_RESULTS if outright else Evidence.CELLS_POINT_TO_A_SIDE, named


def _verdict_columns(sample: Sample, met: Sequence[Roles]) -> list[int]:
    """Columns like `g1_winner` and `g2_winner`, or `winner` and `winner_swapped`, if there are."""
    if not all(each.results and each.sides == met[0].sides for each in met):
        return []
    title = sample[met[0].results[0]].words
    swapped = [
        at for at, own in enumerate(sample) if title < own.words <= title | known.ORDERS_SHOWN
    ]
    found = sorted({*(each.results[0] for each in met), *swapped})
    differences = frozenset().union(*(sample[at].words ^ title for at in found))
    parts = {"set", "half", "period", "quarter", "map", "round", "leg"} & title
    alike = all(word.isdigit() or word in known.ORDERS_SHOWN for word in differences)
    return found if len(found) > 1 and alike and not parts else []


def _averaged(sample: Sample, roles: Roles) -> Roles:
    """The roles, unless a verdict like `A` may mean the side that was shown first that time."""
    first, second = (sample[at] for at in roles.leads)
    for result in (sample[at] for at in roles.results if sample[at].words & known.ORDERS_SHOWN):
        by_title = any(known.words(cell) in (first.words, second.words) for cell in result.cells)
        by_name = np.mean(result.same_as(first) | result.same_as(second)) > 0.2
        if not by_name and not (by_title and len(first.words) > 1):
            raise InputError(
                f"{sample.source} has a verdict for each order, but the cells of "
                f"{quoted(result.title)} may name a side or the position in which it was shown. If "
                f"they name a side, give {roles.option(sample.titles)}. If not, swap them first."
            )
    return roles


def _refuse_seat_numbers(sample: Sample, roles: Roles) -> None:
    if set(sample[roles.results[0]].numbers) == {1, 2}:
        raise InputError(
            f"{sample.source}: {quoted(sample.titles[roles.results[0]])} may be the winner's seat "
            "or a payoff. Give --results win=1,loss=2 for a seat, or "
            f"{roles.option(sample.titles, short=True)} for a payoff."
        )
