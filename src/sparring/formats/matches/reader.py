"""Reading a match log: its columns get roles, the roles give a frame, and the frame a `Log`."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Names, listed
from sparring.formats.matches import lists
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import Column, Sample
from sparring.formats.matches.context import context_in, context_of, seats_of
from sparring.formats.matches.counts import outcomes_of
from sparring.formats.matches.frame import Frame, frame_of
from sparring.formats.matches.layouts import guessed_roles, in_two_rows
from sparring.formats.matches.log import (
    Log,
    by_share,
    by_sign,
    with_amounts,
    with_one_payoff,
    with_two_scores,
)
from sparring.formats.matches.merits import (
    Merits,
    by_scores,
    is_strict,
    merits_of,
    scores_in_a_cell,
)
from sparring.formats.matches.roles import EXAMPLES, stated_roles
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.tables.grid import Grid


def read_log(grid: Grid, options: ReadOptions) -> Log:
    """The matches in a table with a row for each, or for each entrant in each."""
    sample = Sample(grid, options)
    stated = stated_roles(sample)
    roles = in_two_rows(sample, stated if stated.sides else guessed_roles(sample))
    roles = replace(roles, context=stated.context)
    if isinstance(options, RankOptions):
        roles = replace(roles, context=context_of(sample, roles, options))
    else:
        roles = replace(roles, split=bool(roles.split))
    tabulated = () if isinstance(options, RankOptions) else roles.leads
    log = _log(frame_of(sample.read(roles.used, tabulated), roles), options)
    ignored = [title for at, title in enumerate(sample.titles) if at not in roles.used and title]
    log = replace(log, guess=None if stated.sides else roles.option(sample.titles))
    return log.noting(f"ignoring {listed(ignored)}") if ignored else log


def _log(whole: Frame, options: ReadOptions) -> Log:
    roles, table, strict = whole.roles, whole.table, is_strict(whole, options)
    merits = merits_of(whole, options)
    frame, sizes = _played(whole, merits, strict=strict)
    titles = roles.titles(table)
    columns = listed(titles) if strict else table.listed(at for side in roles.sides for at in side)
    kind = "strategies" if strict and not isinstance(options, RankOptions) else "entrants"
    players = tuple(title.removesuffix(known.STRATEGY_SUFFIX) for title in titles)
    sides = [_numbered(frame, at, strict) for at in range(frame.rows.shape[1])]
    ordered = not (merits.scores or roles.places or roles.results or roles.counts)
    in_seats = roles.match is None and not roles.headed and not (roles.listed and len(sides) == 2)
    log = Log(
        table.grid.source,
        [names for names, _ in sides],
        np.column_stack([taken for _, taken in sides]),
        f"with {kind} in {columns} and {merits.phrase}",
        roles=players if table.grid.header and in_seats and not roles.listed else None,
        fixtures=int(np.sum(sizes == 0)),
        seated=in_seats and not ordered and not (strict and roles.results[1:]),
        context=context_in(frame),
    ).noting(*_notes(frame, int(np.sum(sizes == 1))), *merits.notes)
    log = _with_ending(log if strict else log.over_all_names(), frame, merits, options)
    if roles.repeats is not None and log.outcomes is not None:
        outcomes = log.outcomes * _counts(frame, roles.repeats, options)[:, None]
        log = replace(log, outcomes=outcomes, payoffs=log.payoffs if log.amounts else None)
        log = replace(log, summed=True).noting(
            f"a row counts {table.listed([roles.repeats])} times"
        )
    from_both_sides = len(titles) == 2 and known.words(titles[1]) & known.OPPONENT and log.seated
    if (from_both_sides and not roles.counts) or roles.repeats:
        log = log.without_repeats()
    return replace(log, seats=seats_of(frame, log))


def _played(frame: Frame, merits: Merits, *, strict: bool) -> tuple[Frame, Ints]:
    """The sides of the matches that were played, and how many sides each match had."""
    roles, source, values = frame.roles, frame.table.grid.source, merits.values
    if roles.drawn is not None and not (roles.results or merits.scores):
        values = np.where(frame.cells([roles.drawn]).passing(known.is_true), 0.5, values)
    nameless = ~frame.named
    if strict:
        fault = "there is no strategy. Fill it in, or delete the row."
        frame.refuse(nameless & ~np.isnan(values), roles.leads, fault)
    elif roles.match is not None:
        ends = [frame.cells([at]).filled for at in (*roles.places, *roles.results, *roles.paid)]
        fault = "there is no entrant. Fill it in, or delete the row."
        frame.refuse(nameless & np.any(ends, axis=0), roles.leads, fault)
    frame = replace(frame, merits=np.where(nameless, np.nan, values))
    frame = frame.in_teams(summed=merits.scores) if roles.teams else frame
    there = ~np.isnan(frame.merits)
    sizes = there.sum(axis=1)
    if sizes.max() < 2:
        if strict:
            raise InputError(f"{source} has no match with a result yet. Fill some in.")
        raise InputError(f"{source} has no match of two or more sides with a result. {EXAMPLES}")
    if sizes.max() == 2:
        fault = (
            "other matches have two sides, but this one has no second. Add it, or delete this one."
        )
        frame.refuse(there & (sizes == 1)[:, None], roles.leads, fault)
    return frame.only(there & (sizes > 1)[:, None]), sizes


def _numbered(frame: Frame, seat: int, in_file_order: bool) -> tuple[Names, Ints]:
    """The names in one seat, and which of them each match has, or -1."""
    there, taken = frame.rows[:, seat] >= 0, np.full(len(frame.rows), -1)
    side = frame.names.at((there, seat)).trimmed().changed(lists.tidied)
    side = side if in_file_order else Column.of("", side.by_row(str))
    taken[there] = side.rows
    return tuple(side.cells), taken


def _notes(frame: Frame, alone: int) -> list[str]:
    roles, notes = frame.roles, [f"{alone:,} with only one side passed over"] if alone else []
    if roles.match:
        notes.append(f"the rows of a match share {frame.table.listed(roles.match)}")
    elif roles.match is not None:
        notes.append("a row for each entrant")
    return [*notes, f"teammates share {frame.table.listed(roles.teams)}"] if roles.teams else notes


def _with_ending(log: Log, frame: Frame, merits: Merits, options: ReadOptions) -> Log:
    """The log with the outcomes or the places that the merits give, and any payoffs."""
    roles, values = frame.roles, frame.merits.clip(-1e300)
    if roles.counts:
        return _with_counts(log, frame, options)
    if values.shape[1] > 2:
        log = log if merits.scores and is_strict(frame, options) else replace(log, places=-values)
    elif len(roles.sides) == 2 and not (merits.scores or roles.places):
        log = replace(log, outcomes=by_share(values[:, 0], draws=True))
    else:
        log = replace(log, outcomes=by_sign(values[:, 0] - values[:, 1]))
    if merits.scores and roles.results:
        return _with_score_cells(log, frame, options)
    if merits.scores:
        return _with_scores(log, frame, frame.merits, options)
    if roles.paid and not roles.teams:
        with suppress(InputError):  # the numbers beside the result are not needed
            return _beside(log, frame, options)
    return log


def _with_scores(log: Log, frame: Frame, scores: Floats, options: ReadOptions) -> Log:
    roles = frame.roles
    if not np.isfinite(scores[frame.rows >= 0]).all():
        return log
    log = replace(log, payoffs=scores)
    if len(roles.sides) > len(roles.paid):
        title, seat = frame.table.columns[roles.paid[0]].title, int(roles.scores[0] is None)
        return with_one_payoff(replace(log, outcomes=None), scores[:, 0], title, seat, options)
    if scores.shape[1] == 2:
        return with_two_scores(log, scores, options.payoff)
    return log if log.places is None else with_amounts(log, scores, options.payoff)


def _beside(log: Log, frame: Frame, options: ReadOptions) -> Log:
    """The log with the scores that stand beside its results, if those are the same matches'."""
    roles = frame.roles
    paid = _with_scores(log, frame, by_scores(frame, options).values, options)
    fitting = len(roles.paid) == len(roles.sides)
    titles = [frame.table.columns[at].words for at in roles.paid]
    fitting &= all(title & (known.PAYOFF | known.AMOUNT) for title in titles)
    if paid.outcomes is not None and log.outcomes is not None:
        agree = np.mean(np.argmax(paid.outcomes, axis=1) == np.argmax(log.outcomes, axis=1))
        if not (roles.results or roles.places) and agree > 0.5 and len(roles.paid) == 2:
            level = paid.outcomes[:, [1]] == 1  # a draw
            log = replace(log, outcomes=np.where(level, paid.outcomes, log.outcomes))
        fitting |= bool(agree > 0.9)
    return replace(log, payoffs=paid.payoffs, amounts=paid.amounts) if fitting else log


