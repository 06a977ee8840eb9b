"""The one shape that a log of any layout is given: its entries, by match and by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.limits import check_size
from sparring.formats.matches import lists
from sparring.formats.matches import vocabulary as known
from sparring.formats.matches.columns import Column, LogTable, numbered
from sparring.formats.matches.roles import Roles
from sparring.formats.text.cells import name_in
from sparring.formats.text.notation import PayoffCollector


@dataclass(frozen=True)
class Frame:
    """Every array has the shape (matches, sides). A match with fewer sides ends in blanks."""

    table: LogTable
    roles: Roles
    rows: Ints
    """Each entry's row of the table, or -1."""

    seats: Ints
    """Which of a role's columns, or which item of a list, the entry is from."""

    names: Column
    merits: Floats
    """How well each entry did. Higher is better, and NaN did not play."""

    @property
    def named(self) -> Bools:
        """Which entries have an entrant. An apostrophe guards a name that is empty."""
        return self.names.passing(lambda cell: name_in(cell) or "'" in cell)

    def cells(self, columns: Sequence[int]) -> Column:
        """Each entry's cell, from a column for each seat or from one for all."""
        own = Column.stacked([self.table.columns[at] for at in columns])
        codes = own.rows[self.rows, np.minimum(self.seats, own.rows.shape[1] - 1)]
        return _or_blank(replace(own, rows=codes), self.rows < 0)

    def values(self, columns: Sequence[int]) -> Column:
        """Each entry's place or score. Beside a list of sides, a cell lists those too."""
        if not self.roles.listed:
            return self.cells(columns)
        named, sizes = self.roles.leads == list(columns), np.sum(self.rows >= 0, axis=1)
        column, found = self.table.columns[columns[0]], []
        separator = lists.side_separator(column) if named else None
        for row, size in zip(self.rows[:, 0].tolist(), sizes.tolist(), strict=True):
            cell = column.cells[column.rows[row]]
            if named:
                own = [pair[1] for pair in map(lists.scored, lists.parts(cell, separator)) if pair]
            else:
                own = [""] * size if known.is_unplayed(cell) else lists.values_in(cell, size)
            if size and len(own) != size:
                raise InputError(
                    f"{self.table.place(row, columns[0])}: the match has {size} sides, but "
                    f"{quoted(cell)} does not have a number for each. Correct it."
                )
            found += own[:size] + [""] * (self.rows.shape[1] - size)
        return Column.of(column.title, found).at(np.arange(len(found)).reshape(self.rows.shape))

    def numbers(
        self, columns: Sequence[int], where: Bools, decimal: str | None, hint: str = ""
    ) -> tuple[Floats, list[str]]:
        """The numbers of the entries that are marked, and notes on how they are written."""
        collector = PayoffCollector(decimal, self.table.grid.delimiter, pairs=False)
        values, cells = np.full(where.shape, np.nan), self.values(columns).at(where).trimmed()
        if where.any():

            def place(code: int) -> str:
                return self.place(np.argwhere(where)[np.argmax(cells.rows == code)], columns)

            collector.add(cells.cells, place, hint)
            values[where] = collector.finish()[0][cells.rows]
        return values, collector.notes

    def place(self, entry: Ints, columns: Sequence[int]) -> str:
        column = columns[min(self.seats[*entry], len(columns) - 1)]
        return self.table.place(self.rows[*entry], column)

    def refuse(self, faulty: Bools, columns: Sequence[int], fault: str) -> None:
        """Refuse the first entry that is marked. In `fault`, {} stands for its cell."""
        if faulty.any():
            entry, cells = np.argwhere(faulty)[0], self.cells(columns)
            shown = quoted(cells.cells[cells.rows[*entry]].strip())
            raise InputError(f"{self.place(entry, columns)}: {fault.replace('{}', shown, 1)}")

    def only(self, kept: Bools) -> "Frame":
        """The frame without the other entries, or the matches that then have none."""
        if kept.all():
            return self
        entries = np.flatnonzero(kept)
        layout = _by_match(numbered(entries // kept.shape[1]), self.table)
        index, blank = np.unravel_index(entries[layout], kept.shape), layout < 0
        return replace(
            self,
            rows=np.where(blank, -1, self.rows[index]),
            seats=self.seats[index],
            names=_or_blank(self.names.at(index), blank),
            merits=np.where(blank, np.nan, self.merits[index]),
        )

    def team_numbers(self, columns: Sequence[int]) -> Ints:
        """A number for each entry's team. An entry with a blank there is a team of its own."""
        teams, (matches, seats) = self.cells(columns), np.indices(self.rows.shape)
        alone = np.where(teams.passing(name_in), 0, seats + 1)
        return numbered(*(each.ravel() for each in (matches, teams.labels, alone))).reshape(
            seats.shape
        )

    def in_teams(self, *, summed: bool) -> "Frame":
        """The frame in which each team's first entry stands for it, and the others have no merit.

        Teammates' merits that differ are `summed`, or else the best counts.
        """
        there = ~np.isnan(self.merits)
        team, own = self.team_numbers(self.roles.teams)[there], self.merits[there]
        _, first, team = np.unique(team, return_index=True, return_inverse=True)
        members: list[list[str]] = [[] for _ in first]
        for at, name in zip(team.tolist(), self.names.at(there).by_row(name_in), strict=True):
            members[at].append(name)
        together = np.full(len(first), -np.inf)
        np.maximum.at(together, team, own)
        if summed and np.any(together[team] != own):
            together = np.bincount(team, np.where(np.isfinite(own), own, 0))
        merits, codes = np.full(there.shape, np.nan), np.zeros(there.shape, dtype=int)
        merits.flat[np.flatnonzero(there)[first]], codes[there] = together, team + 1
        names = Column.of("", ["", *map(lists.team_of, members)]).at(codes)
        return replace(self, names=names, merits=merits)


def frame_of(table: LogTable, roles: Roles) -> Frame:
    """The entries that the roles find in a table, with no merits yet."""
    sides: Sequence[Column] = [side_of([table.columns[at] for at in side]) for side in roles.sides]
    if roles.match is not None:
        names = lists.with_members(sides, asked=True)[0] if roles.split else sides[0]
        rows = _by_match(matches_of(table, roles), table)
        names = _or_blank(names.at(rows), rows < 0)
    elif roles.listed:
        names, row = _listed(sides[0], roles)
        layout = _by_match(numbered(row), table)
        rows, names = np.where(layout < 0, -1, row[layout]), _or_blank(names.at(layout), layout < 0)
    else:
        if roles.headed:
            sides = [Column("", ["", side.title], side.filled.astype(int)) for side in sides]
        if roles.split is not False and not roles.sides[0][1:]:
            sides = lists.with_members(sides, asked=bool(roles.split))
        names = Column.stacked(sides)
        rows = np.broadcast_to(np.arange(len(names.rows))[:, None], names.rows.shape)
    seats = np.broadcast_to(np.arange(rows.shape[1]), rows.shape)
    return Frame(table, roles, rows, seats, names, np.broadcast_to(np.nan, rows.shape))


def side_of(members: Sequence[Column]) -> Column:
    """The entrants in one column, or the teams in several."""
    if len(members) == 1:
        return members[0]
    teams = zip(*(member.by_row(name_in) for member in members), strict=True)
    return Column.of(
        known.shared_title([each.title for each in members]), map(lists.team_of, teams)
    )


def matches_of(table: LogTable, roles: Roles) -> Ints:
    """Each row's match: by the columns of its key, or else by where the places start again."""
    match = np.zeros(len(table.row_numbers), dtype=int)
    if roles.match:
        match = numbered(*(table.columns[at].labels for at in roles.match))
    elif roles.places:
        order = table.columns[roles.places[0]].by_row(known.place_in, float)
        starts = np.append(False, (order[1:] < order[:-1]) & (order[1:] <= 1))
        match = np.cumsum(starts & (np.sum(order == np.nanmin(order, initial=1)) > 1))
    if roles.opponent is None:
        return match
    both = Column.stacked([table.columns[at] for at in (roles.leads[0], roles.opponent)]).labels
    meeting = numbered(match, both.min(axis=1), both.max(axis=1))
    return numbered(meeting, _ranks_within(meeting) // 2)  # two rows in turn are one match


def _listed(column: Column, roles: Roles) -> tuple[Column, Ints]:
    """The sides that a column lists, and the row of each."""
    separator = lists.side_separator(column)
    items = column.by_row(lambda cell: lists.parts(cell, separator) or [""])
    row = np.repeat(np.arange(len(items)), [len(each) for each in items])
    sides = Column.of(column.title, (item for each in items for item in each))
    if roles.leads[0] in (*roles.places, *roles.paid):
        sides = sides.changed(lambda item: (lists.scored(item) or [item])[0])
    rivals = [sides.at(np.flatnonzero(row[1:] == row[:-1]) + step) for step in (0, 1)]
    asked = bool(roles.split or (column.words & known.TEAM and separator in (";", r"\|")))
    if roles.split is not False:
        sides = replace(sides, cells=lists.with_members(rivals, asked=asked)[0].cells)
    return sides, row


def _by_match(match: Ints, table: LogTable) -> Ints:
    """Shape (matches, sides): the indices that have each match's number, and then -1."""
    seat = _ranks_within(match)
    shape = (int(match.max()) + 1, int(seat.max()) + 1)
    check_size(table.grid.source, shape)
    layout = np.full(shape, -1)
    layout[match, seat] = np.arange(len(match))
    return layout


def _ranks_within(labels: Ints) -> Ints:
    """How many items before each one have its label."""
    order, ranks = np.argsort(labels, kind="stable"), np.empty_like(labels)
    ranks[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return ranks


def _or_blank(column: Column, blank: Bools) -> Column:
    if not blank.any():
        return column
    return Column(
        column.title, [*column.cells, ""], np.where(blank, len(column.cells), column.rows)
    )
