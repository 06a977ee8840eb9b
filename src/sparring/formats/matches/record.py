"""What is ranked: each match is a list of sides with their places, and a side a set of entrants."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, Names, dimensions, listed
from sparring.formats.matches.columns import Column
from sparring.formats.matches.context import NO_GROUPS, Dates, dates_of, groups_of
from sparring.formats.matches.lists import TEAMMATES
from sparring.formats.matches.log import Log, are_amounts, by_share, by_sign, shares_of
from sparring.formats.matches.means import AMOUNTS, fixtures_note, spelt_alike
from sparring.formats.matches.roles import EXAMPLES
from sparring.formats.matches.seats import MOST_SEATS, NO_SEAT, MatchSeats, in_listed_order
from sparring.formats.matches.vocabulary import is_paragraph
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.tables.chart import Kind, cells_of, kind_of, wins_log
from sparring.formats.tables.square import abbreviated_order

MOST_ENTRANTS = 100_000
_SORTED = 0.7  # of races that end in the order of their seats, beyond which that is no advantage
_FEWEST_STRANGERS = 8  # fewer entrants may well have played once each


class Races(NamedTuple):
    """Matches with the same number of sides, over two. All have the shape (matches, sides)."""

    sides: Ints
    """From the first to the last."""

    places: Ints
    """How many sides did better, so that tied sides have the same."""

    seats: Ints | None = None
    amounts: Floats | None = None


@dataclass(frozen=True)
class Record:
    """Rows of two sides, and races. An array by match has the rows first and then the races."""

    names: Names
    pairings: Ints
    """Shape (rows, 2): the side in the first seat and in the second."""

    outcomes: Floats
    """Shape (rows, 3): the first side's wins, draws and losses."""

    seats: Names = ()
    """What the seats are called, if they may be an advantage."""

    counted: bool = True
    """Whether the outcomes count matches, and are not just rates."""

    summed: bool = False
    """Whether the record came as a chart, and not match by match."""

    fixtures: int = 0
    reading: str = ""
    teams: Sequence[Sequence[int]] | None = None
    """Each side's entrants. Without teams, a side has the number of its one entrant."""

    races: Sequence[Races] = ()
    evenness: Floats | None = None
    """By row, the sum of y (1 - y) over its results y, if some are no win, draw or loss."""

    dates: Dates = field(default_factory=Dates)
    """By match."""

    groups: Ints | None = None
    """By match. Matches with the same number are not independent."""

    seating: Ints | None = None
    """Shape (rows, 2): each side's seat. By default the sides sit as they are listed."""

    amounts: Floats | None = None
    """By row, what the first side won from the second, if the record goes by amounts."""

    @property
    def days(self) -> Floats | None:
        """By match, if they are known beyond doubt. NaN is an unknown day."""
        return self.dates.readings[0] if len(self.dates.readings) == 1 else None

    @cached_property
    def unit(self) -> float | None:
        """The amount that a logit stands for, so that a match tells as much as an even game."""
        if self.amounts is None:
            return None
        tables = [self.amounts[:, None], *(races.amounts for races in self.races)]
        squares = [np.mean(each**2, axis=1) for each in tables if each is not None]
        return float(np.sqrt(np.concatenate(squares).mean())) / 2 or 1.0

    @cached_property
    def points(self) -> Floats:
        """By row, the first side's points. Amounts count as shares of a point, in proportion."""
        if self.amounts is None or self.unit is None:
            return np.asarray(self.outcomes @ [1, 0.5, 0])
        return np.asarray(self.outcomes.sum(axis=1) * (0.5 + self.amounts / self.unit / 4))

    @property
    def head_to_head(self) -> bool:
        """Whether every match is between two single entrants."""
        return self.teams is None and not self.races


