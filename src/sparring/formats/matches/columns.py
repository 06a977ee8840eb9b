"""Giving roles to the columns of a log with a row for each match, from their titles and cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparring.core.errors import InputError, quoted
from sparring.formats.contents import listed
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.counts import find_counts
from sparring.formats.matches.layouts.listed import listed_roles
from sparring.formats.matches.layouts.wide import wide_roles
from sparring.formats.matches.payoffs import Guess, guess_payoffs, winning_scores
from sparring.formats.matches.results import Column, is_true, stated_results
from sparring.formats.matches.roles import EXAMPLES, Roles, apart
from sparring.formats.matches.rows import side_title
from sparring.formats.matches.sides import Evidence, Meeting, likeliest_meetings
from sparring.formats.matches.titles import ORDERS_SHOWN, TEAM, seat_in
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.tables.grid import Grid

STRATEGY_SUFFIX, PAYOFF_SUFFIX = " strategy", " payoff"
MOST_COLUMNS = 500  # the columns of a wider log are not guessed


def is_written_log(titles: Sequence[str]) -> bool:
    """Whether this is the header of a log as Sparring writes it, whatever its players' names."""
    players = len(titles) // 2
    roles = [title.removesuffix(STRATEGY_SUFFIX) for title in titles[:players]]
    expected = [role + suffix for suffix in (STRATEGY_SUFFIX, PAYOFF_SUFFIX) for role in roles]
    return players >= 2 and list(titles) == expected


