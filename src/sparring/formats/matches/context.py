"""When each match was played, and which matches belong together."""

import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.matches.log import Log
from sparring.formats.matches.results import Column
from sparring.formats.matches.roles import Roles, columns_named
from sparring.formats.matches.rows import numbered
from sparring.formats.matches.titles import titled
from sparring.formats.options import RankOptions

NO_GROUPS = "none"
_FEWEST_GROUPS = 5
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-./](\d\d?|\?\?)[-./](\d\d?|\?\?)|(\d\d)(\d\d))(?:[T ].*)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-./] ?(\d\d?)[-./] ?(\d{4}|\d\d)(?:,? .*)?")
_SEASON = re.compile(r"(1[89]\d\d|2[01]\d\d)(?:[-/–]\d\d(?:\d\d)?)?")
_WORDED = ("%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y", "%d %b %y")
_EPOCH = datetime(1970, 1, 1)
_SPREADSHEET_EPOCH = 25_569  # the same day, as a spreadsheet counts it
_DAY = 86_400


def context_of(
    source: str, sample: Sequence[Column], roles: Roles, options: RankOptions
) -> Mapping[str, Sequence[int]]:
    """The columns of the date, and of whatever may group the matches."""
    spare = [at for at in range(len(sample)) if at not in roles.used or at in (roles.match or ())]
    context = dict(roles.context)

    def best(role: str) -> list[int]:
        return [at for at in titled(sample, role, spare) if sample[at].filled.any()]

    dated = (at for at in best("date") if not np.isnan(_days(sample[at])[0]).all())
    if "date" not in context and (date := next(dated, None)) is not None:
        context["date"] = [date]
    if options.group not in (None, NO_GROUPS):
        titles = [column.title for column in sample]
        context["group"] = columns_named(source, titles, options.group.replace(",", "+"))
        if not any(sample[at].filled.any() for at in context["group"]):
            raise InputError(f"{source} has nothing under {quoted(options.group)}. Check --group.")
    elif options.group is None and "group" not in context:
        context["question"], context["round"] = best("question")[:1], best("round")[:1]
        context["event"] = best("event")[:1] if context["round"] else []
    return {role: columns for role, columns in context.items() if columns}


def days_of(logs: Sequence[Log], *, needed: bool) -> Floats | None:
    """The day of each row, or NaN. If the days are `needed`, every row must have one."""
    found = []
    for log in logs:
        column = log.context.get("date")
        days, doubt = _days(column) if column else (np.full(len(log.profiles), np.nan), False)
        if needed and column is None:
            raise InputError(
                f"{log.source} has no dates that Sparring can find, and --half-life needs them. "
                "Name their column with --columns date=TITLE, and write them like 2024-03-31."
            )
        if needed and column and (doubt or np.isnan(days).any()):
            cell = column.cells[column.rows[np.argmax(np.isnan(days))]]
            fault = "may start with the day or the month" if doubt else "is not a date"
            raise InputError(
                f"{log.source}: {quoted(cell)} in {quoted(column.title)} {fault}, and --half-life "
                "needs the date of every match. Write the dates like 2024-03-31."
            )
        found.append(days * (np.nan if doubt else 1))
    return None if all(np.isnan(days).all() for days in found) else np.concatenate(found)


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
        codes = [numbers.setdefault(cell.strip(), len(numbers)) for cell in column.cells]
        labels.append(np.array(codes)[column.rows])
    pooled = np.concatenate(labels)
    alone = (pooled == 0) * np.arange(len(pooled)) * blanks_differ
    return numbered(pooled, alone), quoted(titles[0])


def _days(column: Column) -> tuple[Floats, bool]:
    """Each row's day since 1970 or NaN, and whether days and months could be swapped."""
    cells = column.cells
    if re.match(r"\d{4}-\d\d-\d\d|\d{9,19}(?:\.\d+)?$", cells[0]):
        try:  # a million moments are too many to parse one by one
            if cells[0][4] == "-":
                dates = np.array([cell[:10] for cell in cells], dtype="datetime64[D]")
                return np.where(np.isnat(dates), np.nan, dates.astype(float))[column.rows], False
            stamps = np.array([cell or "nan" for cell in cells], dtype=float)
            thousands = max(0, int(np.log10(stamps[0] or 1) - 7.7) // 3)  # as in milliseconds
            return (stamps / 1000**thousands / _DAY)[column.rows], False
        except ValueError:
            pass
    ways = [np.array([_day(cell.strip(), first) for cell in cells]) for first in (True, False)]
    faults = [(np.isnan(days).sum(), _disorder(days[column.rows])) for days in ways]
    sorted_one_way = faults[0][1] != faults[1][1] and min(faults)[1] <= 0.1 * len(cells)
    settled = faults[0][0] != faults[1][0] or sorted_one_way
    doubt = not settled and not np.array_equal(ways[0], ways[1], equal_nan=True)
    return ways[faults.index(min(faults))][column.rows], doubt


def _disorder(days: Floats) -> int:
    steps = np.diff(days)
    return int(min(np.sum(steps < 0), np.sum(steps > 0)))


def _day(cell: str, day_first: bool) -> float:
    try:
        if found := _YEAR_FIRST.fullmatch(cell):
            year, month, day = (int(part.replace("??", "6")) for part in found.groups() if part)
        elif found := _YEAR_LAST.fullmatch(cell):
            day, month, year = map(int, found.groups())
            day, month = (day, month) if day_first or "." in cell[:3] else (month, day)
            year += 0 if year > 99 else 1900 if year > 68 else 2000
        elif found := _SEASON.fullmatch(cell):
            year, month, day = int(found[1]), 7, 1
        elif re.fullmatch(r"\d{1,5}(?:\.\d+)?", cell):
            return float(cell) - _SPREADSHEET_EPOCH
        else:
            return _worded_day(cell)
        return (datetime(year, month, day) - _EPOCH).days
    except ValueError:
        return np.nan


def _worded_day(cell: str) -> float:
    bare = re.sub(
        r"^(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? |,? \d\d?:\d\d.*|(?<=\d)(?:st|nd|rd|th)",
        "",
        cell[:60],
    )
    for layout in _WORDED:
        try:
            return (datetime.strptime(" ".join(re.findall(r"\w+", bare)), layout) - _EPOCH).days
        except ValueError:
            continue
    return np.nan
