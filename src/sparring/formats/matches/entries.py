"""Matches of any number of sides, from an entry for each side or entrant in each match."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import listed
from sparring.formats.limits import check_size
from sparring.formats.matches import lists
from sparring.formats.matches.log import Log, by_sign
from sparring.formats.matches.merits import Entries, merits_of, place_in
from sparring.formats.matches.results import Column, is_unplayed
from sparring.formats.matches.roles import EXAMPLES, Roles
from sparring.formats.matches.rows import Rows, numbered, side_of, side_title
from sparring.formats.matches.scores import with_amounts, with_two_scores
from sparring.formats.matches.seats import NO_SEAT, seats_in
from sparring.formats.matches.titles import TEAM
from sparring.formats.options import ReadOptions
from sparring.formats.text.cells import name_in


def read_entries(rows: Rows, roles: Roles, options: ReadOptions) -> tuple[Log, Ints]:
    """The matches, and the first row of each."""
    if roles.match is not None:
        entries = _in_rows(rows, roles)
    else:
        entries = _in_columns(rows, roles) if roles.sides[1:] else _in_lists(rows, roles)
    if seats := [rows.columns[at] for at in roles.context.get("seat", ())]:
        each = len(seats) > 1 or roles.match is not None
        entries = replace(entries, seats=Column.stacked(seats) if each else None)
    merits, phrase, notes = merits_of(entries, rows, roles, options)
    named = entries.names.passing(name_in)
    if roles.match is not None and not (complete := named | ~_has_ending(rows, roles)).all():
        place = rows.place(int(np.argmin(complete)), roles.leads[0])
        raise InputError(f"{place}: there is no entrant. Fill it in, or delete the row.")
    merits, by_score = np.where(named, merits, np.nan), not (roles.results or roles.places)
    if entries.teams is not None:
        entries, merits = _as_teams(entries, merits, summed=by_score)
    scores = (merits if by_score else entries.scores.values) if entries.scores else None
    log, first, kept, seat = _log(entries, merits, scores, rows)
    if by_score and log.payoffs is not None and log.places is None:
        log = with_two_scores(log, log.payoffs, options.payoff)
    elif log.payoffs is not None:
        log = with_amounts(log, log.payoffs, options.payoff)
    if roles.match is None and not roles.headed and (roles.paid or roles.places or roles.results):
        titles = tuple(side_title([rows.columns[at] for at in side]) for side in roles.sides)
        if (
            log.places is not None
            and len(titles) in (1, log.profiles.shape[1])
            and np.array_equal(entries.seat[kept], seat)
        ):
            log = replace(log, seated=True, roles=titles if titles[1:] else None)
    names = listed(rows.columns[at].title for side in roles.sides for at in side)
    origin = f"with entrants in {names} and {phrase}"
    if roles.match is not None:
        key = listed(rows.columns[at].title for at in roles.match)
        notes = [
            f"the rows of a match share {key}" if roles.match else "a row for each entrant",
            *notes,
        ]
    if roles.teams:
        notes.append(f"teammates share {listed(rows.columns[at].title for at in roles.teams)}")
    return replace(log, origin=origin).noting(*notes), first


def matches_in(key: Sequence[Column], places: Column | None, rows: int) -> Ints:
    """Each row's match: by the columns of its key, or else by where the places start again."""
    if key:
        return numbered(*(column.labels for column in key))
    order = np.array(places.by_row(place_in)) if places else np.zeros(rows)
    starts = np.append(False, (order[1:] < order[:-1]) & (order[1:] <= 1))
    return np.cumsum(starts & (np.sum(order == np.nanmin(order, initial=1)) > 1))


def _has_ending(rows: Rows, roles: Roles) -> Bools:
    return rows.filled([*roles.places, *roles.results, *roles.paid] or roles.leads)


def _in_rows(rows: Rows, roles: Roles) -> Entries:
    names = side_of(rows, roles.sides[0])
    if roles.split:
        names = (lists.with_members([names], asked=True) or [names])[0]
    places, scores, teams = (
        rows.columns[each[0]] if each else None for each in (roles.places, roles.paid, roles.teams)
    )
    match = matches_in([rows.columns[at] for at in roles.match or ()], places, len(names.rows))
    if roles.opponent is not None:
        match = in_twos(match, names, rows.columns[roles.opponent])
    return Entries(np.arange(len(match)), match, np.zeros_like(match), names, places, scores, teams)


