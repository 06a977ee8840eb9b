"""What is ranked: each match is a list of sides with their places, and a side a set of entrants."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, quoted
from sparring.formats.contents import Contents, Names, dimensions, listed
from sparring.formats.matches.context import days_of, groups_of
from sparring.formats.matches.log import TEAMMATES, Log, by_share, by_sign
from sparring.formats.matches.means import fixtures_note, spelt_alike
from sparring.formats.matches.results import is_paragraph
from sparring.formats.matches.roles import EXAMPLES
from sparring.formats.matches.scores import shares_of
from sparring.formats.matches.vocabulary import HOME, WHITE, words
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.tables.mirror import Kind, cells_of, kind_of, wins_log
from sparring.formats.tables.names import abbreviated_order

MOST_ENTRANTS = 3000
_FEWEST_STRANGERS = 8  # fewer entrants may well have played once each


class Races(NamedTuple):
    """Matches with the same number of sides, over two. Both have the shape (matches, sides)."""

    sides: Ints
    """From the first to the last."""

    places: Ints
    """How many sides did better, so that tied sides have the same."""


@dataclass(frozen=True)
class Record:
    """Rows of two sides, and races. An array by match has the rows first and then the races."""

    names: Names
    pairings: Ints
    """Shape (rows, 2): the side in the first seat and in the second."""

    outcomes: Floats
    """Shape (rows, 3): the first side's wins, draws and losses."""

    seat: str | None = None
    """What the first seat is called, if it may be an advantage."""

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

    days: Floats | None = None
    """By match. NaN is an unknown day."""

    groups: Ints | None = None
    """By match. Matches with the same number are not independent."""

    @property
    def head_to_head(self) -> bool:
        """Whether every match is between two single entrants."""
        return self.teams is None and not self.races


def record_of(parts: Sequence[Contents | Log], options: RankOptions, games: int | None) -> Record:
    """All the parts' results together. `games` is the number behind each rate, if known."""
    logs = [_with_outcomes(part, options) for part in parts]
    source = " and ".join(log.source for log in logs[:3]) + " and the others" * (len(logs) > 3)
    counted = _are_counted(logs, source, games)
    sides = {
        name: at for at, name in enumerate(dict.fromkeys(n for log in logs for n in log.names[0]))
    }
    members = [side.split(TEAMMATES) for side in sides]
    number = {
        name: at for at, name in enumerate(dict.fromkeys(n for each in members for n in each))
    }
    names, teams = tuple(number), [[number[name] for name in each] for each in members]
    seats = [np.array([*(sides[name] for name in log.names[0]), -1])[log.profiles] for log in logs]
    _check_sense(logs, source, names, teams, seats)
    pairings, outcomes, evenness, races, order = _by_size(logs, seats, games or 1)
    if not races and not np.any(pairings[:, 0] != pairings[:, 1]):
        raise InputError(f"{source} has no match between two entrants. Add some.")
    days = days_of(logs, needed=options.dated)
    grouping = groups_of(logs, None if races else np.vstack([each[:, :2] for each in seats]))
    if options.group not in (None, "none") and not grouping:
        raise InputError(f"{source} has no column {quoted(options.group)}. Leave out --group.")
    seated = options.layout != "symmetric-log" and all(log.seated and log.counted for log in logs)
    readings = list(dict.fromkeys(map(_reading, logs)))
    reading = "; and ".join(readings[:5]) + "; and more" * (len(readings) > 5)
    if has_teams := any(len(team) > 1 for team in teams):
        reading += "; a team is as strong as the sum of its members"
    if grouping:
        reading += f"; the intervals allow for {grouping[1]}"
    if alike := spelt_alike([names]):
        reading += f"; {listed(alike)} are two entrants unless you spell them alike"
    return Record(
        names,
        pairings,
        outcomes,
        _seat(logs[0], pairings, outcomes, has_teams) if seated else None,
        counted,
        all(log.summed for log in logs),
        sum(log.fixtures for log in logs),
        reading,
        teams if has_teams else None,
        races,
        evenness,
        None if days is None else days[order],
        grouping[0][order] if grouping else None,
    )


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
    logs: Sequence[Log], source: str, names: Names, teams: list[list[int]], seats: list[Ints]
) -> None:
    """Refuse a guessed reading whose entrants look like something else, and too many entrants."""
    guess = next((log.guess for log in logs if log.guess), None)
    taken = np.bincount(np.concatenate([each[each >= 0] for each in seats]), minlength=len(teams))
    played = np.bincount(np.concatenate(teams), np.repeat(taken, [len(team) for team in teams]))
    fault = None
    if guess and 2 * sum(map(is_paragraph, names)) > len(names):
        fault = "the names are paragraphs"
    elif guess and len(names) == len(teams) > 4 and _are_couples(seats, len(names)):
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


