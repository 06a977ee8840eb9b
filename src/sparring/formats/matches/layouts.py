"""Guessing what the columns of a log are for.

The rule: titles propose and cells confirm. The layouts in `LAYOUTS` are tried in turn, and the
first that has a reading is taken. If it has several, the log is refused with each one's option.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sparring.core.errors import InputError
from sparring.formats.contents import listed
from sparring.formats.matches import lists
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import SAMPLE_ROWS, Column, LogTable, Sample, numbered
from sparring.formats.matches.duels import in_one_row
from sparring.formats.matches.endings import Candidates, with_ending
from sparring.formats.matches.frame import frame_of, matches_of
from sparring.formats.matches.roles import EXAMPLES, Roles, apart
from sparring.formats.matches.vocabulary import seat_in, stem_of

MOST_COLUMNS = 500  # the columns of a wider log are not guessed
_MOST_COPIES = 12  # sides in a match that an entrant may enter more than once
_GENERIC = known.ENTRANT | known.PARTNER | known.NAMING | known.ORDER


def _as_written(sample: Sample) -> list[Roles]:
    players = len(sample) // 2
    roles = Roles(apart(range(players)), range(players, len(sample)), split=False)
    return [roles] if known.is_written_log(sample.titles) else []


def _of_axelrod(sample: Sample) -> list[Roles]:
    titles, wanted = [column.words for column in sample], list(map(known.words, known.AXELROD))
    if not set(wanted) <= set(titles):
        return []
    match, entrant, score = map(titles.index, wanted)
    return [Roles([[entrant]], [score], match=[match], split=False)]


def _in_rows(sample: Sample) -> list[Roles]:
    entrants = _entrant_columns(sample) if sample.grid.header else []
    readings = []
    for entrant in entrants:
        table = sample.read(range(len(sample)))  # a match's rows may lie far apart
        keyed = (_with_key(sample, table, entrant, key) for key in _keys(sample, table, entrant))
        found = next(filter(None, keyed), [])
        if found[1:]:
            return found
        readings += found
    # With no places, two columns that each name an entrant may be the two sides of a row.
    return [] if readings[1:] and not readings[0].places else readings


def _entrant_columns(sample: Sample) -> list[int]:
    """The columns that may name the entrants, if no row names two of them."""
    texts = sample.texts
    opposed = any(column.words & (known.OPPONENT | {"baseline"}) for column in sample)
    if opposed or _has_seated_entrants(sample):
        return []
    ids = [at for at, column in enumerate(sample) if column.words > {"id"} and at not in texts]
    seatless = [at for at in (*ids, *texts) if not seat_in(sample[at].title)]
    found = sample.titled("entrant", seatless, best=True)
    if not found and sample.titled("place") and set(texts) <= set(seatless):
        found = [at for at in texts if at not in sample.titled("match") + sample.titled("place")]
    found.sort(key=lambda at: (at in texts, "name" in sample[at].words))
    stems = {sample[at].words - known.NAMING: at for at in found}  # a name before its code
    for pair in combinations(texts, 2):
        one, other = (sample[at] for at in pair)
        named = {*pair} & {*stems.values()} and not (one.words | other.words) & known.WINNER
        if _are_sides(one, other, 0.5 if named else 0):
            return []
    return sorted([at for stem, at in stems.items() if stem <= known.ENTRANT] or stems.values())


def _has_seated_entrants(sample: Sample) -> bool:
    return bool(sample.titled("entrant", [at for at in sample.texts if seat_in(sample[at].title)]))


def _are_sides(one: Column, other: Column, agreement: float) -> bool:
    """Whether two columns are titled as two seats, or share names but agree less than this."""
    twins = bool(seat_in(one.title)) and known.are_twins(one.words, other.words)
    return twins or bool(agreement and one.overlaps(other) and one.agreement([other]) < agreement)


def _keys(sample: Sample, table: LogTable, entrant: int) -> Iterator[list[int]]:
    """Sets of columns that may tell the matches apart, the likeliest first."""
    ends = [at for role in ("place", "score", "result") for at in sample.titled(role)]
    spare = [at for at in range(len(sample)) if at != entrant and at not in ends]
    key: list[int] = []
    match, alone = np.zeros_like(table.row_numbers), 0.2
    for at in sample.titled("match", spare):  # as fine as can be, without leaving rows alone
        finer = numbered(match, table.columns[at].labels)
        share = np.mean(np.bincount(finer)[finer] == 1)
        if finer.max() > match.max() and share <= alone:
            key, match, alone = [*key, at], finer, share + 0.01
    others = [at for at in spare if at not in key and not sample[at].words & known.ENTRANT][:20]
    if not any(sample[at].words & known.MATCH for at in key):
        yield from ([at] for at in others if _pairs_rows(table.columns[at]))
    if key:
        yield key
        yield from ([*key, at] for at in others)
    yield from ([at] for at in others)
    yield []


def _pairs_rows(column: Column) -> bool:
    others = known.PAYOFF | known.NEVER_A_PAYOFF | known.SHARED_BY_MATCHES
    return np.bincount(column.rows).max() == 2 < len(column.rows) and not column.words & others


def _with_key(sample: Sample, table: LogTable, entrant: int, key: list[int]) -> list[Roles]:
    """The readings with this key, if the rows of a match are several and differ in entrant."""
    spare = [at for at in range(len(sample)) if at not in (entrant, *key)]
    roles = Roles([[entrant]], places=sample.titled("place", spare)[:1], match=key)
    match = matches_of(table, roles)
    sizes, entries = np.bincount(match), numbered(match, table.columns[entrant].rows)
    telling = bool(sample.titled("match", key))
    even = len(sizes) > 1 and sizes.min() == sizes.max() <= (_MOST_COPIES if telling else 2)
    if np.mean(sizes[match] == 1) > 0.2 or (entries.max() + 1 < 0.98 * len(entries) and not even):
        return []
    if not (sample.ranking or (len(key) == 1 and _pairs_rows(table.columns[key[0]]))):
        return []
    frame = frame_of(table.kept(match < SAMPLE_ROWS), roles)
    found = {role: apart(sample.titled(role, spare)) for role in Candidates._fields}
    worded = (at for at in spare if len(sample[at].cells) <= 6)
    found["result"] += apart([at for at in worded if sample[at].share(known.is_outright) > 0.3])
    proven = telling or not key or sizes.max() == 2
    return with_ending(frame, replace(roles, places=()), Candidates(**found), proven=proven)


def _in_columns(sample: Sample) -> list[Roles]:
    pool, seats = _entrant_pool(sample), defaultdict(list)
    for at in pool:
        seats[seat_in(sample[at].title)].append(at)
    named = sum(column.holds_text for column in sample if not column.words & known.BOOKKEEPING)
    if len(pool) < 3 or len(seats) < 2 or (named > 1 and not sample[pool[0]].holds_text):
        return _around_the_winner(sample)
    if len(seats) == 2 and len(seats.get("winner", ())) == 1:
        return [Roles(apart(pool), results=seats["winner"])]
    sides, spare = list(seats.values()), [at for at in range(len(sample)) if at not in pool]
    winner = [at for at in sample.titled("result", spare) if not sample[at].holds_scores][:1]
    points, halves = sample.titled("score", spare), [pool[: len(pool) // 2], pool[len(pool) // 2 :]]
    if any(known.has_two_seats(sample[at].title) for at in pool):
        ways = (sides, [list(each) for each in zip(*sides, strict=False)])
        return [
            Roles(way, points if len(points) == 2 and not winner else (), winner) for way in ways
        ]
    roles = ("place", "side") if len(sides) == 2 else Candidates._fields
    each = {role: sample.for_each_seat(sample.titled(role, spare), seats) for role in roles}
    if found := with_ending(frame_of(sample.head, Roles(sides)), Roles(sides), Candidates(**each)):
        return found
    if len(sides) == 2:
        return _of_two_teams(sample, sides)
    if winner:
        paired = len(pool) % 2 == 0 and set(sample[winner[0]].numbers) == {1, 2}
        return [Roles(way, results=winner) for way in ((halves, sides) if paired else [sides])]
    if all(sample[at].words & known.ORDER for at in pool):
        return [Roles([seats[seat] for seat in sorted(seats, key=known.rank_of_seat)])]
    likeliest = Roles(halves, points) if len(points) == 2 else Roles(sides)
    raise InputError(
        f"{sample.source} has {len(pool)} columns of entrants, but no place, score or result for "
        f"each. If {'they are two teams' if likeliest.scores else 'the best is listed first'}, "
        f"give {likeliest.option(sample.titles)}."
    )


def _of_two_teams(sample: Sample, teams: Sequence[Sequence[int]]) -> list[Roles]:
    """The readings that the columns would have if each team were one column."""
    narrow, by_lead = copy(sample), {team[0]: team for team in teams}
    for lead, *others in teams:
        title = known.shared_title([sample[at].title for at in by_lead[lead]])
        narrow[lead] = replace(sample[lead], title=title)
        for at in others:
            narrow[at] = Column("", [""], np.zeros_like(sample[at].rows))
    found = [roles for roles in in_one_row(narrow) if set(roles.leads) == set(by_lead)]
    if not found:
        raise _unclear(sample)
    return [replace(roles, sides=[by_lead[lead] for lead in roles.leads]) for roles in found]


def _around_the_winner(sample: Sample) -> list[Roles]:
    """The reading, whatever the titles, if it takes over two columns to hold all the winners."""
    for at in sample.titled("result", sample.texts)[:1]:
        winner = sample[at]
        pool = [other for other in sample.texts if 0.02 < winner.agreement([sample[other]]) < 0.9]
        columns = [sample[other] for other in pool]
        if len(pool) > 2 and winner.agreement(columns) > 0.95:
            enough = any(winner.agreement(pair) > 0.9 for pair in combinations(columns[:12], 2))
            return [] if enough else [Roles(apart(pool), results=[at])]
    return []


def _entrant_pool(sample: Sample) -> list[int]:
    """The likeliest set of columns that are titled by seat and hold names of one kind."""
    seated = [at for at, column in enumerate(sample) if _may_be_a_seat(column)]
    if not any(
        sample[at].words & (known.LOSER | known.ORDER - known.WINNER | {"l"}) for at in seated
    ):
        seated = [at for at in seated if not sample[at].words & known.WINNER]  # these are results
    pools: list[list[int]] = []
    for at in seated:
        column, others = sample[at], [sample[other] for other in sample.texts if other != at]
        stem = stem_of(column.title)
        if stem & known.ENTRANT and stem <= _GENERIC and seat_in(column.title).isdigit():
            worded = not any(map(str.isdigit, column.words))  # first_player, and not player1
            others = [other for other in others if worded and other.words & known.ENTRANT]
        if column.agreement(others) > 0.8:
            continue  # it points to the entrant of another column, as the winner does
        joined = [pool for pool in pools if any(_are_alike(column, sample[o]) for o in pool[:8])]
        pools = [pool for pool in pools if pool not in joined]
        pools.append(sorted([at, *(other for pool in joined for other in pool)]))

    def likelihood(pool: list[int]) -> tuple[bool, ...]:
        first = sample[pool[0]]
        plain = stem_of(first.title) <= _GENERIC
        return first.holds_text, plain, len(pool) == 2, bool(first.words & known.PERSON)

    families = [pool for pool in pools if _is_one_family([sample[at] for at in pool])]
    return max(families, key=likelihood, default=[])


def _may_be_a_seat(column: Column) -> bool:
    said = column.words
    seated = seat_in(column.title) or said & known.PARTNER or (said and said <= known.ENTRANT)
    if not seated or said & known.OFFICIALS or column.holds_scores or column.holds_prose:
        return False
    placed = (said - known.NAMING) & (known.ORDER - known.WINNER | {"p"})
    ids = stem_of(column.title) <= _GENERIC and not placed and not np.any(column.numbers % 1)
    return column.holds_text or ids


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


def _in_a_cell(sample: Sample) -> list[Roles]:
    if _has_seated_entrants(sample):
        return []
    for at in sample.titled("list", [at for at in sample.texts if not seat_in(sample[at].title)]):
        column = sample[at]
        named = column.share(lambda cell: any(map(str.isalpha, cell))) > 0.8
        if not (named and (separator := lists.side_separator(column))) or column.holds_scores:
            continue
        if any(_are_sides(sample[a], sample[b], 0.9) for a, b in combinations(sample.texts, 2)):
            return []
        items = column.by_row(partial(lists.parts, separator=separator)).tolist()
        places, scores = (
            [
                other
                for other in sample.titled(role)
                if other != at and lists.fits(sample[other], items)
            ]
            for role in ("place", "score")
        )
        if not (places or scores) and lists.are_scored(items):
            places, scores = ([at], []) if lists.are_placed(items) else ([], [at])
        winners = [other for other, own in enumerate(sample) if own.words & known.WINNER]
        if places or scores:
            return [Roles([[at]], places=places[:1]) if places else Roles([[at]], scores[:1])]
        if winners and at not in winners:
            return [Roles([[at]], results=winners[:1])]
        if separator == ">" or column.words & known.ORDER:
            return [Roles([[at]])]
    return []


def _in_one_row(sample: Sample) -> list[Roles]:
    """For a ranking, no side may be a referee, a venue or the other's team."""
    readings = in_one_row(sample)
    if len(readings) != 1 or not sample.ranking:
        return readings
    first, *others = (sample[at] for at in readings[0].leads)
    seated = seat_in(first.title) or seat_in(others[0].title)
    member = bool(first.words & known.TEAM) != bool(others[0].words & known.TEAM) and not seated
    alike = (len(others) < 2 and not member) or all(first.overlaps(other) for other in others)
    return readings if alike else []