def find_roles(grid: Grid, sample: Sequence[Column], options: ReadOptions) -> Roles:
    """The roles that the titles and cells of the columns point to."""
    titles, ranking = [column.title for column in sample], isinstance(options, RankOptions)
    if is_written_log(titles):
        return Roles(
            apart(range(len(titles) // 2)), range(len(titles) // 2, len(titles)), split=False
        )
    if not grid.header:
        sample = [replace(column, title="?") for column in sample]
    if len(titles) <= MOST_COLUMNS:
        found = (wide_roles(grid.source, sample) or listed_roles(sample)) if ranking else None
        if found is None:
            found = _likeliest(grid, sample, titles, options)
            if ranking and found and not _share_entrants(sample, found):
                found = None
        elif len(found.sides) == 2 and not found.places:
            found = _of_two_teams(grid, sample, found.sides, options)
        if found is not None:
            return found
    scores = [
        at
        for at, column in enumerate(sample)
        if column.holds_numbers and not column.words & known.BOOKKEEPING
    ]
    if (
        ranking
        and grid.header
        and len(scores) > 2
        and len(titles) - len(scores) < 3
        and not all(sample[at].filled.all() for at in scores)
    ):
        raise InputError(
            f"{grid.source} may have a column of scores for each entrant. If so, give "
            f"{Roles((), scores).option(titles)}, or for places the same with place=. If not, list "
            "the sides and the result with --columns."
        )
    quotes = ", with quotes around any that has a space" * (grid.delimiter == " ")
    lack = "has no payoffs or results in its" * (not any(own.holds_numbers for own in sample))
    raise InputError(
        f"{grid.source} looks like a match log, but "
        f"{lack or 'it is unclear which are strategies and which payoffs among its'} columns "
        f"({listed(titles, 20)}). List them with --columns: the sides, then their payoffs or the "
        "result; or just the winner and the loser. For a matrix, give --layout matrix and keep "
        f"only one column of names{quotes}.{f' {EXAMPLES}' * ranking}"
    )


def _share_entrants(sample: Sequence[Column], roles: Roles) -> bool:
    """Whether the sides are all of one kind, and none is a referee, a venue or the other's team."""
    first, *others = (sample[at] for at in roles.leads)
    seated = seat_in(first.title) or seat_in(others[0].title)
    member = bool(first.words & TEAM) != bool(others[0].words & TEAM) and not seated
    return (len(others) < 2 and not member) or all(first.overlaps(other) for other in others)


def _of_two_teams(
    grid: Grid, sample: Sequence[Column], teams: Sequence[Sequence[int]], options: ReadOptions
) -> Roles | None:
    """The roles that the columns would have if each team were one column."""
    narrow, by_lead = list(sample), {team[0]: team for team in teams}
    for lead, *others in teams:
        narrow[lead] = replace(sample[lead], title=side_title([sample[at] for at in by_lead[lead]]))
        for at in others:
            narrow[at] = Column("", [""], np.zeros_like(sample[at].rows))
    found = _likeliest(grid, narrow, [column.title for column in sample], options)
    if found is None or set(found.leads) != set(by_lead):
        return None
    return replace(found, sides=[by_lead[lead] for lead in found.leads])


def _likeliest(
    grid: Grid, sample: Sequence[Column], titles: list[str], options: ReadOptions
) -> Roles | None:
    meetings = likeliest_meetings(sample, stated_results(options.results))
    best = meetings[0] if meetings else None
    guess = guess_payoffs(sample, best.sides if best and len(meetings) == 1 else None)
    paid = Roles(apart(guess.strategies), guess.payoffs) if guess else None
    if best is None or (guess and guess.titled and len(guess.strategies) > 2):
        return paid
    may_count = best.result is not None and sample[best.result].words <= known.LOSSES
    if (best.evidence <= Evidence.CELLS_POINT_TO_A_SIDE or may_count) and (
        guess or len(meetings) == 1
    ):
        sides = guess.strategies if guess and len(meetings) > 1 else best.sides
        if len(sides) == 2 and (counts := find_counts(sample, sides, options.payoff)):
            return Roles(apart(sides), counts=counts)
    if best.evidence == Evidence.NONE or (guess and _outweighs(guess, best.evidence)):
        return paid
    results = [
        each.result for each in meetings if each.sides == best.sides and each.result is not None
    ]
    if (
        best.evidence >= Evidence.RESULT_TITLE
        and len(results) == len(meetings)
        and (again := _verdicts(sample, results))
    ):
        return _averaged(grid.source, sample, Roles(apart(best.sides), results=again))
    if len(meetings) > 1:
        raise _ambiguity(grid.source, titles, meetings)
    if best.evidence == Evidence.UNREADABLE and not options.results:
        _refuse_seat_numbers(grid.source, sample, titles, best)
    beside = guess and tuple(guess.strategies) == best.sides and best.result not in guess.payoffs
    may_tie = not results and sample[best.sides[0]].words & known.DRAWS  # as in `Winner/tie`
    payoffs = guess.payoffs if guess and beside else winning_scores(sample) if may_tie else ()
    return with_modifiers(Roles(apart(best.sides), payoffs, results), sample)


def _verdicts(sample: Sequence[Column], results: list[int]) -> list[int]:
    """Columns like `g1_winner` and `g2_winner`, or `winner` and `winner_swapped`, if there are."""
    title = sample[results[0]].words
    swapped = [
        at for at, column in enumerate(sample) if title < column.words <= title | ORDERS_SHOWN
    ]
    found = sorted({*results, *swapped})
    differences = frozenset().union(*(sample[at].words ^ title for at in found))
    parts = {"set", "half", "period", "quarter", "map", "round", "leg"} & title
    alike = all(word.isdigit() or word in ORDERS_SHOWN for word in differences)
    return found if len(found) > 1 and alike and not parts else []


def _averaged(source: str, sample: Sequence[Column], roles: Roles) -> Roles:
    """The roles, unless a verdict like `A` may mean the side that was shown first that time."""
    sides = [sample[at] for at in roles.leads]
    for result in (sample[at] for at in roles.results):
        by_title = any(
            known.words(cell) in (sides[0].words, sides[1].words) for cell in result.cells
        )
        swapped = result.words & ORDERS_SHOWN
        by_name = np.mean(result.same_as(sides[0]) | result.same_as(sides[1])) > 0.2
        if swapped and not by_name and not (by_title and len(sides[0].words) > 1):
            raise InputError(
                f"{source} has a verdict for each order, but the cells of {quoted(result.title)} "
                "may name a side or the position in which it was shown. If they name a side, give "
                f"{roles.option([column.title for column in sample])}. If not, swap them first."
            )
    return roles


def _outweighs(guess: Guess, evidence: Evidence) -> bool:
    """Whether columns of numbers are better evidence than a column that may be the result."""
    for_each_side = None not in guess.payoffs
    if guess.titled and for_each_side:
        return evidence < Evidence.RESULT_TITLE
    if guess.titled:
        return evidence < Evidence.CELLS_ARE_RESULTS
    return for_each_side and evidence == Evidence.UNREADABLE


def _refuse_seat_numbers(
    source: str, sample: Sequence[Column], titles: list[str], meeting: Meeting
) -> None:
    result = meeting.result
    if result is not None and set(sample[result].numbers) == {1, 2}:
        named = ",".join(titles[at] for at in (*meeting.sides, result))
        raise InputError(
            f"{source}: {quoted(titles[result])} may be the winner's seat or a payoff. Give "
            f"--results win=1,loss=2 for a seat, or --columns {quoted(named, 200)} for a payoff."
        )


def with_modifiers(columns: Roles, sample: Sequence[Column]) -> Roles:
    """The roles with those of the columns that mark draws and count repeats, if there are any."""
    spare = [(at, own) for at, own in enumerate(sample) if at not in columns.used and own.words]
    drawn = (
        at
        for at, own in spare
        if own.words - {"is", "winner"} <= known.DRAWS - {"d"}
        and len(own.cells) <= 3
        and own.words & known.DRAWS
        and (own.share(is_true) or len(own.cells) < 3)
    )
    repeats = (
        at
        for at, own in spare
        if own.words <= known.REPEATS and own.holds_numbers and len(own.cells) > 1
        if not np.all(np.diff(own.numbers) == 1)  # n may number the rows
    )
    return replace(columns, drawn=next(drawn, None), repeats=next(repeats, None))


def _ambiguity(source: str, titles: list[str], meetings: list[Meeting]) -> InputError:
    choices = (
        ",".join(titles[at] for at in (*meeting.sides, meeting.result) if at is not None)
        for meeting in meetings[:4]
    )
    return InputError(
        f"{source} can be read in more than one way. Choose the sides and the result with "
        f"{' or '.join(f'--columns {quoted(choice, 200)}' for choice in choices)}."
    )
