"""When each match was played, in days since 1970.

dateutil reads a date. What no single cell can tell is settled here, for the column as a whole: what
its numbers count, and whether its day or its month comes first.
"""

import operator
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import repeat

import numpy as np

from sparring.core.arrays import Floats
from sparring.formats.matches.columns import Column

_DAY = 86_400
_EPOCH, _UTC_EPOCH = datetime(1970, 1, 1), datetime(1970, 1, 1, tzinfo=UTC)
_SPREADSHEET_EPOCH = 25_569  # the same day, as a spreadsheet counts it
_NO_YEAR = datetime(4, 7, 1)  # a year alone stands for its middle
_VAGUE = {"time", "played", "data"}  # under these titles, small numbers are durations or counts
_JUDGED = 1000  # cells that show how a column is written
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_PACKED = re.compile(
    r"(1[89]\d\d|2[01]\d\d)(?:(0[1-9]|1[0-2])(?:([0-3]\d)(?:([0-2]\d)([0-5]\d)?([0-5]\d)?)?)?)?"
)
_SEASON = re.compile(r"(\d{4}) ?[-/–] ?(?:\d\d)?(\d\d)")
_THREE_NUMBERS = re.compile(r"(\d\d?)([-./]) ?(\d\d?)[-./] ?(\d{4}|\d\d)\b(.*)")
_PAST_THE_HOUR = re.compile(r"(?<=\d):(\d\d)(?::(\d\d(?:\.\d+)?))?")
CLOCK = re.compile(r"\s*[012]?\d:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?\s*")


def readings_of(column: Column) -> list[Floats]:
    """Each row's time, or NaN. There are two readings if the column is ambiguous."""
    cells = list(map(str.strip, column.cells))
    some = [cell for cell in cells[:_JUDGED] if cell[:1].isalnum()]
    numbers = [cell for cell in some if _NUMBER.fullmatch(cell)]
    if numbers and all(map(_PACKED.fullmatch, numbers)):
        ways = [_days([_unpacked(cell) for cell in cells])]
    elif 2 * len(numbers) > len(some):
        ways = [_counted(cells, doubtful=bool(column.words & _VAGUE))]
    elif some and all(map(_is_season, some)):
        ways = [_days([cell[:4] for cell in cells])]
        if not column.words - {"date", "time", "when"}:  # 2011-12 may be a month
            ways.append(_days(cells))
    elif any(map(_THREE_NUMBERS.fullmatch, some)):
        orders = ["dmy", "ymd"] if all("." in cell[:3] for cell in some) else ["dmy", "mdy", "ymd"]
        ways = [_days([_year_first(cell, order) for cell in cells]) for order in orders]
        return _likeliest([days[column.rows] for days in ways], len(cells), unusual=1)
    else:
        ways = [_days(cells)]
    return _likeliest([days[column.rows] for days in ways], 0, unusual=0)


def _likeliest(ways: list[Floats], dates: int, unusual: int) -> list[Floats]:
    """The readings that leave the fewest rows unread, or the only one that has the rows in order.

    The last `unusual` readings count only if something speaks for them.
    """
    if len(ways) == 1:
        return ways
    unread = [np.isnan(days).sum() for days in ways]
    whole = [at for at, count in enumerate(unread) if count == min(unread)]
    steps = {at: np.diff(ways[at]) for at in whole}
    disorder = {at: min(np.sum(each < 0), np.sum(each > 0)) for at, each in steps.items()}
    if dates and min(disorder.values()) <= 0.1 * dates:
        whole = [at for at in whole if disorder[at] == min(disorder.values())]
    whole = [at for at in whole if at < len(ways) - unusual] or whole
    return list({ways[at].tobytes(): ways[at] for at in whole}.values())


def _is_season(cell: str) -> bool:
    found = _SEASON.fullmatch(cell)
    return found is not None and (int(found[1]) + 1) % 100 == int(found[2])


def _unpacked(cell: str) -> str:
    """`20240115120000`, or any start of it, as a date with its punctuation."""
    if not (found := _PACKED.fullmatch(cell)):
        return cell
    day = "-".join(filter(None, found.groups()[:3]))
    return f"{day} {':'.join(found.groups('00')[3:])}" if found[4] else day


def _year_first(cell: str, order: str) -> str:
    """A date like `01/02/24` with its numbers in this order, written so as to leave no doubt."""
    if not (found := _THREE_NUMBERS.fullmatch(cell)):
        return cell
    part = dict(zip(order, found.group(1, 3, 4), strict=True))
    if len(part["y"]) < 2 or len(part["d"]) > 2:
        return ""
    year = part["y"] if len(part["y"]) == 4 else _past(2000 + int(part["y"]))
    return f"{year}-{part['m']:0>2}-{part['d']:0>2}{found[5]}"


def _past(year: int) -> int:
    """The year that two digits stand for, in a record of matches that have been played."""
    return year - 100 if year > datetime.now(UTC).year + 1 else year


def _counted(cells: Sequence[str], *, doubtful: bool) -> Floats:
    """Numbers of days, as a spreadsheet keeps dates, or Unix times in any usual unit."""
    try:
        counts = np.array(cells, dtype=float)
    except ValueError:
        counts = np.array([cell if _NUMBER.fullmatch(cell) else "nan" for cell in cells], float)
    counts[np.isinf(counts)] = np.nan
    low, middle = np.nanquantile(counts, [0, 0.5])
    if middle >= 1e8:
        thousands = max(0, int(np.log10(middle) - 7.7) // 3)  # as in milliseconds
        return np.asarray(counts / 1000.0**thousands / _DAY)
    is_day = middle < 1e5 and (low > _SPREADSHEET_EPOCH or not doubtful)
    return np.asarray(counts - (_SPREADSHEET_EPOCH if is_day else np.nan))


def _days(cells: Sequence[str]) -> Floats:
    with suppress(ValueError, TypeError):  # all in ISO 8601 and without a zone, at speed
        since = map(operator.sub, map(datetime.fromisoformat, cells), repeat(_EPOCH))
        return np.asarray(np.fromiter(map(timedelta.total_seconds, since), float) / _DAY)
    return np.asarray(np.fromiter(map(_seconds, cells), float, len(cells)) / _DAY)


def _seconds(cell: str) -> float:
    """dateutil is too slow for a million cells, so it is spared ISO 8601 and the minutes."""
    past_the_hour = 0.0
    try:
        moment: datetime | None = datetime.fromisoformat(cell)
    except ValueError:
        if clock := _PAST_THE_HOUR.search(cell):
            past_the_hour = 60 * int(clock[1]) + float(clock[2] or 0)
        moment = _parsed(_PAST_THE_HOUR.sub(":00", cell, count=1))
    if moment is None:
        return np.nan
    return (moment - (_UTC_EPOCH if moment.tzinfo else _EPOCH)).total_seconds() + past_the_hour


@lru_cache(maxsize=4096)
def _parsed(cell: str) -> datetime | None:
    from dateutil.parser import parse

    try:
        # A zone's name, such as CST, stands for several offsets, so only offsets count.
        moment: datetime = parse(cell[:80], default=_NO_YEAR, tzinfos=lambda _, offset: offset)
        moment.utcoffset()  # refuses an offset of a day or more
        year = moment.year if str(moment.year) in cell else _past(moment.year)
        return None if year == _NO_YEAR.year else moment.replace(year=year)
    except (ValueError, ArithmeticError):
        return None
