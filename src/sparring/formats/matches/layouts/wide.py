"""A column for each entrant: `player1, player2, player3, winner` or `red1, red2, blue1, blue2`."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from sparring.core.errors import InputError
from sparring.formats.matches import titles
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.merits import place_in
from sparring.formats.matches.results import Column
from sparring.formats.matches.roles import Roles, ambiguity, apart
from sparring.formats.matches.titles import seat_in, stem_of, titled

_GENERIC = titles.ENTRANT | titles.PARTNER | titles.NAMING | titles.ORDER


def wide_roles(source: str, sample: Sequence[Column]) -> Roles | None:
    """The roles, if over two columns have entrants. Those of two teams may lack the result."""
    pool = _entrant_pool(sample)
    seats: dict[str, list[int]] = defaultdict(list)
    for at in pool:
        seats[seat_in(sample[at].title)].append(at)
    named = sum(column.holds_text for column in sample if not column.words & known.BOOKKEEPING)
    if len(pool) < 3 or len(seats) < 2 or (named > 1 and not sample[pool[0]].holds_text):
        return _around_the_winner(sample)
    if len(seats) == 2 and len(seats.get("winner", ())) == 1:
        return Roles(apart(pool), results=seats["winner"])
    sides, spare = list(seats.values()), [at for at in range(len(sample)) if at not in pool]
    winner = [at for at in titled(sample, "result", spare) if not sample[at].holds_scores][:1]
    points = titled(sample, "score", spare)
    if any(titles.has_two_seats(sample[at].title) for at in pool):
        ways = (sides, [list(each) for each in zip(*sides, strict=False)])
        scores = points if len(points) == 2 and not winner else ()
        raise ambiguity(source, sample, [Roles(way, scores, winner) for way in ways])
    if roles := _with_an_ending_each(sample, seats, spare):
        return roles
    halves = [pool[: len(pool) // 2], pool[len(pool) // 2 :]]
    if len(sides) == 2:
        return Roles(sides)
    if winner and len(pool) % 2 == 0 and set(sample[winner[0]].numbers) == {1, 2}:
        raise ambiguity(source, sample, [Roles(way, results=winner) for way in (halves, sides)])
    if winner:
        return Roles(sides, results=winner)
    if all(sample[at].words & titles.ORDER for at in pool):
        return Roles([seats[seat] for seat in sorted(seats, key=titles.rank_of_seat)])
    likeliest = Roles(halves, points) if len(points) == 2 else Roles(sides)
    raise InputError(
        f"{source} has {len(pool)} columns of entrants, but no place, score or result for each. "
        f"If {'they are two teams' if likeliest.scores else 'the best is listed first'}, give "
        f"{likeliest.option([column.title for column in sample])}."
    )


def _with_an_ending_each(
    sample: Sequence[Column], seats: Mapping[str, list[int]], spare: list[int]
) -> Roles | None:
    """The roles, if each side has a column of places, or each of over two one of results."""

    def of_each_side(role: str) -> list[int]:
        by_stem: dict[known.Words, dict[str, int]] = defaultdict(dict)
        for at in titled(sample, role, spare):
            by_stem[stem_of(sample[at].title)][seat_in(sample[at].title)] = at
        whole = (each for each in by_stem.values() if each.keys() == seats.keys())
        return next(([each[seat] for seat in seats] for each in whole), [])

    sides = list(seats.values())
    places, scores, results, teams = map(of_each_side, ("place", "score", "result", "side"))
    best = np.fmin.reduce([sample[at].by_row(place_in) for at in places]) if places else np.inf
    if np.mean(best <= 1) > 0.7:
        roles, ends = Roles(sides, places=places), places
    elif len(sides) > 2 and not all(sample[at].holds_numbers for at in results):
        roles, ends = Roles(sides, results=results), results
    elif len(sides) > 2 and scores:
        roles, ends = Roles(sides, scores), scores
    else:
        return None
    if not teams:
        return roles
    rows = (zip(*(sample[at].by_row(str) for at in each), strict=True) for each in (teams, ends))
    alike = (
        len({*zip(team, end, strict=True)}) == len({*team}) for team, end in zip(*rows, strict=True)
    )
    return replace(roles, teams=teams) if all(alike) else roles


def _around_the_winner(sample: Sequence[Column]) -> Roles | None:
    """The roles, whatever the titles, if it takes over two columns to hold all the winners."""
    texts = [at for at, column in enumerate(sample[:60]) if column.holds_text]
    for at in titled(sample, "result", texts)[:1]:
        winner = sample[at]
        pool = [
            other
            for other in texts
            if other != at and 0.02 < winner.agreement([sample[other]]) < 0.9
        ]
        columns = [sample[other] for other in pool]
        if len(pool) > 2 and winner.agreement(columns) > 0.95:
            enough = any(winner.agreement(pair) > 0.9 for pair in combinations(columns[:12], 2))
            return None if enough else Roles(apart(pool), results=[at])
    return None


def _entrant_pool(sample: Sequence[Column]) -> list[int]:
    """The likeliest set of columns that are titled by seat and hold names of one kind."""
    seated = [at for at, column in enumerate(sample) if _may_be_a_seat(column)]
    if not any(
        sample[at].words & (known.LOSER | titles.ORDER - known.WINNER | {"l"}) for at in seated
    ):
        seated = [at for at in seated if not sample[at].words & known.WINNER]  # these are results
    texts = [column for column in sample[:60] if column.holds_text]
    pools: list[list[int]] = []
    for at in seated:
        column = sample[at]
        numbered = stem_of(column.title) & titles.ENTRANT and seat_in(column.title).isdigit()
        others = [other for other in texts if other is not column]
        if numbered and _is_plain(column):  # first_player may still point to player1 or player2
            worded = not any(map(str.isdigit, column.words))
            others = [other for other in others if worded and other.words & titles.ENTRANT]
        if others and column.agreement(others) > 0.8:
            continue  # it points to the entrant of another column, as the winner does
        joined = [pool for pool in pools if any(_are_alike(column, sample[o]) for o in pool[:8])]
        pools = [pool for pool in pools if pool not in joined]
        pools.append(sorted([at, *(other for pool in joined for other in pool)]))

    def likelihood(pool: list[int]) -> tuple[bool, ...]:
        first = sample[pool[0]]
        return first.holds_text, _is_plain(first), len(pool) == 2, bool(first.words & titles.PERSON)

    families = [pool for pool in pools if _is_one_family([sample[at] for at in pool])]
    return max(families, key=likelihood, default=[])


def _may_be_a_seat(column: Column) -> bool:
    said = column.words
    seated = seat_in(column.title) or said & titles.PARTNER or (said and said <= titles.ENTRANT)
    if not seated or said & titles.OFFICIALS:
        return False
    named = column.holds_text or (_is_plain(column) and _may_be_ids(column))
    return named and not (column.holds_scores or column.holds_prose)


def _may_be_ids(column: Column) -> bool:
    said = column.words - titles.NAMING
    return not np.any(column.numbers % 1) and not said & (titles.ORDER - known.WINNER | {"p"})


def _are_alike(one: Column, other: Column) -> bool:
    ending = (one.words | other.words) & (known.WINNER | known.RESULT)
    if stem_of(one.title) and stem_of(one.title) == stem_of(other.title) and not ending:
        return True
    return one.overlaps(other) and one.holds_text == other.holds_text


def _is_one_family(columns: list[Column]) -> bool:
    """Whether there are several sides, each with the same kinds of column."""
    stems: dict[str, set[known.Words]] = defaultdict(set)
    for column in columns:
        stems[seat_in(column.title)].add(stem_of(column.title) - _GENERIC)
    alike = len(set(map(frozenset, stems.values()))) == 1 < len(stems)
    if not columns[0].holds_text:  # numbers name entrants only if no match has one twice
        numbers = np.sort([column.values for column in columns], axis=0)
        alike &= not np.any(numbers[1:] == numbers[:-1]) and numbers.shape[1] > 7
    return alike and ("" not in stems or len(stems) == 2)


def _is_plain(column: Column) -> bool:
    return stem_of(column.title) <= _GENERIC
