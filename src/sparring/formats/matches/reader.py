"""Reading a match log: a row a match, with each player's strategy and how it ended."""

import re
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import listed
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import STRATEGY_SUFFIX, Columns, find_columns
from sparring.formats.matches.counts import Counts, outcomes_of
from sparring.formats.matches.log import Log, tally
from sparring.formats.matches.paired import joined_by_match, joined_by_sides
from sparring.formats.matches.results import (
    DRAW,
    UNKNOWN,
    UNPLAYED,
    WIN,
    is_true,
    stated_results,
    verdicts,
)
from sparring.formats.matches.rows import Rows, read_rows, sampled
from sparring.formats.matches.scores import with_one_payoff, with_two_scores
from sparring.formats.matches.sides import is_winner_first
from sparring.formats.options import ReadOptions
from sparring.formats.tables.grid import Grid
from sparring.formats.text.cells import score

_JOINED = "each match has a row for each side"


def read_log(grid: Grid, options: ReadOptions) -> Log:
    """The matches in a table with a row for each."""
    grid, sample = sampled(grid)
    joined = None if options.columns else joined_by_match(grid, sample)
    if joined:
        grid, sample = sampled(joined)
    columns = find_columns(grid, sample, options)
    if len(columns.paid) == 1 and columns.result is None and not joined and not options.payoff:
        joined = joined_by_sides(grid, sample, columns.strategies, columns.paid[0])
        if joined:
            grid, columns = joined, replace(columns, payoffs=[*columns.paid, len(sample)])
    log = _read(read_rows(grid, columns.used, columns.strategies), columns, options)
    ignored = [own.title for at, own in enumerate(sample) if at not in columns.used and own.title]
    if joined:
        log = replace(log, seated=False).noting(_JOINED)
    return log.noting(*[f"ignoring {listed(ignored)}"] * bool(ignored))


def _read(rows: Rows, columns: Columns, options: ReadOptions) -> Log:
    total = len(rows.row_numbers)
    rows, found, phrase = _played(rows, columns, options)
    names, profiles = zip(*map(rows.names, columns.strategies), strict=True)
    titles = [rows.columns[at].title for at in columns.strategies]
    roles = tuple(title.removesuffix(STRATEGY_SUFFIX) for title in titles)
    log = Log(
        rows.grid.source,
        list(names),
        np.column_stack(profiles),
        f"with strategies in {listed(titles)} and {phrase}",
        roles=roles if rows.grid.header else None,
        fixtures=total - len(rows.row_numbers),
    )
    if columns.counts:
        return _with_counts(log, rows, columns.counts, options)
    if found is not None:
        log = _with_verdicts(log, rows, columns, found, options)
    elif columns.result is not None:
        log = _with_score_cells(log, rows, columns, columns.result, options)
    else:
        log = _with_payoffs(log, rows, columns, options)
    if columns.repeats is not None and log.outcomes is not None:
        repeats = _counts(rows, [columns.repeats], options)
        log = replace(log, outcomes=log.outcomes * repeats, payoffs=None, summed=True)
        log = log.noting(f"a row counts {quoted(rows.columns[columns.repeats].title)} times")
    from_both_sides = len(titles) == 2 and known.words(titles[1]) & known.OPPONENT
    return log.without_repeats() if (from_both_sides and log.seated) or columns.repeats else log


def _played(rows: Rows, columns: Columns, options: ReadOptions) -> tuple[Rows, Ints | None, str]:
    """The rows that have a result, their verdicts if it is given as such, and where it is."""
    first, second = (rows.columns[at] for at in columns.strategies[:2])
    result = None if columns.result is None else rows.columns[columns.result]
    found, numeric = None, [at for at in columns.counts or columns.paid if at is not None]
    if result and result.holds_scores:
        played, phrase = result.filled, f"scores in {quoted(result.title)}"
    elif result:
        found, how = verdicts(result, first, second, stated_results(options.results))
        if len(columns.paid) == 2:  # no winner, but a score: a draw
            found = np.where((found == UNPLAYED) & rows.filled(columns.paid), DRAW, found)
        played, phrase = found != UNPLAYED, f"results in {quoted(result.title)}, {how}"
    elif numeric and not is_winner_first(first, second):
        titles = listed(rows.columns[at].title for at in numeric)
        played = rows.filled(numeric)
        phrase = f"{'counts' if columns.counts else 'payoffs'} in {titles}"
    else:
        found, phrase = np.full(len(rows.row_numbers), WIN), "the winner first"
        played = first.passing(str.strip) | second.passing(str.strip)
    if found is not None and columns.drawn is not None:
        drawn = rows.columns[columns.drawn].passing(is_true)
        found, played = np.where(drawn, DRAW, found), played | drawn
    if not played.any():
        raise InputError(f"{rows.grid.source} has no match with a result yet. Fill some in.")
    if played.all():
        return rows, found, phrase
    return rows.kept(played), None if found is None else found[played], phrase