class LogLayout(NamedTuple):
    example: str
    readings: Callable[[Sample], list[Roles]]
    makes_a_game: bool = True
    """Whether `solve` reads it, and not only `rank`."""


LAYOUTS = (
    LogLayout("Row strategy, Column strategy, Row payoff, Column payoff", _as_written),
    LogLayout(", ".join(known.AXELROD), _of_axelrod),
    LogLayout("race, driver, position", _in_rows),
    LogLayout("player1, player2, player3, winner", _in_columns, makes_a_game=False),
    LogLayout("players, scores", _in_a_cell, makes_a_game=False),
    LogLayout("home, away, result", _in_one_row),
)


def guessed_roles(sample: Sample) -> Roles:
    for layout in LAYOUTS if len(sample) <= MOST_COLUMNS else LAYOUTS[:3]:
        readings = layout.readings(sample) if sample.ranking or layout.makes_a_game else []
        if readings[1:]:
            options = " or ".join(each.option(sample.titles, short=True) for each in readings[:4])
            raise InputError(
                f"{sample.source} can be read in more than one way. Choose with {options}."
            )
        if readings:
            return readings[0]
    raise _unclear(sample)


def in_two_rows(sample: Sample, roles: Roles) -> Roles:
    """The roles, changed if each row has its side's own score and a second row has the other's."""
    lone = len(roles.sides) == 2 and len(roles.paid) == 1 and not roles.results
    if not lone or not sample.grid.header or sample.options.payoff:
        return roles
    values = set(sample[roles.paid[0]].numbers)
    if values <= {0, 0.5, 1} or values <= {-1, 0, 1}:
        return roles  # one side's result gives the other's
    ours, theirs = Column.stacked([sample[at] for at in roles.leads]).labels.T
    keys = [[at] for at in range(len(sample)) if at not in roles.used and _pairs_rows(sample[at])]
    for key in [*keys, []] if sample[roles.leads[1]].words & known.OPPONENT else keys:
        paired = Roles(roles.sides[:1], roles.paid, match=key, opponent=roles.leads[1])
        match = matches_of(sample.head, paired)
        whole = np.bincount(match)[match] == 2
        one, other = np.flatnonzero(whole)[np.argsort(match[whole], kind="stable")].reshape(-1, 2).T
        enough = whole.all() or (bool(key) and len(match) == SAMPLE_ROWS and whole.any())
        if enough and np.all(ours[one] == theirs[other]) and (key or np.all(other == one + 1)):
            return paired
    return roles