def _with_score_cells(log: Log, frame: Frame, options: ReadOptions) -> Log:
    column, columns = frame.roles.results[0], frame.table.columns
    result, scores = columns[column], scores_in_a_cell(frame, column)
    initials = (word[0] for word in known.words_in_order(result.title))
    order = "".join(letter for letter in initials if letter in "wdtl")
    if scores.shape[1] == 3:
        order = "wdl" if any("=" in cell for cell in result.cells) else order
        if order not in ("wdl", "wtl", "wld", "wlt"):
            raise InputError(
                f"{frame.table.place(frame.rows[0, 0], column)}: three counts may be wins, draws "
                "and losses, or wins, losses and draws. Title the column W-D-L or W-L-D."
            )
        counts = scores[:, [0, 2, 1]] if order[1] == "l" else scores
        return replace(log, outcomes=counts, summed=True).without_repeats()
    first, second = frame.roles.leads
    if first > second and not options.columns and not columns[first].words & known.WHITE:
        one, other = frame.roles.titles(frame.table)
        orders = (f"{one},{other},{result.title}", f"{other},{one},{result.title}")
        raise InputError(
            f"{log.source} has {quoted(other)} before {quoted(one)}, so a score may start with "
            f"either. Name that side first: --columns {quoted(orders[0])} or {quoted(orders[1])}."
        )
    payoff = options.payoff or ("counts" if order == "wl" or "record" in result.words else None)
    log = with_two_scores(replace(log, payoffs=scores), scores, payoff)
    return log if payoff or log.amounts else replace(log, payoffs=None)