def _are_couples(seats: list[Ints], entrants: int) -> bool:
    if any(each.shape[1] > 2 for each in seats):
        return False
    first, second = np.vstack(seats).T
    rival = np.zeros(entrants, dtype=int)
    rival[first], rival[second] = second, first
    return bool(np.all((rival[first] == second) & (rival[second] == first)))


def _by_size(
    logs: Sequence[Log], seats: list[Ints], games: int
) -> tuple[Ints, Floats, Floats, list[Races], Ints]:
    """The pairings, their outcomes and evenness, the races, and which of the logs' rows each is."""
    sizes: dict[int, list[tuple[Ints, Floats, Ints]]] = {2: []}
    evenness, start = [], 0
    for log, sides in zip(logs, seats, strict=True):
        count = np.sum(sides >= 0, axis=1)
        for size in np.flatnonzero(np.bincount(count)).tolist():
            rows = np.flatnonzero(count == size)
            ends = _counts(log, games) if log.places is None else log.places[rows, :size]
            if size == 2:
                ends = ends if log.places is None else by_sign(ends[:, 1] - ends[:, 0])
                rows, ends = rows[ends.any(axis=1)], ends[ends.any(axis=1)]
                shared = (ends @ [1, 0.5, 0]) * (ends @ [0, 0.5, 1]) / ends.sum(axis=1)
                evenness.append(ends[:, 1] / 4 if log.summed else shared)
            sizes.setdefault(size, []).append((sides[rows, :size], ends, start + rows))
        start += len(sides)
    sizes[2].append((np.zeros((0, 2), dtype=int), np.zeros((0, 3)), np.zeros(0, dtype=int)))
    duels, *others = (
        [np.concatenate(each) for each in zip(*sizes[size], strict=True)] for size in sorted(sizes)
    )
    races = [races_of(sides, places) for sides, places, _ in others]
    order = np.concatenate([rows for _, _, rows in (duels, *others)])
    return duels[0], duels[1], np.concatenate([*evenness, []]), races, order


def races_of(sides: Ints, places: Floats) -> Races:
    """The races in which these sides, in any order, had these places. Lowest is best."""
    order = np.argsort(places, axis=1, kind="stable")
    ordered = np.take_along_axis(places, order, axis=1)
    starts = np.insert(ordered[:, 1:] > ordered[:, :-1], 0, True, axis=1)
    better = np.maximum.accumulate(starts * np.arange(sides.shape[1]), axis=1)
    return Races(np.take_along_axis(sides, order, axis=1), better)


def _seat(log: Log, pairings: Ints, outcomes: Floats, teams: bool) -> str | None:
    """The first seat's name, unless something else would pass for its advantage."""
    title = log.roles[0] if log.roles else "first"
    if words(title) & (HOME | WHITE):
        return title
    if not (outcomes[:, 0].any() and outcomes[:, 2].any()):
        return None  # the winner decides who is listed first
    if teams:
        return title
    met = np.zeros((pairings.max() + 1,) * 2, dtype=bool)
    met[*pairings.T] = True
    changed = np.triu(met & met.T, 1).any()
    return title if changed else None  # with no change of seats, a cycle looks the same


def _reading(log: Log) -> str:
    notes = "; ".join((*log.notes, *fixtures_note(log.fixtures)))
    return f"{'a table' if log.summed else 'a log'} {log.origin}" + f" ({notes})" * bool(notes)


def _counts(log: Log, games: int) -> Floats:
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
    if log.outcomes is None or options.payoff in ("margin", "score"):
        raise InputError(
            f"{log.source}: a ranking needs to know who won each match of two, and "
            + (
                "it has payoffs that do not say. Give a result or both scores with --columns."
                if log.outcomes is None
                else f"takes no account of scores. Leave out --payoff {options.payoff}."
            )
        )
    return log.over_all_names()


def _chart_log(chart: Contents, options: ReadOptions) -> Log:
    """The results in a table of the row's payoff against the column."""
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