def record_of(parts: Sequence[Contents | Log], options: RankOptions, games: int | None) -> Record:
    """All the parts' results together. `games` is the number behind each rate, if known."""
    logs = [_with_outcomes(part, options) for part in parts]
    source = " and ".join(log.source for log in logs[:3]) + " and the others" * (len(logs) > 3)
    counted = _are_counted(logs, source, games)
    number = {
        side: at for at, side in enumerate(dict.fromkeys(n for log in logs for n in log.names[0]))
    }
    sides = _stacked(
        [np.array([*map(number.get, log.names[0]), -1])[log.profiles] for log in logs], -1
    )
    members = Column.of("", (name for side in number for name in side.split(TEAMMATES)))
    ends = np.cumsum([side.count(TEAMMATES) + 1 for side in number])
    names, teams = (
        tuple(members.cells),
        [each.tolist() for each in np.split(members.rows, ends[:-1])],
    )
    _check_sense(logs, source, names, teams, sides)

    outcomes = np.vstack([_outcomes(log, games or 1) for log in logs])
    summed = np.repeat([log.summed for log in logs], [len(log.profiles) for log in logs])
    seats = None if options.layout == "symmetric-log" else _seats(logs)
    amounts, sizes = _amounts(logs, options.payoff), np.count_nonzero(sides >= 0, axis=1)
    duels = np.flatnonzero((sizes == 2) & outcomes.any(axis=1))
    races, order = [], [duels]
    places = _stacked([log.profiles if log.places is None else log.places for log in logs], -1)
    for size in np.unique(sizes[sizes > 2]).tolist():
        order.append(np.flatnonzero(sizes == size))
        at = np.s_[order[-1], :size]
        own = None if amounts is None else amounts[at]
        races.append(races_of(sides[at], places[at], seats.taken[at] if seats else None, own))
    if not races and not np.any(sides[duels, 0] != sides[duels, 1]):
        raise InputError(f"{source} has no match between two entrants. Add some.")

    dates, rows = dates_of(logs, needed=options.dated), np.concatenate(order)
    groups = groups_of(logs, None if races else sides)
    if options.group not in (None, NO_GROUPS) and not groups:
        raise InputError(f"{source} has no column {quoted(options.group)}. Leave out --group.")
    has_teams, alike = len(members.rows) > len(teams), spelt_alike([names])
    readings = list(dict.fromkeys(map(_reading, logs)))
    remarks = (
        "; and ".join(readings[:5]) + "; and more" * (len(readings) > 5),
        has_teams and "a team is as strong as the sum of its members",
        amounts is not None and AMOUNTS,
        dates.doubt and "the dates can be read in two ways, and are not used",
        groups and f"the intervals allow for {groups[1]}",
        alike and f"{listed(alike)} are two entrants unless you spell them alike",
    )
    outcomes = outcomes[duels]
    shared = (outcomes @ [1, 0.5, 0]) * (outcomes @ [0, 0.5, 1]) / (outcomes @ np.ones(3))
    record = Record(
        names,
        sides[duels, :2],
        outcomes,
        seats=seats.names if seats else (),
        counted=counted,
        summed=bool(summed.all()),
        fixtures=sum(log.fixtures for log in logs),
        reading="; ".join(remark for remark in remarks if remark),
        teams=teams if has_teams else None,
        races=races,
        evenness=np.where(summed[duels], outcomes[:, 1] / 4, shared),
        dates=dates._replace(readings=[days[rows] for days in dates.readings]),
        groups=groups[0][rows] if groups else None,
        seating=seats.taken[duels, :2] if seats else None,
        amounts=None if amounts is None else amounts[duels, 0],
    )
    shown = seats and _shows_seats(record, doubtful=seats.doubtful)
    return record if shown else replace(record, seats=())


def _are_counted(logs: Sequence[Log], source: str, games: int | None) -> bool:
    if games is not None and all(log.counted for log in logs):
        raise InputError(f"{source} says how many matches were played. Leave out --games.")
    counted = [log.counted or games is not None for log in logs]
    if len(set(counted)) > 1:
        raise InputError(
            f"{logs[counted.index(False)].source} has rates, which cannot be added to counts of "
            "matches. Say with --games how many matches each pair played."
        )
    return counted[0]


