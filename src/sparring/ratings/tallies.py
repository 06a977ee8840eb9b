"""What the record says before any model: who met whom, and who won."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError
from sparring.formats.matches.record import Record
from sparring.ratings.information import between, by_order
from sparring.ratings.likelihood import members_of, races_at_once

MOST_PAIRS = 10_000_000


class Tallies(NamedTuple):
    """Square tables, for each row's entrant against each column's, over all seatings."""

    games: csr_array
    points: csr_array
    """1 for each finish ahead, and a half for each tie."""


def tallies_of(record: Record, weights: Floats) -> Tallies:
    members, start = members_of(record), len(record.pairings)
    if math.comb(len(record.names), 2) > MOST_PAIRS:
        _check_pairs(record, members)
    won = weights[:start] * record.points
    lost = weights[:start] * (record.outcomes @ np.ones(3) - record.points)
    first, second = (by_pairing(record.pairings, each, members.shape[0]) for each in (won, lost))
    points = first + second.T if record.teams is None else members.T @ (first + second.T) @ members
    for races in record.races:
        step, own = races_at_once(record, races), weights[start : start + len(races.sides), None]
        for rows in (slice(at, at + step) for at in range(0, len(own), step)):
            blocks = by_order(races.places[rows], own[rows], own[rows] / 2)
            seats = np.arange(blocks.shape[1])
            blocks[:, seats, seats] = 0
            points = points + between(members[races.sides[rows].ravel()], blocks)
        start += len(own)
    points = csr_array(points) - diags_array(points.diagonal())
    return Tallies((points + points.T).maximum(0), points)


def by_pairing(pairings: Ints, values: Floats, size: int) -> csr_array:
    """The sums of the values, as a square table."""
    table = coo_array((values, tuple(pairings.T)), (size, size))
    return csr_array(table.toarray() if size**2 < len(values) else table)  # which spares a sort


def _check_pairs(record: Record, members: csr_array) -> None:
    sizes, tables = members.sum(axis=1), (record.pairings, *(races.sides for races in record.races))
    in_matches = np.concatenate([sizes[sides].sum(axis=1) for sides in tables])
    pairs = int(in_matches @ (in_matches - 1)) // 2
    if pairs > MOST_PAIRS:
        raise InputError(
            f"The record's matches bring together up to {pairs:,} pairs of entrants, and the limit "
            f"is {MOST_PAIRS:,}. Rank fewer entrants, such as those who played most."
        )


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