def _with_verdicts(
    log: Log, rows: Rows, columns: Columns, found: Ints, options: ReadOptions
) -> Log:
    if columns.result is not None and np.any(found == UNKNOWN):
        raise _unclear(rows, columns.result, int(np.argmax(found == UNKNOWN)))
    log = replace(log, outcomes=tally(found), seated=columns.result is not None)
    if log.fixtures and columns.result is not None and not np.any(found == DRAW):
        log = log.noting("if a blank result is a draw, give --results draw=")
    if not columns.paid:
        return log
    try:
        paid = _with_payoffs(log, rows, columns, options)
    except InputError:  # the numbers beside the result are not needed
        return log
    if paid.outcomes is None:
        return log
    agree = np.mean(np.argmax(paid.outcomes, axis=1) == found)
    if columns.result is None and agree > 0.5 and len(columns.paid) == 2:  # level scores: a draw
        drawn = paid.outcomes[:, DRAW] == 1
        log = replace(log, outcomes=tally(np.where(drawn, DRAW, found)))
    titled = all(rows.columns[at].words & known.PAYOFF for at in columns.paid)
    if agree > 0.9 or (titled and len(columns.paid) == 2):
        return replace(log, payoffs=paid.payoffs)
    return log


def _unclear(rows: Rows, column: int, row: int) -> InputError:
    result = rows.columns[column]
    cell = result.cells[result.rows[row]].strip()
    example = "win=1,loss=0 or --results win=0,loss=1" if cell in ("0", "1") else "win=A,loss=B"
    return InputError(
        f"{rows.place(row, column)}: it is unclear who won, since {quoted(cell)} is not one side's "
        f"name, a score or a known sign. Correct it, or say what the cells of "
        f"{quoted(result.title)} mean for the first side, as in --results {example}. Others may "
        "be draw= or unplayed=."
    )


def _with_score_cells(
    log: Log, rows: Rows, columns: Columns, column: int, options: ReadOptions
) -> Log:
    result = rows.columns[column]
    parts = [score(cell) or () for cell in result.cells]
    size = len(max(parts, key=lambda each: bool(each)))
    odd = np.array([len(each) != size for each in parts])[result.rows]
    if odd.any():
        raise _unclear(rows, column, int(np.argmax(odd)))
    scores: Floats = np.array(parts)[result.rows]
    order = re.sub(
        r"[^wdtl]", "", "".join(w[0] for w in re.findall(r"[a-z]+", result.title.lower()))
    )
    if size == 3:
        order = "wdl" if "=" in result.cells[0] else order
        if order not in ("wdl", "wtl", "wld", "wlt"):
            raise InputError(
                f"{rows.place(0, column)}: three counts may be wins, draws and losses, or wins, "
                "losses and draws. Title the column W-D-L or W-L-D."
            )
        counts = scores[:, [0, 2, 1]] if order[1] == "l" else scores
        return replace(log, outcomes=counts, summed=True).without_repeats()
    first, second = columns.strategies
    if first > second and not options.columns and not rows.columns[first].words & known.WHITE:
        one, other = (rows.columns[at].title for at in (first, second))
        orders = (f"{one},{other},{result.title}", f"{other},{one},{result.title}")
        raise InputError(
            f"{log.source} has {quoted(other)} before {quoted(one)}, so a score may start with "
            f"either. Name that side first: --columns {quoted(orders[0])} or {quoted(orders[1])}."
        )
    payoff = options.payoff or ("counts" if order == "wl" or "record" in result.words else None)
    log = with_two_scores(replace(log, payoffs=scores), scores, payoff)
    return log if payoff else replace(log, payoffs=None)


def _with_payoffs(log: Log, rows: Rows, columns: Columns, options: ReadOptions) -> Log:
    values, notes = rows.numbers(columns.paid, options.decimal)
    log = replace(log, payoffs=values).noting(*notes)
    if len(columns.paid) == 1:
        title, seat = rows.columns[columns.paid[0]].title, int(columns.payoffs[0] is None)
        return with_one_payoff(log, values[:, 0], title, seat, options)
    return with_two_scores(log, values, options.payoff) if len(columns.paid) == 2 else log


def _with_counts(log: Log, rows: Rows, counts: Counts, options: ReadOptions) -> Log:
    title = rows.columns[counts.wins].title
    outcomes = outcomes_of(counts, lambda at: _counts(rows, [at], options)[:, 0], title)
    if counts.games is not None and outcomes.min() < 0:
        place = rows.place(int(np.argmin(outcomes.min(axis=1))), counts.games)
        raise InputError(f"{place}: there are fewer games than results. Correct the counts.")
    log = replace(log, outcomes=outcomes, summed=bool(np.any(outcomes.sum(axis=1) > 1)))
    if counts.losses is not None or counts.games is not None:
        return log.without_repeats() if log.summed else log
    if not log.is_mirrored(np.ones((len(outcomes), 1))):
        raise InputError(
            f"{log.source} counts wins in {quoted(title)}, but not the losses. Add a column of "
            "losses or games, or give --payoff score if these are payoffs."
        )
    outcomes[:, DRAW] /= 2  # both sides' rows count them
    return replace(log, seated=False).noting("one side's losses are the other's wins")


def _counts(rows: Rows, columns: list[int], options: ReadOptions) -> Floats:
    values = rows.numbers(columns, options.decimal)[0]
    if not 0 <= values.min() <= values.max() <= 1e12:
        row = int(np.argmax((values < 0) | (values > 1e12)))
        raise InputError(f"{rows.place(row, columns[0])}: this is not a count. Correct it.")
    return values
