"""What is ranked: counts of wins, draws and losses for each pair of entrants."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError
from sparring.formats.contents import Contents, Names, dimensions, listed
from sparring.formats.matches.log import Log, by_share
from sparring.formats.matches.means import fixtures_note, spelt_alike
from sparring.formats.matches.scores import shares_of
from sparring.formats.matches.vocabulary import HOME, WHITE, words
from sparring.formats.options import ReadOptions
from sparring.formats.tables.mirror import Kind, cells_of, kind_of, wins_log
from sparring.formats.tables.names import abbreviated_order

MOST_ENTRANTS = 3000


@dataclass(frozen=True)
class Record:
    """Results by pairing. The same two entrants in the other seats are another pairing."""

    names: Names
    pairings: Ints
    """Shape (pairings, 2): the entrant in the first seat and in the second."""

    outcomes: Floats
    """Shape (pairings, 3): the first entrant's wins, draws and losses."""

    seat: str | None = None
    """What the first seat is called, if it may be an advantage."""

    counted: bool = True
    """Whether the outcomes count matches, and are not just rates."""

    summed: bool = False
    """Whether the record came as a chart, and not match by match."""

    fixtures: int = 0
    reading: str = ""


def record_of(parts: Sequence[Contents | Log], options: ReadOptions, games: int | None) -> Record:
    """All the parts' results together. `games` is the number behind each rate, if known."""
    logs = [_with_outcomes(part, options) for part in parts]
    source = " and ".join(log.source for log in logs)
    if games is not None and all(log.counted for log in logs):
        raise InputError(f"{source} says how many matches were played. Leave out --games.")
    counted = [log.counted or games is not None for log in logs]
    if len(set(counted)) > 1:
        raise InputError(
            f"{logs[counted.index(False)].source} has rates, which cannot be added to counts of "
            "matches. Say with --games how many matches each pair played."
        )
    names = tuple(dict.fromkeys(name for log in logs for name in log.names[0]))
    if not 2 <= len(names) <= MOST_ENTRANTS:
        raise InputError(
            f"{source} has {len(names):,} distinct name{'s' * (len(names) > 1)}, and from 2 to "
            f"{MOST_ENTRANTS:,} entrants can be ranked. Check the columns, or keep fewer entrants."
        )
    number = {name: index for index, name in enumerate(names)}
    profiles = np.vstack(
        [np.array([number[n] for n in log.names[0]])[log.profiles] for log in logs]
    )
    outcomes = np.vstack([_counts(log, games or 1) for log in logs])
    pairings, sums = summed(profiles, outcomes, len(names))
    if not np.any(pairings[:, 0] != pairings[:, 1]):
        raise InputError(f"{source} has no match between two entrants. Add some.")
    seated = options.layout != "symmetric-log" and all(log.seated and log.counted for log in logs)
    reading = "; and ".join(dict.fromkeys(map(_reading, logs)))
    if alike := spelt_alike([names]):
        reading += f"; {listed(alike)} are two entrants unless you spell them alike"
    return Record(
        names,
        pairings,
        sums,
        _seat(logs[0], pairings) if seated else None,
        counted[0],
        all(log.summed for log in logs),
        sum(log.fixtures for log in logs),
        reading,
    )


def summed(profiles: Ints, outcomes: Floats, entrants: int) -> tuple[Ints, Floats]:
    """The pairings that were played, and the sum of each one's outcomes."""
    cells = profiles[:, 0] * entrants + profiles[:, 1]
    played = np.flatnonzero(np.bincount(cells, outcomes @ np.ones(3)))
    sums = np.column_stack([np.bincount(cells, own)[played] for own in outcomes.T])
    return np.column_stack(np.divmod(played, entrants)), sums.astype(float)


def _seat(log: Log, pairings: Ints) -> str | None:
    """The first seat's name. If no pair ever changed seats, a cycle would pass for an advantage."""
    title = log.roles[0] if log.roles else "first"
    changed = len(np.unique(np.sort(pairings) @ [MOST_ENTRANTS, 1])) < len(pairings)
    return title if changed or words(title) & (HOME | WHITE) else None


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