def _unclear(sample: Sample) -> InputError:
    numeric = [at for at, column in enumerate(sample) if column.holds_numbers]
    scores = [at for at in numeric if not sample[at].words & known.BOOKKEEPING]
    sparse = len(scores) > 2 and not all(sample[at].filled.all() for at in scores)
    if sample.ranking and sample.grid.header and sparse and len(sample) - len(scores) < 3:
        return InputError(
            f"{sample.source} may have a column of scores for each entrant. If so, give "
            f"{Roles((), scores).option(sample.titles)}, or for places the same with place=. If "
            "not, list the sides and the result with --columns."
        )
    unclear = "it is unclear which are strategies and which payoffs among its"
    quotes = ", with quotes around any that has a space" if sample.grid.delimiter == " " else ""
    known_layouts = "; ".join(f'"{layout.example}"' for layout in LAYOUTS[2:])
    return InputError(
        f"{sample.source} looks like a match log, but "
        f"{unclear if numeric else 'has no payoffs or results in its'} columns "
        f"({listed(sample.titles, 20)}). List them with --columns: the sides, then their payoffs "
        "or the result; or just the winner and the loser. For a matrix, give --layout matrix and "
        f"keep only one column of names{quotes}."
        + (
            f" {EXAMPLES} Titles like these need no option: {known_layouts}."
            if sample.ranking
            else ""
        )
    )
