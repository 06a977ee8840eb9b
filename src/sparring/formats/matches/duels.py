"""Logs with a row for each match of two sides, or with a payoff for each of any number."""

import re
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import listed
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import STRATEGY_SUFFIX
from sparring.formats.matches.counts import Counts, outcomes_of
from sparring.formats.matches.log import Log, by_share, tally
from sparring.formats.matches.results import (
    DRAW,
    UNKNOWN,
    UNPLAYED,
    WIN,
    Verdict,
    is_true,
    scale_of,
    stated_results,
    verdicts,
)
from sparring.formats.matches.roles import Roles
from sparring.formats.matches.rows import Rows
from sparring.formats.matches.scores import with_one_payoff, with_two_scores
from sparring.formats.matches.sides import is_winner_first
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.text.cells import score


def read_duels(rows: Rows, roles: Roles, options: ReadOptions) -> tuple[Log, Rows]:
    """The log, and the rows that it has: those with a result."""
    total = len(rows.row_numbers)
    rows, found, phrase = _played(rows, roles, options)
    names, profiles = zip(*map(rows.names, roles.leads), strict=True)
    titles = [rows.columns[at].title for at in roles.leads]
    players = tuple(title.removesuffix(STRATEGY_SUFFIX) for title in titles)
    log = Log(
        rows.grid.source,
        list(names),
        np.column_stack(profiles),
        f"with {'entrants' if isinstance(options, RankOptions) else 'strategies'} in "
        f"{listed(titles)} and {phrase}",
        roles=players if rows.grid.header else None,
        fixtures=total - len(rows.row_numbers),
    )
    if roles.counts:
        return _with_counts(log, rows, roles.counts, options), rows
    if found is not None:
        log = _with_outcomes(log, rows, roles, found, options)
    elif roles.results:
        log = _with_score_cells(log, rows, roles, roles.results[0], options)
    else:
        log = _with_payoffs(log, rows, roles, options)
    if roles.repeats is not None and log.outcomes is not None:
        repeats = _counts(rows, [roles.repeats], options)
        log = replace(log, outcomes=log.outcomes * repeats, summed=True)
        log = log if log.amounts else replace(log, payoffs=None)
        log = log.noting(f"a row counts {quoted(rows.columns[roles.repeats].title)} times")
    from_both_sides = len(titles) == 2 and known.words(titles[1]) & known.OPPONENT
    return log.without_repeats() if (from_both_sides and log.seated) or roles.repeats else log, rows


def _played(rows: Rows, roles: Roles, options: ReadOptions) -> tuple[Rows, Floats | None, str]:
    """The rows that have a result, their outcomes if it is given as such, and where it is."""
    first, second = (rows.columns[at] for at in roles.leads[:2])
    found, numeric = None, [at for at in roles.counts or roles.paid if at is not None]
    if roles.results and (result := rows.columns[roles.results[0]]).holds_scores:
        played, phrase = result.filled, f"scores in {quoted(result.title)}"
    elif roles.results:
        each, ways = zip(
            *(_verdicts(rows, roles, at, options) for at in roles.results), strict=True
        )
        found = np.sum(each, axis=0)
        played = found.any(axis=1)
        found[played] /= found[played].sum(axis=1, keepdims=True)
        titles = listed(rows.columns[at].title for at in roles.results)
        phrase = f"{'the mean of the ' * (len(each) > 1)}results in {titles}, {ways[0]}"
    elif numeric and not is_winner_first(first, second):
        titles = listed(rows.columns[at].title for at in numeric)
        played = rows.filled(numeric)
        phrase = f"{'counts' if roles.counts else 'payoffs'} in {titles}"
    else:
        found, phrase = tally(np.full(len(rows.row_numbers), WIN)), "the winner first"
        played = first.passing(str.strip) | second.passing(str.strip)
    if found is not None and roles.drawn is not None:
        drawn = rows.columns[roles.drawn].passing(is_true)
        found[drawn], played = np.eye(3)[DRAW], played | drawn
    if not played.any():
        raise InputError(f"{rows.grid.source} has no match with a result yet. Fill some in.")
    if played.all():
        return rows, found, phrase
    return rows.kept(played), None if found is None else found[played], phrase


