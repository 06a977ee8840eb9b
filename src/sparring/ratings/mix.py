"""The best mix of entrants: Nash averaging (Balduzzi and others, 2018), and how sure it is."""

from collections.abc import Callable

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import RunError
from sparring.core.system.activity import report
from sparring.core.table import PayoffTable
from sparring.ratings.pairs import Pairs, edges_of
from sparring.solvers.maxent import MaxEnt
from sparring.solvers.numerical.minimax import minimax

_BATCH = 50  # entrants that join the restricted game at a time
_TIE = 1e-6
_CELLS_RESAMPLED = 20_000_000


def nash_mix(edges: Floats) -> Floats:
    """The equilibrium of most entropy among distinct entrants. Copies share one's weight."""
    rows = edges.round(9) + 0.0
    sets: dict[bytes, int] = {}
    set_of = np.array([sets.setdefault(row.tobytes(), len(sets)) for row in rows])
    _, firsts, copies = np.unique(set_of, return_index=True, return_counts=True)
    weights = _among_contenders(rows[np.ix_(firsts, firsts)], _most_entropic)
    return np.asarray((weights / copies)[set_of])


def support_probabilities(pairs: Pairs, covariance: Floats, seed: int) -> Floats:
    """How often each entrant is in the equilibrium of tables drawn from the posterior."""
    rng, fit, size = np.random.default_rng(seed), pairs.fit, len(pairs.games)
    resamples = int(np.clip(_CELLS_RESAMPLED // size**2, 50, 1000))
    root = np.linalg.cholesky(
        covariance + covariance.diagonal().mean() * (1 / size + 1e-9 * np.eye(size))
    )
    trust, edges = pairs.trust(), pairs.edges()
    kept, fitted = 1 - trust, edges_of(fit)
    games = pairs.games + min(pairs.prior_games, 1e12) + 1
    # An imagined draw keeps a clean sweep from looking certain.
    variances = pairs.dispersion * fit.noise(edges * (games - 1) / games) / games
    spread = np.triu(np.sqrt(variances), 1)
    fixed, kept, spread = map(_single, (edges - kept * fitted, kept, spread))
    inside = np.zeros(size)
    for done in range(resamples):
        ratings = _single(fit.ratings + root @ rng.standard_normal(size))
        noise = spread * rng.standard_normal((size, size), dtype=np.float32)
        drawn = fixed + kept * edges_of(fit, ratings) + (noise - noise.T)
        inside += _among_contenders(drawn, _any_equilibrium) > _TIE
        report("Resampling", done + 1, resamples)
    return inside / resamples


def _single(values: Floats) -> Floats:
    """Single precision halves the time of resampling, and its rounding is far below the noise."""
    return np.asarray(values, dtype=np.float32)


def _among_contenders(edges: Floats, solve: Callable[[Floats], Floats]) -> Floats:
    """Solve among a few entrants, and let in the others until all of those lose to the mix."""
    inside = np.zeros(len(edges), dtype=bool)
    inside[np.argsort(-edges.sum(axis=1))[:_BATCH]] = True
    while True:
        weights = np.zeros(len(edges))
        weights[inside] = solve(edges[np.ix_(inside, inside)].astype(float))
        earned = np.where(inside, -np.inf, edges[:, inside] @ weights[inside])
        if earned.max() < -_TIE:
            return weights
        inside[np.argsort(-earned)[: max(_BATCH, inside.sum())]] = True


def _most_entropic(edges: Floats) -> Floats:
    solution = MaxEnt()(PayoffTable(edges))
    if not solution.converged:
        raise RunError("The search for the best mix did not converge. Try with fewer entrants.")
    return solution.mixtures[0]


def _any_equilibrium(edges: Floats) -> Floats:
    return minimax(0.5 + edges / (2 * np.abs(edges).max() or 1)).row