def in_twos(key: Ints, names: Column, opponents: Column) -> Ints:
    """Each row's match, where two rows in turn have the same key and the same two entrants."""
    both = Column.of("", [*names.by_row(name_in), *opponents.by_row(name_in)]).rows.reshape(2, -1)
    meeting = numbered(key, both.min(axis=0), both.max(axis=0))
    return numbered(meeting, _ranks_within(meeting) // 2)


def _in_columns(rows: Rows, roles: Roles) -> Entries:
    sides = [side_of(rows, side) for side in roles.sides]
    if roles.headed:
        sides = [Column("", ["", side.title], side.filled.astype(int)) for side in sides]
    if roles.split is not False:
        sides = lists.with_members(sides, asked=bool(roles.split)) or sides
    names = Column.stacked(sides)
    row, seat = np.divmod(np.arange(len(names.rows)), len(sides))
    others = ([rows.columns[at] for at in each] for each in (roles.places, roles.paid, roles.teams))
    return Entries(
        row, row, seat, names, *(Column.stacked(each) if each else None for each in others)
    )


def _in_lists(rows: Rows, roles: Roles) -> Entries:
    column = rows.columns[roles.leads[0]]
    separator = lists.side_separator(column)
    items = column.by_row(lambda cell: lists.parts(cell, separator))
    row = np.repeat(np.arange(len(items)), [len(each) for each in items])

    def values(at: int) -> Iterator[str]:
        for index, cell in enumerate(rows.columns[at].by_row(str)):
            size = len(items[index])
            found = [""] * size if is_unplayed(cell) else lists.values_in(cell, size)
            if at == roles.leads[0]:
                found = [pair[1] for pair in map(lists.scored, items[index]) if pair]
            if len(found) != size:
                raise InputError(
                    f"{rows.place(index, at)}: the match has {size} sides, but {quoted(cell)} "
                    "does not have a number for each. Correct it."
                )
            yield from found

    places, scores = (
        Column.of("", values(at[0])) if at else None for at in (roles.places, roles.paid)
    )
    sides = Column.of(column.title, (item for each in items for item in each))
    if roles.leads[0] in (*roles.places, *roles.paid):
        sides = Column.of("", sides.by_row(lambda item: (lists.scored(item) or [item])[0]))
    rivals = [sides.at(np.flatnonzero(row[1:] == row[:-1]) + step) for step in (0, 1)]
    asked = bool(roles.split or (column.words & TEAM and separator in (";", r"\|")))
    if roles.split is not False and lists.with_members(rivals, asked=asked):
        sides = (lists.with_members([sides], asked=True) or [sides])[0]
    return Entries(row, row, _ranks_within(row), sides, places, scores)


def _as_teams(entries: Entries, merits: Floats, *, summed: bool) -> tuple[Entries, Floats]:
    """An entry for each team. Teammates' merits that differ are `summed` or the best counts."""
    assert entries.teams is not None
    alone = np.where(entries.teams.passing(name_in), 0, np.arange(len(merits)) + 1)
    team, there = numbered(entries.match, entries.teams.labels, alone), ~np.isnan(merits)
    first = np.unique(team, return_index=True)[1]
    members: list[list[str]] = [[] for _ in first]
    for at, name in zip(team[there].tolist(), entries.names.at(there).by_row(name_in), strict=True):
        members[at].append(name)
    together = np.full(len(first), np.nan)
    np.fmax.at(together, team, merits)
    if summed and np.any((together[team] != merits) & there):
        sums = np.bincount(team, np.where(np.isfinite(merits), merits, 0))
        together = np.where(np.isnan(together), np.nan, sums)
    names = Column.of("", map(lists.team_of, members))
    teams = Entries(entries.row[first], entries.match[first], entries.seat[first], names)
    return replace(teams, seats=entries.seats and entries.seats.at(first)), together


def _log(
    entries: Entries, merits: Floats, scores: Floats | None, rows: Rows
) -> tuple[Log, Ints, Ints, Ints]:
    """The log with a row for each match and a seat for each side, and each match's first row."""
    source, there = rows.grid.source, ~np.isnan(merits)
    sizes = np.bincount(entries.match, there).astype(int)
    index, lone = np.flatnonzero(there & (sizes[entries.match] > 1)), np.flatnonzero(sizes == 1)
    if not index.size:
        raise InputError(f"{source} has no match of two or more sides with a result. {EXAMPLES}")
    if sizes.max() == 2 and lone.size:
        row = rows.row_numbers[entries.row[np.argmax(entries.match == lone[0])]]
        raise InputError(
            f"{source}, row {row}: other matches have two sides, but this one has no second. Add "
            "it, or delete this one."
        )
    match = numbered(entries.match[index])
    seat, shape = _ranks_within(match), (match.max() + 1, sizes.max())
    check_size(source, shape)

    def table(values: Floats | Ints, empty: float) -> Floats:
        filled = np.full(shape, empty, dtype=float)
        filled[match, seat] = values
        return filled

    by_seat = np.lexsort(
        (match, seat)
    )  # names are numbered as a row for each match would have them
    names = Column.of("", entries.names.at(index[by_seat]).by_row(lists.tidied)).at(
        np.argsort(by_seat)
    )
    log = Log(source, [tuple(names.cells)] * shape[1], table(names.rows, -1).astype(int), "")
    log = replace(log, seated=False, fixtures=int(np.sum(sizes == 0)))
    log = log.noting(f"{lone.size:,} with only one side passed over") if lone.size else log
    merits = table(merits[index].clip(-1e300), np.nan)
    first = entries.row[index[np.unique(match, return_index=True)[1]]]
    if scores is not None and np.isfinite(scores[index]).all():
        log = replace(log, payoffs=table(scores[index], np.nan))
    if entries.seats is not None:
        seats = seats_in(entries.seats.at(index).trimmed())
        if not seats.doubtful or len(seats.names) <= shape[1]:
            log = replace(log, seats=seats._replace(taken=table(seats.taken, NO_SEAT).astype(int)))
    if shape[1] > 2:
        return replace(log, places=-merits), first, index, seat
    return replace(log, outcomes=by_sign(merits[:, 0] - merits[:, 1])), first, index, seat


def _ranks_within(labels: Ints) -> Ints:
    """How many items before each one have its label."""
    order, ranks = np.argsort(labels, kind="stable"), np.empty_like(labels)
    ranks[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return ranks
