"""Reading a match log: first the columns get roles, and then the roles give the matches."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Ints
from sparring.formats.contents import listed
from sparring.formats.matches import lists
from sparring.formats.matches.columns import find_roles, with_modifiers
from sparring.formats.matches.context import context_of
from sparring.formats.matches.duels import read_duels
from sparring.formats.matches.entries import read_entries
from sparring.formats.matches.layouts.long import entrant_columns, long_roles, mirrored_roles
from sparring.formats.matches.log import TEAMMATES, Log
from sparring.formats.matches.results import Column
from sparring.formats.matches.roles import Roles, stated_roles
from sparring.formats.matches.rows import Rows, read_rows, sampled, side_of
from sparring.formats.matches.seats import seats_of_two
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.tables.grid import Grid
from sparring.formats.text.cells import number


def read_log(grid: Grid, options: ReadOptions) -> Log:
    """The matches in a table with a row for each, or for each entrant in each."""
    grid, sample = sampled(grid)
    ranking = isinstance(options, RankOptions)
    stated = stated_roles(grid.source, sample, options)
    roles, rows = _completed(stated, sample) if stated.sides else None, None
    if roles is None and grid.header and entrant_columns(sample):
        rows = read_rows(grid, range(len(sample)), ())  # a match's rows may lie far apart
        roles = long_roles(grid.source, sample, rows.columns, many=ranking)
    roles = roles or find_roles(grid, sample, options)
    lone = len(roles.sides) == 2 and len(roles.paid) == 1 and not roles.results
    if lone and grid.header and not options.payoff:
        roles = mirrored_roles(sample, roles)
    roles = replace(roles, context=stated.context)
    if isinstance(options, RankOptions):
        roles = replace(roles, context=context_of(grid.source, sample, roles, options))
    else:
        roles = replace(roles, split=bool(roles.split))
    if rows is None:
        teams = roles.split is not False and lists.may_be_teams(sample[roles.leads[0]])
        tabulated = not ranking or (len(roles.sides) == 2 and not (teams or roles.headed))
        rows = read_rows(grid, roles.used, roles.leads if tabulated else ())
    log = _read(rows, roles, options)
    titles = [column.title for column in sample]
    ignored = [title for at, title in enumerate(titles) if at not in roles.used and title]
    log = replace(log, guess=None if stated.sides else roles.option(titles))
    return log.noting(f"ignoring {listed(ignored)}") if ignored else log


def _completed(roles: Roles, sample: Sequence[Column]) -> Roles:
    """Stated roles, with what the cells add to them."""
    if len(roles.sides) == 2 and not (roles.scores or roles.places or roles.counts):
        return with_modifiers(roles, sample)
    if len(roles.sides) == 1 and roles.match is None:
        ends = [sample[at] for at in (*roles.places, *roles.paid)]
        if not lists.side_separator(sample[roles.leads[0]]) or any(
            end.share(lambda cell: number(cell) is not None) > 0.5 for end in ends
        ):
            return replace(roles, match=())
    return roles


def _read(rows: Rows, roles: Roles, options: ReadOptions) -> Log:
    table = roles.paid and len(roles.sides) > 2 and not isinstance(options, RankOptions)
    if (len(roles.sides) == 2 or table) and not (roles.places or roles.teams or roles.headed):
        sides = [side_of(rows, side) for side in roles.sides]
        if roles.split is not False and all(len(side) == 1 for side in roles.sides):
            sides = lists.with_members(sides, asked=bool(roles.split)) or sides
        columns = {**rows.columns, **dict(zip(roles.leads, sides, strict=True))}
        for at in roles.results if any(TEAMMATES in cell for cell in sides[0].cells) else ():
            teams = lists.with_members([columns[at]], asked=True)  # the winners may be named
            columns[at] = teams[0] if teams and teams[0].agreement(sides) > 0.5 else columns[at]
        log, rows = read_duels(replace(rows, columns=columns), roles, options)
        firsts: Ints = np.arange(len(log.profiles))
    else:
        log, firsts = read_entries(rows, roles, options)
    context = {
        role: _joined([rows.columns[at] for at in each]).at(firsts)
        for role, each in roles.context.items()
        if role != "seat"
    }
    if "seat" in roles.context and len(roles.sides) == 2 and log.seats is None:
        columns = [rows.columns[at].at(firsts) for at in (roles.context["seat"][0], *roles.leads)]
        log = replace(log, seats=seats_of_two(*columns))
    return replace(log, context=context)


def _joined(columns: Sequence[Column]) -> Column:
    if len(columns) == 1:
        return columns[0]
    cells = zip(*(column.by_row(str.strip) for column in columns), strict=True)
    return Column.of(
        "+".join(column.title for column in columns), (" ".join(each).strip() for each in cells)
    )
