"""Working out which columns of a match log hold strategies, payoffs, results and counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sparring.core.errors import InputError, quoted, unknown_name
from sparring.formats.contents import listed
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.counts import Counts, find_counts
from sparring.formats.matches.payoffs import Guess, guess_payoffs
from sparring.formats.matches.results import Column, is_true, stated_results
from sparring.formats.matches.sides import Evidence, Meeting, likeliest_meetings
from sparring.formats.options import ReadOptions
from sparring.formats.tables.grid import Grid, column_letters
from sparring.formats.text.cells import name_in

STRATEGY_SUFFIX, PAYOFF_SUFFIX = " strategy", " payoff"
MOST_COLUMNS = 500  # the columns of a wider log are not guessed


@dataclass(frozen=True)
class Columns:
    """Column numbers. A log with no payoffs, result or counts lists the winner first."""

    strategies: Sequence[int]
    payoffs: Sequence[int | None] = ()
    """One for each player. A zero-sum log has none for one of its two."""

    result: int | None = None
    counts: Counts | None = None
    drawn: int | None = None
    """A column that marks the draws in a log of winners and losers."""

    repeats: int | None = None
    """A column with the number of matches that each row stands for."""

    @property
    def paid(self) -> list[int]:
        return [column for column in self.payoffs if column is not None]

    @property
    def used(self) -> list[int]:
        others = (self.result, self.drawn, self.repeats, *(self.counts or ()))
        return [*self.strategies, *self.paid, *(at for at in others if at is not None)]


def is_written_log(titles: Sequence[str]) -> bool:
    """Whether this is the header of a log as Sparring writes it, whatever its players' names."""
    players = len(titles) // 2
    roles = [title.removesuffix(STRATEGY_SUFFIX) for title in titles[:players]]
    expected = [role + suffix for suffix in (STRATEGY_SUFFIX, PAYOFF_SUFFIX) for role in roles]
    return players >= 2 and list(titles) == expected


def find_columns(grid: Grid, sample: Sequence[Column], options: ReadOptions) -> Columns:
    """The columns that the user stated, or else those that their titles and cells point to."""
    titles = [column.title for column in sample]
    if options.columns is not None:
        return _stated(grid.source, sample, options.columns, options)
    if is_written_log(titles):
        return Columns(range(len(titles) // 2), range(len(titles) // 2, len(titles)))
    if not grid.header:
        sample = [replace(column, title="?") for column in sample]
    found = _likeliest(grid, sample, titles, options) if len(titles) <= MOST_COLUMNS else None
    if found is not None:
        return found
    quotes = ", with quotes around any that has a space" * (grid.delimiter == " ")
    lack = "has no payoffs or results in its" * (not any(own.holds_numbers for own in sample))
    raise InputError(
        f"{grid.source} looks like a match log, but "
        f"{lack or 'it is unclear which are strategies and which payoffs among its'} columns "
        f"({listed(titles, 20)}). List them with --columns: the sides, then their payoffs or the "
        "result; or just the winner and the loser. For a matrix, give --layout matrix and keep "
        f"only one column of names{quotes}."
    )


def _likeliest(
    grid: Grid, sample: Sequence[Column], titles: list[str], options: ReadOptions
) -> Columns | None:
    meetings = likeliest_meetings(sample, stated_results(options.results))
    best = meetings[0] if meetings else None
    guess = guess_payoffs(sample, best.sides if best and len(meetings) == 1 else None)
    paid = Columns(guess.strategies, guess.payoffs) if guess else None
    if best is None or (guess and guess.titled and len(guess.strategies) > 2):
        return paid
    if best.evidence <= Evidence.CELLS_POINT_TO_A_SIDE and (guess or len(meetings) == 1):
        sides = guess.strategies if guess and len(meetings) > 1 else best.sides
        if len(sides) == 2 and (counts := find_counts(sample, sides, options.payoff)):
            return Columns(sides, counts=counts)
    if best.evidence == Evidence.NONE or (guess and _outweighs(guess, best.evidence)):
        return paid
    if len(meetings) > 1:
        raise _ambiguity(grid.source, titles, meetings)
    if best.evidence == Evidence.UNREADABLE and not options.results:
        _refuse_seat_numbers(grid.source, sample, titles, best)
    beside = guess and tuple(guess.strategies) == best.sides and best.result not in guess.payoffs
    payoffs = guess.payoffs if guess and beside else ()
    return _with_modifiers(Columns(best.sides, payoffs, best.result), sample)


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


def _with_modifiers(columns: Columns, sample: Sequence[Column]) -> Columns:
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


def _stated(source: str, sample: Sequence[Column], stated: str, options: ReadOptions) -> Columns:
    titles = [column.title for column in sample]
    numbers = {column_letters(column).casefold(): column for column in range(len(titles))}
    numbers |= {title.casefold(): column for column, title in enumerate(titles)}
    columns = []
    for name in map(name_in, stated.split(",")):
        if name.casefold() not in numbers:
            raise unknown_name("column", name, titles, f"{source} has {listed(titles, 20)}.")
        columns.append(titles.index(name) if name in titles else numbers[name.casefold()])
    sides, players = columns[:2], (len(columns) + 1) // 2
    if len(set(columns)) == len(columns) > 1:
        if len(columns) == 2:
            return _with_modifiers(Columns(sides), sample)
        if len(columns) <= 5 and (
            counts := find_counts(sample, sides, options.payoff, columns[2:])
        ):
            return Columns(sides, counts=counts)
        if len(columns) == 3 and (options.results or _is_result(sample[columns[2]])):
            return _with_modifiers(Columns(sides, result=columns[2]), sample)
        if len(columns) == 3 or len(columns) % 2 == 0:
            return Columns(columns[:players], [*columns[players:], None][:players])
    raise InputError(
        f"--columns lists {listed(titles[column] for column in columns)}. List each player's "
        "strategy, then each player's payoff. For two players, one column will do that has the "
        "result, or the first player's payoff in a zero-sum game."
    )


def _is_result(column: Column) -> bool:
    if not column.holds_numbers:
        return True
    numbers = set(column.numbers)
    seats = numbers == {1, 2} and column.words & known.RESULT
    return bool(seats or (column.words & (known.WINNER | known.LOSER) and -1 not in numbers))
