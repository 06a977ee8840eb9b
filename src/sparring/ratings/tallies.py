"""What the record says before any model: who met whom, and who won."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from sparring.core.arrays import Floats, Ints
from sparring.formats.matches.record import Record
from sparring.ratings.likelihood import members_of


class Tallies(NamedTuple):
    """Square tables, for each row's entrant against each column's, over all seatings."""

    games: Floats
    points: Floats
    """1 for each finish ahead, and a half for each tie."""


def tallies_of(record: Record, weights: Floats) -> Tallies:
    members, size = members_of(record), len(record.names)
    points = np.zeros((size, size))
    for ahead, behind, won in _comparisons(record, weights):
        by_side = coo_array((won, (ahead, behind)), (members.shape[0],) * 2)
        points += (by_side if record.teams is None else members.T @ by_side @ members).toarray()
    np.fill_diagonal(points, 0)
    return Tallies((points + points.T).clip(0), points)


def _comparisons(record: Record, weights: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Pairs of sides, and the points that the first took from the second."""
    (first, second), start = record.pairings.T, len(record.pairings)
    yield first, second, weights[:start] * record.points
    yield second, first, weights[:start] * (record.outcomes @ np.ones(3) - record.points)
    for sides, places, *_ in record.races:
        step = max(1, 4_000_000 // sides.shape[1] ** 2)
        for rows in (slice(at, at + step) for at in range(0, len(sides), step)):
            shares = (1 + np.sign(places[rows, None] - places[rows, :, None])) / 2
            ahead, behind = np.broadcast_arrays(sides[rows, :, None], sides[rows, None])
            won = shares * weights[start : start + len(sides)][rows, None, None]
            won[:, *np.diag_indices(sides.shape[1])] = 0
            yield ahead.ravel(), behind.ravel(), won.ravel()
        start += len(sides)


def appearances(record: Record) -> tuple[csr_array, Floats]:
    """How often each entrant played in each match or row, and each entrant's points in all.

    A match is worth one point, which the sides that come first share, or else its amounts.
    """
    members, rows = members_of(record), len(record.pairings)
    sides, matches = [record.pairings.ravel()], [np.repeat(np.arange(rows), 2)]
    games = [np.repeat(record.outcomes @ np.ones(3), 2)]
    points = [(record.outcomes @ [[1, 0], [0.5, 0.5], [0, 1]]).ravel()]
    if record.amounts is not None:
        points = [games[0] * np.outer(record.amounts, [1, -1]).ravel()]
    for races in record.races:
        won = races.places == 0
        sides.append(races.sides.ravel())
        matches.append(np.repeat(rows + np.arange(len(won)), won.shape[1]))
        games.append(np.ones(won.size))
        shares = won / won.sum(axis=1, keepdims=True)
        points.append((shares if races.amounts is None else races.amounts).ravel())
        rows += len(won)
    side, count = np.concatenate(sides), members.shape[0]
    played = csr_array((np.concatenate(games), (np.concatenate(matches), side)), (rows, count))
    return played @ members, members.T @ np.bincount(side, np.concatenate(points), count)
