"""When each match was played, in which seats, and which matches belong together."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.matches.columns import Column, Sample, numbered
from sparring.formats.matches.dates import CLOCK, readings_of
from sparring.formats.matches.frame import Frame
from sparring.formats.matches.log import Log
from sparring.formats.matches.roles import Roles, columns_named
from sparring.formats.matches.seats import (
    MOST_SEATS,
    NO_SEAT,
    MatchSeats,
    in_listed_order,
    neutral_rows,
    seats_in,
    seats_of_two,
    tells_of_neutral_ground,
)
from sparring.formats.matches.vocabulary import HOME, SEAT, WHITE, seat_in
from sparring.formats.options import RankOptions
from sparring.formats.text.cells import name_in

NO_GROUPS = "none"
_FEWEST_GROUPS = 5


class Dates(NamedTuple):
    """Each way to read the rows' days, with NaN for an unknown day, and the doubt between them."""

    readings: Sequence[Floats] = ()
    doubt: str = ""


def context_of(sample: Sample, roles: Roles, options: RankOptions) -> Mapping[str, Sequence[int]]:
    """The columns of the date, of the seats, and of whatever may group the matches."""
    spare = [at for at in range(len(sample)) if at not in roles.used or at in (roles.match or ())]
    context = dict(roles.context)

    def best(role: str) -> list[int]:
        return [at for at in sample.titled(role, spare) if sample[at].filled.any()]

    dated = (at for at in best("date") if not np.isnan(readings_of(sample[at])[0]).all())
    if "date" not in context and (date := next(dated, None)) is not None:
        clocks = [at for at in best("clock") if sample[at].share(CLOCK.fullmatch) > 0.9]
        timed = sample[date].holds_numbers or sample[date].share(lambda cell: ":" in cell)
        context["date"] = [date] if timed else [date, *clocks[:1]]
    context.setdefault("seat", _seat_columns(sample, roles, [*best("seat"), *roles.teams]))
    neutral = (at for at in best("neutral") if tells_of_neutral_ground(sample[at]))
    context.setdefault("neutral", [*neutral][:1])
    if options.group not in (None, NO_GROUPS):
        context["group"] = columns_named(sample, options.group.replace(",", "+"))
        if not any(sample[at].filled.any() for at in context["group"]):
            raise InputError(
                f"{sample.source} has nothing under {quoted(options.group)}. Check --group."
            )
    elif options.group is None and "group" not in context:
        context["question"], context["round"] = best("question")[:1], best("round")[:1]
        context["event"] = best("event")[:1] if context["round"] else []
    return {role: columns for role, columns in context.items() if columns}


def _seat_columns(sample: Sample, roles: Roles, titled: list[int]) -> list[int]:
    """The column that has each row's seat, or a column for each side."""
    sides = [sample[at] for at in roles.leads]
    if len(sides) == 2:
        plain = not sides[0].words & (HOME | WHITE)
        sure = [at for at in titled if plain and sample[at].words & SEAT]
        return [at for at in sure if seats_of_two(sample[at], *sides)][:1]
    titled = [at for at in titled if 1 < len(seats_in(sample[at]).names) <= MOST_SEATS]
    if roles.match is not None:
        return titled[:1]
    each = sample.for_each_seat(titled, [seat_in(side.title) for side in sides])
    return each[0] if each and sides[2:] else []


def context_in(frame: Frame) -> dict[str, Column]:
    """By role, each match's cell. The cells of several columns are joined."""
    found = {}
    for role, columns in frame.roles.context.items():
        own = [frame.table.columns[at].at(frame.rows[:, 0]) for at in columns]
        if own[1:]:
            cells = (
                " ".join(each).strip() for each in zip(*(c.by_row(str) for c in own), strict=True)
            )
            own = [Column.of("+".join(column.title for column in own), cells)]
        found[role] = own[0]
    return found


def seats_of(frame: Frame, log: Log) -> MatchSeats | None:
    """Each side's seat: by the columns of seats, or else by where the side is listed."""
    roles, there, seats = frame.roles, frame.rows >= 0, None
    columns = roles.context.get("seat", ())
    if len(columns) == 1 and len(roles.sides) == 2:
        sides = (frame.table.columns[at].at(frame.rows[:, 0]) for at in roles.leads)
        seats = seats_of_two(log.context["seat"], *sides)
    elif columns[1:] or (columns and roles.match is not None):
        seats = seats_in(frame.cells(columns).trimmed())
        seats = None if seats.doubtful and len(seats.names) > there.shape[1] else seats
    if seats is None and log.seated:
        seats = in_listed_order(frame.seats, log.roles)
    if seats is None:
        return None
    neutral = (
        neutral_rows(log.context["neutral"])[:, None] if "neutral" in log.context else np.False_
    )
    return seats._replace(taken=np.where(there & ~neutral, seats.taken, NO_SEAT))


