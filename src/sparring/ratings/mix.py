"""The best mix of entrants: Nash averaging (Balduzzi and others, 2018), and how sure it is."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import RunError
from sparring.core.system.activity import report
from sparring.core.table import PayoffTable
from sparring.ratings.pairs import Pairs, edges_of
from sparring.ratings.uncertainty import Uncertainty
from sparring.solvers.maxent import MaxEnt
from sparring.solvers.numerical.minimax import minimax

_BATCH = 50  # entrants that join the restricted game at a time
_TIE = 1e-6
_CELLS_RESAMPLED = 20_000_000
_MOST_DRAWN_WHOLE = 632  # entrants, beyond which only the contenders' rows are drawn

Rows: TypeAlias = Callable[[Ints], Floats]
"""The edges of some entrants against all."""


def nash_mix(rows: Rows, ratings: Floats) -> Floats:
    """The equilibrium of most entropy among distinct entrants. Copies share one's weight."""
    return _among_contenders(lambda some: rows(some).round(9) + 0.0, ratings, _most_entropic)


def support_probabilities(pairs: Pairs, uncertainty: Uncertainty, seed: int) -> Floats:
    """How often each entrant is in the equilibrium of tables drawn from the posterior."""
    rng, fit, size = np.random.default_rng(seed), pairs.fit, pairs.fit.size
    resamples = int(np.clip(_CELLS_RESAMPLED // size**2, 50, 1000))
    errors, everyone = uncertainty.sampler(rng), np.arange(size)
    whole = _doubt(pairs, everyone) if size <= _MOST_DRAWN_WHOLE else None

    def drawn(ratings: Floats, rows: Ints) -> Floats:
        fixed, kept, spread = whole or _doubt(pairs, rows)
        noise = spread * rng.standard_normal(spread.shape, dtype=np.float32)
        return fixed + kept * edges_of(fit, ratings, rows) + noise

    inside = np.zeros(size)
    for done in range(resamples):
        ratings = _single(fit.ratings + errors())
        rows: Rows = partial(drawn, ratings)
        if whole:
            table = _antisymmetric(rows(everyone))
            rows, ratings = table.__getitem__, table.sum(axis=1)
        inside += _among_contenders(rows, ratings, _any_equilibrium) > _TIE
        report("Resampling", done + 1, resamples)
    return inside / resamples


def _doubt(pairs: Pairs, rows: Ints) -> list[Floats]:
    """The part of each edge that is not the ratings', their weight in it, and its own error."""
    fit, games, edges = pairs.fit, pairs.games[rows].toarray(), pairs.edges(rows)
    kept = 1 - pairs.trust(games)
    games += min(pairs.prior_games, 1e12) + 1
    # An imagined draw keeps a clean sweep from looking certain.
    variances = pairs.dispersion * fit.noise(edges * (games - 1) / games) / games
    fixed = edges - kept * edges_of(fit, fit.ratings, rows)
    return [*map(_single, (fixed, kept, np.sqrt(variances)))]


def _antisymmetric(edges: Floats) -> Floats:
    """Each pair has a draw in both of its rows, and the earlier row decides."""
    upper = np.triu(edges, 1)
    return upper - upper.T


def _single(values: Floats) -> Floats:
    """Single precision halves the time of resampling, and its rounding is far below the noise."""
    return np.asarray(values, dtype=np.float32)


def _among_contenders(
    rows: Rows, ratings: Floats, solve: Callable[[Floats, Ints], Floats]
) -> Floats:
    """Solve among a few entrants, and let in the others until all of those lose to the mix."""
    inside = np.argsort(-ratings)[:_BATCH]
    edges = rows(inside)
    while True:
        weights = np.zeros(len(ratings))
        weights[inside] = solve(edges, inside)
        earned = -weights[inside] @ edges
        earned[inside] = -np.inf
        if earned.max() < -_TIE:
            return weights
        joining = np.argsort(-earned)[: min(max(_BATCH, len(inside)), len(earned) - len(inside))]
        inside, edges = np.append(inside, joining), np.vstack([edges, rows(joining)])


def _most_entropic(edges: Floats, inside: Ints) -> Floats:
    sets: dict[bytes, int] = {}
    set_of = np.array([sets.setdefault(row.tobytes(), len(sets)) for row in edges])
    _, firsts, copies = np.unique(set_of, return_index=True, return_counts=True)
    solution = MaxEnt()(PayoffTable(edges[np.ix_(firsts, inside[firsts])]))
    if not solution.converged:
        raise RunError("The search for the best mix did not converge. Try with fewer entrants.")
    return np.asarray((solution.mixtures[0] / copies)[set_of])


def _any_equilibrium(edges: Floats, inside: Ints) -> Floats:
    among = _antisymmetric(edges[:, inside].astype(float))
    return minimax(0.5 + among / (2 * np.abs(among).max() or 1)).row