def _with_counts(log: Log, frame: Frame, options: ReadOptions) -> Log:
    counts = frame.roles.counts
    assert counts is not None
    title = frame.table.columns[counts.wins].title
    outcomes = outcomes_of(counts, lambda at: _counts(frame, at, options), title)
    if counts.games is not None:
        fault = "there are fewer games than results. Correct the counts."
        frame.refuse(outcomes.min(axis=1, keepdims=True) < 0, [counts.games], fault)
    log = replace(log, outcomes=outcomes, summed=bool(np.any(outcomes.sum(axis=1) > 1)))
    if counts.losses is not None or counts.games is not None:
        return log.without_repeats() if log.summed else log
    if not log.is_mirrored(np.ones((len(outcomes), 1))):
        raise InputError(
            f"{log.source} counts wins in {quoted(title)}, but not the losses. Add a column of "
            "losses or games, or give --payoff score if these are payoffs."
        )
    outcomes[:, 1] /= 2  # both sides' rows count the draws
    return replace(log, seated=False).noting("one side's losses are the other's wins")


def _counts(frame: Frame, column: int, options: ReadOptions) -> Floats:
    values = frame.numbers([column], frame.seats == 0, options.decimal)[0]
    frame.refuse((values < 0) | (values > 1e12), [column], "this is not a count. Correct it.")
    return values[:, 0]