def dates_of(logs: Sequence[Log], *, needed: bool) -> Dates:
    """The days of the logs' rows. If they are `needed`, every row must have one, beyond doubt."""
    found, doubt = [], ""
    for log in logs:
        column = log.context.get("date")
        ways = readings_of(column) if column else [np.full(len(log.profiles), np.nan)]
        found.append(ways)
        if column is None and needed:
            raise InputError(
                f"{log.source} has no dates that Sparring can find, and --half-life needs them. "
                "Name their column with --columns date=TITLE, and write them like 2024-03-31."
            )
        if column and (ways[1:] or (needed and np.isnan(ways[0]).any())):
            odd = np.abs(ways[0] - ways[1]) > 0 if ways[1:] else np.isnan(ways[0])
            cell = column.cells[column.rows[np.argmax(odd)]]
            fault = "may start with the day or the month" if ways[1:] else "is not a date"
            fault = "may be a season or a month" if ways[1:] and cell[:4].isdigit() else fault
            doubt = f"{log.source}: {quoted(cell)} in {quoted(column.title)} {fault}"
        if doubt and needed:
            raise InputError(
                f"{doubt}, and --half-life needs the date of every match. Write the dates like "
                "2024-03-31."
            )
    readings = [np.concatenate([ways[at] for ways in found]) for at in (0, -1)[: 1 + bool(doubt)]]
    return Dates([days for days in readings if not np.isnan(days).all()], doubt)


def groups_of(logs: Sequence[Log], seats: Ints | None) -> tuple[Ints, str] | None:
    """Each row's group and a phrase for the groups. `seats` has the sides, if all rows have two."""
    if stated := _pooled(logs, "group"):
        if stated[0].max() == 0:
            raise InputError(f"Every match has the same {stated[1]}. Give --group another column.")
        return stated[0], f"{stated[0].max() + 1:,} groups of matches by {stated[1]}"
    question = _pooled(logs, "question")
    paired = next(_pairs_of_games(logs, seats), None) if seats is not None else None
    if question and _FEWEST_GROUPS <= question[0].max() + 1 <= 0.8 * len(question[0]):
        nested = not paired or numbered(paired[0], question[0]).max() == paired[0].max()
        if nested:
            return question[0], f"{question[0].max() + 1:,} groups of matches by {question[1]}"
    return paired and (paired[0], f"{paired[0].max() + 1:,} pairs of games by {paired[1]}")


def _pairs_of_games(logs: Sequence[Log], seats: Ints) -> Iterator[tuple[Ints, str]]:
    """Groups in which the same two sides play one round once in each seat."""
    if rounds := _pooled(logs, "round"):
        files = np.repeat(np.arange(len(logs)), [len(log.profiles) for log in logs])
        event = _pooled(logs, "event", blanks_differ=False) or (files, "")
        pair = numbered(files, event[0], rounds[0], seats.min(axis=1), seats.max(axis=1))
        balance = np.bincount(pair, np.sign(seats[:, 0] - seats[:, 1]))
        whole = (balance == 0) & (np.bincount(pair) == 2)
        if np.mean(whole[pair]) >= 0.8 and whole.sum() >= _FEWEST_GROUPS:
            yield pair, rounds[1]


def _pooled(
    logs: Sequence[Log], role: str, *, blanks_differ: bool = True
) -> tuple[Ints, str] | None:
    """A number for each row's cell in the column of a role, and that column's title."""
    titles = [log.context[role].title for log in logs if role in log.context]
    if not titles:
        return None
    numbers, labels = {"": 0, "?": 0, "-": 0}, []
    for log in logs:
        column = log.context.get(role) or Column("", [""], np.zeros(len(log.profiles), dtype=int))
        codes = [numbers.setdefault(name_in(cell), len(numbers)) for cell in column.cells]
        labels.append(np.array(codes)[column.rows])
    pooled = np.concatenate(labels)
    alone = (pooled == 0) * np.arange(len(pooled)) * blanks_differ
    return numbered(pooled, alone), quoted(titles[0])