def _check_sense(
    logs: Sequence[Log], source: str, names: Names, teams: list[list[int]], sides: Ints
) -> None:
    """Refuse a guessed reading whose entrants look like something else, and too many entrants."""
    guess = next((log.guess for log in logs if log.guess), None)
    taken = np.bincount(sides[sides >= 0], minlength=len(teams))
    played = np.bincount(np.concatenate(teams), np.repeat(taken, [len(team) for team in teams]))
    fault = None
    if guess and 2 * sum(map(is_paragraph, names)) > len(names):
        fault = "the names are paragraphs"
    elif guess and len(names) == len(teams) > 4 and _are_couples(sides, len(names)):
        fault = "each entrant meets only one other"
    elif guess and len(names) >= _FEWEST_STRANGERS and 2 * np.sum(played == 1) > len(names):
        fault = None if any(log.summed for log in logs) else "most entrants appear only once"
    if fault:
        raise InputError(
            f"{source} seems to have the entrants {listed(names, 3)}, but then {fault}. If that is "
            f"right, give {guess}. If not, name the right columns in that way. {EXAMPLES}"
        )
    if not 2 <= len(names) <= MOST_ENTRANTS:
        raise InputError(
            f"{source} has {len(names):,} distinct name{'s' * (len(names) > 1)}, and from 2 to "
            f"{MOST_ENTRANTS:,} entrants can be ranked. Check the columns, or keep fewer entrants."
        )


def _are_couples(sides: Ints, entrants: int) -> bool:
    if sides.shape[1] > 2:
        return False
    first, second = sides.T
    rival = np.zeros(entrants, dtype=int)
    rival[first], rival[second] = second, first
    return bool(np.all((rival[first] == second) & (rival[second] == first)))


def races_of(
    sides: Ints, places: Floats | Ints, seats: Ints | None = None, amounts: Floats | None = None
) -> Races:
    """The races in which these sides, in any order, had these places. Lowest is best."""
    order = np.argsort(places, axis=1, kind="stable")
    rows = np.arange(len(order))[:, None]
    ordered = places[rows, order]
    starts = np.insert(ordered[:, 1:] > ordered[:, :-1], 0, True, axis=1)
    better = np.maximum.accumulate(starts * np.arange(sides.shape[1]), axis=1)
    return Races(
        sides[rows, order],
        better,
        None if seats is None else seats[rows, order],
        None if amounts is None else amounts[rows, order],
    )


def _stacked(tables: Sequence[NDArray[Any]], empty: float) -> NDArray[Any]:
    """The tables one above the other, each made as wide as the widest."""
    if len(tables) == 1:
        return tables[0]
    width = max(table.shape[1] for table in tables)
    margins = (((0, 0), (0, width - table.shape[1])) for table in tables)
    return np.vstack([*map(partial(np.pad, constant_values=empty), tables, margins)])


def _amounts(logs: Sequence[Log], payoff: str | None) -> Floats | None:
    """What each side won beyond the mean of its match, if the logs go by amounts."""
    tables = [log.payoffs for log in logs if log.payoffs is not None]
    if not any(log.amounts for log in logs):  # the stakes may vary only from file to file
        own = len(tables) == len(logs) > 1 and not any(log.lone_payoff for log in logs)
        if not (own and payoff is None and are_amounts(_stacked(tables, np.nan))):
            return None
    if len(tables) < len(logs):
        raise InputError(
            f"{next(log.source for log in logs if log.amounts)} has amounts, but "
            f"{next(log.source for log in logs if log.payoffs is None)} says only who won. Give "
            "--payoff outcome to pool them."
        )
    scores = _stacked(tables, np.nan)
    sides = np.sum(~np.isnan(scores), axis=1, keepdims=True)
    by_margin = payoff == "margin" and np.nansum(scores, axis=1).any()  # over the others' mean
    amounts = scores - np.nanmean(scores, axis=1, keepdims=True)
    return np.asarray(amounts * sides / (sides - 1) if by_margin else amounts)


def _seats(logs: Sequence[Log]) -> MatchSeats | None:
    """The seats of all the logs' rows, if every log has some."""
    found = []
    for log in logs:
        if not log.counted or not (log.seats or log.seated):
            return None
        found.append(log.seats or in_listed_order(np.indices(log.profiles.shape)[1], log.roles))
    names, tables = found[0].names, [seats.taken for seats in found]
    if any(len(seats.names) != 2 for seats in found):  # a file may lack some of many seats
        names = tuple(dict.fromkeys(name for seats in found for name in seats.names))
        tables = [np.array([*map(names.index, s.names), NO_SEAT])[s.taken] for s in found]
    if not 1 < len(names) <= MOST_SEATS:
        return None
    return MatchSeats(_stacked(tables, NO_SEAT), names, found[0].doubtful)