def _verdicts(rows: Rows, roles: Roles, column: int, options: ReadOptions) -> tuple[Floats, str]:
    """The outcomes in a column of results, with zeros for none, and how they are written."""
    first, second = (rows.columns[at] for at in roles.leads)
    result, stated = rows.columns[column], stated_results(options.results)
    found, how = verdicts(result, first, second, stated)
    outcomes = np.eye(len(Verdict))[:, :3][found]
    if np.any(found == UNKNOWN) and (scale := scale_of(result, stated)):
        shares = (result.values - scale[1]) / (scale[0] - scale[1])
        between = (shares >= 0) & (shares <= 1) & ~result.passing(lambda c: c.strip() in stated)
        outcomes[between], found = by_share(shares[between]), np.where(between, WIN, found)
        how = f"from {scale[0]:g}, a win for {quoted(first.title)}, to {scale[1]:g}, a loss"
    if len(roles.paid) == 2:  # no winner, but a score: a draw
        outcomes[(found == UNPLAYED) & rows.filled(roles.paid), DRAW] = 1
    unclear = found == UNKNOWN
    if roles.drawn is not None:
        unclear &= ~rows.columns[roles.drawn].passing(is_true)
    if unclear.any():
        raise _unclear(rows, column, int(np.argmax(unclear)))
    return outcomes, how


def _with_outcomes(log: Log, rows: Rows, roles: Roles, found: Floats, options: ReadOptions) -> Log:
    log = replace(log, outcomes=found, seated=len(roles.results) == 1)
    if log.fixtures and roles.results and not found[:, DRAW].any():
        log = log.noting("if a blank result is a draw, give --results draw=")
    if not roles.paid:
        return log
    try:
        paid = _with_payoffs(log, rows, roles, options)
    except InputError:  # the numbers beside the result are not needed
        return log
    if paid.outcomes is None:
        return log
    agree = np.mean(np.argmax(paid.outcomes, axis=1) == np.argmax(found, axis=1))
    if not roles.results and agree > 0.5 and len(roles.paid) == 2:  # level scores: a draw
        drawn = paid.outcomes[:, [DRAW]] == 1
        log = replace(log, outcomes=np.where(drawn, paid.outcomes, found))
    titled = all(rows.columns[at].words & known.PAYOFF for at in roles.paid)
    if agree > 0.9 or (titled and len(roles.paid) == 2):
        return replace(log, payoffs=paid.payoffs, amounts=paid.amounts)
    return log


def _unclear(rows: Rows, column: int, row: int) -> InputError:
    result = rows.columns[column]
    cell = result.cells[result.rows[row]].strip()
    share = 0 <= result.values[row] <= 1
    example = "win=1,loss=0 or --results win=0,loss=1" if share else "win=A,loss=B"
    return InputError(
        f"{rows.place(row, column)}: it is unclear who won, since {quoted(cell)} is not one side's "
        f"name, a score or a known sign. Correct it, or say what the cells of "
        f"{quoted(result.title)} mean for the first side, as in --results {example}. Others may "
        "be draw= or unplayed=."
    )


def _with_score_cells(log: Log, rows: Rows, roles: Roles, column: int, options: ReadOptions) -> Log:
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
    first, second = roles.leads
    if first > second and not options.columns and not rows.columns[first].words & known.WHITE:
        one, other = (rows.columns[at].title for at in (first, second))
        orders = (f"{one},{other},{result.title}", f"{other},{one},{result.title}")
        raise InputError(
            f"{log.source} has {quoted(other)} before {quoted(one)}, so a score may start with "
            f"either. Name that side first: --columns {quoted(orders[0])} or {quoted(orders[1])}."
        )
    payoff = options.payoff or ("counts" if order == "wl" or "record" in result.words else None)
    log = with_two_scores(replace(log, payoffs=scores), scores, payoff)
    return log if payoff or log.amounts else replace(log, payoffs=None)


def _with_payoffs(log: Log, rows: Rows, roles: Roles, options: ReadOptions) -> Log:
    values, notes = rows.numbers(roles.paid, options.decimal)
    log = replace(log, payoffs=values).noting(*notes)
    if len(roles.paid) == 1:
        title, seat = rows.columns[roles.paid[0]].title, int(roles.scores[0] is None)
        return with_one_payoff(log, values[:, 0], title, seat, options)
    return with_two_scores(log, values, options.payoff) if len(roles.paid) == 2 else log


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
