"""The ways in which interchangeable players can divide among strategies, and how likely each is."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, pairwise

import numpy as np

from sparring.core.arrays import Floats, Ints

_LOG_OF_ZERO = -1e12  # finite, so that a count of zero cancels it


def count_divisions(players: int, strategies: int) -> int:
    """The number of ways to divide the players among the strategies."""
    return math.comb(players + strategies - 1, players)


def each_division(players: int, strategies: int) -> Iterator[tuple[int, ...]]:
    """Every vector of strategy counts, one at a time (by stars and bars)."""
    places = players + strategies - 1
    for bars in combinations(range(places), strategies - 1):
        yield tuple(right - left - 1 for left, right in pairwise((-1, *bars, places)))


def rank(counts: Ints) -> Ints:
    """For each row of counts, its place in `divisions` (by the combinatorial number system)."""
    running = np.cumsum(counts[..., :-1], axis=-1)
    bars = running.shape[-1]
    places: Ints = _binomials(int(running.max(initial=0)), bars)[running, np.arange(bars)]
    return np.asarray(places.sum(axis=-1))


@lru_cache(maxsize=256)
def divisions(players: int, strategies: int) -> Ints:
    """Every vector of strategy counts, of shape (divisions, strategies), in order of rank."""
    counts = np.array(list(each_division(players, strategies)), dtype=np.int64)
    ordered = counts[np.argsort(rank(counts))]
    ordered.flags.writeable = False
    return ordered


def division_probabilities(players: int, mixture: Floats) -> Floats:
    """The probability of each of the `divisions` when every player draws from `mixture`.

    It is a polynomial, and stays one just outside the simplex, where Newton's method may step.
    """
    if players == 1:
        return mixture[::-1]
    counts, log_orderings = _multinomial(players, len(mixture))
    logs = np.full(len(mixture), _LOG_OF_ZERO)
    np.log(np.abs(mixture), out=logs, where=mixture != 0)
    sizes: Floats = np.exp(log_orderings + counts @ logs)
    return sizes if mixture.min() >= 0 else sizes * (-1.0) ** (counts @ (mixture < 0))


def division_jacobian(players: int, mixture: Floats) -> Floats:
    """The derivative of `division_probabilities` by the mixture: shape (divisions, strategies)."""
    strategies = len(mixture)
    slopes = np.zeros((count_divisions(players, strategies), strategies))
    if players:
        others = division_probabilities(players - 1, mixture)[:, None]
        slopes[_with_one_more(players - 1, strategies), np.arange(strategies)] = players * others
    return slopes


@lru_cache(maxsize=256)
def _binomials(players: int, bars: int) -> Ints:
    rows = [[math.comb(n + bar, bar + 1) for bar in range(bars)] for n in range(players + 1)]
    return np.array(rows, dtype=np.int64)


@lru_cache(maxsize=256)
def _multinomial(players: int, strategies: int) -> tuple[Floats, Floats]:
    counts = divisions(players, strategies)
    log_factorials = np.array([math.lgamma(n + 1) for n in range(players + 1)])
    return counts.astype(float), log_factorials[players] - log_factorials[counts].sum(axis=1)


@lru_cache(maxsize=256)
def _with_one_more(players: int, strategies: int) -> Ints:
    """For each division and strategy, the rank after one more player takes that strategy."""
    counts = divisions(players, strategies)
    return np.stack([rank(counts + step) for step in np.eye(strategies, dtype=np.int64)], axis=1)