def _shows_seats(record: Record, *, doubtful: bool) -> bool:
    """Whether some sides had different seats, and nothing else would pass for their advantage."""
    assert record.seating is not None
    seating, pairings = record.seating, record.pairings
    races = [(each.places, each.seats) for each in record.races if each.seats is not None]
    if not any(np.any(seats != seats[:, :1]) for seats in (seating, *(each[1] for each in races))):
        return False
    if not doubtful:
        return True
    winners = [seating[record.outcomes[:, ::2] > 0]]
    winners += [seats[places[:, 1] > 0, 0] for places, seats in races]
    if not all(any(seat in each for each in winners) for seat in (0, 1)):
        return False  # the winner decides who is listed first
    steps = [np.diff(seats) for _, seats in races]
    for in_order in (np.greater, np.less) if races else ():
        if np.concatenate([in_order(each, 0).all(axis=1) for each in steps]).mean() > _SORTED:
            return False
    if not record.head_to_head:
        return True
    met = np.zeros((pairings.max() + 1,) * 2, dtype=bool)
    met[*np.where(seating[:, :1] > 0, pairings[:, ::-1], pairings).T] = True
    return bool(np.triu(met & met.T, 1).any())  # with no change of seats, a cycle looks the same


def _reading(log: Log) -> str:
    notes = "; ".join((*log.notes, *fixtures_note(log.fixtures)))
    return f"{'a table' if log.summed else 'a log'} {log.origin}" + f" ({notes})" * bool(notes)


def _outcomes(log: Log, games: int) -> Floats:
    """How each row's first side did against its second, in matches."""
    if log.places is not None:
        return by_sign(log.places[:, 1] - log.places[:, 0])
    assert log.outcomes is not None
    if log.counted:
        return log.outcomes
    pairs = np.sort(log.profiles) @ [log.shape[0], 1]
    rows = np.unique(pairs, return_inverse=True)[1]  # a pair's rate may be given from both sides
    return np.asarray(
        log.outcomes * (games / np.bincount(rows, log.outcomes.sum(axis=1)))[rows, None]
    )


def _with_outcomes(part: Contents | Log, options: ReadOptions) -> Log:
    log = part if isinstance(part, Log) else _chart_log(part, options)
    if log.places is not None:
        return log
    if log.outcomes is None or (options.payoff in ("margin", "score") and not log.amounts):
        raise InputError(
            f"{log.source}: a ranking needs to know who won each match of two, and "
            + (
                "it has payoffs that do not say. Give a result or both scores with --columns."
                if log.outcomes is None
                else f"no side wins an amount from another. Leave out --payoff {options.payoff}."
            )
        )
    return log.over_all_names()


def _chart_log(chart: Contents, options: ReadOptions) -> Log:
    """The results in a table of the row's payoff against the column."""
    if chart.by_counts:
        raise _no_chart(chart, "it has payoffs by the counts of players")
    table = chart.payoffs
    if table.ndim == 3 and len(table) == 2 and np.ptp(table.sum(axis=0)) <= 1e-9 * np.ptp(table):
        table = table[0]
    rows, columns = (*chart.strategies, None, None)[:2]
    if table.ndim != 2 or len(table) != len(table.T):
        raise _no_chart(chart, f"its payoffs have the shape {dimensions(table.shape)}")
    if rows and columns and (order := abbreviated_order(rows, columns)):
        table = table[:, order]
    names = rows or columns or tuple(str(index + 1) for index in range(len(table)))
    if len(set(names)) < len(names):
        raise _no_chart(chart, "two of its rows have one name")
    kind = kind_of(table, options.payoff)
    if kind is None:
        raise _no_chart(chart, "opposite cells are not two sides of one result")
    if kind == Kind(None):
        return wins_log(chart.source, names, table).noting(*chart.notes)
    pairings, values = cells_of(table)
    shares, notes = (values / kind.total, ()) if kind.total else shares_of(values)
    origin = f"of each row's payoff against each column, where opposite cells sum to {kind.total:g}"
    log = Log(chart.source, [names, names], pairings, origin, outcomes=by_share(shares.clip(0, 1)))
    return replace(log, seated=False, counted=False, summed=True).noting(*chart.notes, *notes)


def _no_chart(chart: Contents, reason: str) -> InputError:
    return InputError(
        f"{chart.source} is not a chart of entrants against each other: {reason}. Give a square "
        "chart or a log of matches, or use `sparring solve`."
    )
