"""What a search's saved simulations tell of the game away from its equilibria.

These estimates are for pictures. No figure of a result depends on them.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.layout import Layout, Profile
from sparring.core.roles import RoleSymmetricGame
from sparring.runtime.store.search import Simulation

Pure: TypeAlias = tuple[int, ...]
"""For each role, the index of the one strategy that all its players use."""

_MOST_PROFILES = 12_000  # of an estimated game. Beyond that it has fewer players
_MOST_CENTRES = 400
_WIDTHS, _RIDGES = (0.1, 0.3, 1.0, 3.0), np.geomspace(1e-7, 100, 19)
_NEAR = 0.25  # in any share: how far a simulation speaks for its neighbours
_STRAYS = 1 / 8  # of a role: the most that a search seats as deviators at one time


class Sampled(NamedTuple):
    """The profiles that were simulated, each with its number of samples and its mean payoffs."""

    layout: Layout
    counts: Ints
    samples: Ints
    means: Floats
    squares: Floats
    """The sum of squares about each mean."""


class Estimated(NamedTuple):
    """A game that has every profile, and where to believe it."""

    game: RoleSymmetricGame
    covered: RoleSymmetricGame | None
    """It pays 1 where a simulation is near, and else 0. None if `game` is the plain means."""


class PureResponse(NamedTuple):
    """The strategy that earned most for a player of one role, against a pure profile."""

    origin: Pure
    role: int
    best: int
    clear: bool | None
    """Whether it gained by more than noise over keeping to the profile. None if that is unknown."""
    alone: bool
    """Whether each strategy was measured with no other deviator."""


def sampled(layout: Layout, simulations: Iterable[Simulation]) -> Sampled:
    """Those of the simulations that play only the layout's strategies, by profile."""
    rows: dict[Profile, list[list[float]]] = defaultdict(list)
    for each in simulations:
        if (profile := layout.profile(each.counts)) is not None:
            columns = [layout.columns[r, s] for r, own in each.counts.items() for s in own]
            rows[profile].append(
                [pay for _, pay in sorted(zip(columns, each.payoffs, strict=True))]
            )
    counts = np.array(list(rows), dtype=np.int64).reshape(-1, len(layout.labels))
    means, squares = np.zeros(counts.shape), np.zeros(counts.shape)
    for row, payoffs in enumerate(rows.values()):
        offsets = np.subtract(payoffs, payoffs[0])  # so that equal samples have exactly no spread
        means[row, counts[row] > 0] = payoffs[0] + offsets.mean(axis=0)
        squares[row, counts[row] > 0] = len(payoffs) * offsets.var(axis=0)
    return Sampled(layout, counts, np.array([len(each) for each in rows.values()]), means, squares)


def estimated(data: Sampled) -> Estimated:
    """The table of means if it is whole, or else a smooth fit of each strategy's payoff."""
    layout = data.layout
    if len(data.counts) == layout.profiles_total:
        return Estimated(RoleSymmetricGame(layout, data.counts, data.means), None)
    reduced = layout
    while reduced.profiles_total > _MOST_PROFILES:
        most = max(reduced.role_sizes) * 9 // 10
        reduced = replace(reduced, role_sizes=tuple(min(n, most) for n in reduced.role_sizes))
    profiles = np.array(list(reduced.profiles()))
    payoffs, covered = np.zeros(profiles.shape), np.zeros(profiles.shape)
    for column in range(len(layout.labels)):
        if (seen := data.counts[:, column] > 0).any():
            wanted = profiles[:, column] > 0
            payoffs[wanted, column], covered[wanted, column] = _smoothed(
                _opponents(layout, data.counts[seen], column),
                data.means[seen, column],
                data.samples[seen].astype(float),
                _opponents(reduced, profiles[wanted], column),
            )
    return Estimated(*(RoleSymmetricGame(reduced, profiles, each) for each in (payoffs, covered)))


def _opponents(layout: Layout, counts: Ints, column: int) -> Floats:
    """The share of each strategy among the others that a player of `column` meets."""
    others = counts - np.eye(1, counts.shape[1], column)
    return others / np.maximum(layout.others_of(column), 1)


def _smoothed(
    points: Floats, values: Floats, weights: Floats, wanted: Floats
) -> tuple[Floats, Floats]:
    """A Gaussian process's mean at the `wanted` points, and whether each is near a given one.

    The kernel is Matérn's of order 3/2. Its width and the noise are those of greatest likelihood.
    """
    from scipy.spatial.distance import cdist

    points, values, weights = _pooled(points, values, weights)
    near = (cdist(wanted, points, "chebyshev").min(axis=1) <= _NEAR).astype(float)
    level, roots = values.mean(), np.sqrt(weights)
    if not (scale := np.ptp(values)):
        return np.full(len(wanted), values[0]), near

    def kernel(others: Floats, width: float) -> Floats:
        distances: Floats = cdist(others, points) / width
        return (1 + distances) * np.exp(-distances)

    fits = []
    for width in _WIDTHS:
        variances, vectors = np.linalg.eigh(roots[:, None] * kernel(points, width) * roots)
        projected = vectors.T @ (roots * (values - level) / scale)
        for ridge in _RIDGES:
            spread = np.maximum(variances, 0) + ridge
            surprise = len(values) * np.log(projected**2 @ (1 / spread)) + np.log(spread).sum()
            fits.append((surprise, width, roots * (vectors @ (projected / spread))))
    _, width, coefficients = min(fits, key=lambda fit: fit[0])
    return level + scale * kernel(wanted, width) @ coefficients, near


def _pooled(points: Floats, values: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The means within the cells of the finest grid that leaves few enough."""
    cells, steps = np.arange(len(points)), 200.0
    while cells.max() >= _MOST_CENTRES:
        cells = np.unique(np.round(points * steps), axis=0, return_inverse=True)[1].ravel()
        steps *= 0.8
    totals = np.bincount(cells, weights).astype(float)
    means = np.array([np.bincount(cells, weights * each) / totals for each in (values, *points.T)])
    return means[1:].T, means[0], totals


def pure_profiles(layout: Layout) -> list[Pure]:
    """Every way in which each role can settle on one strategy."""
    return list(product(*map(range, layout.shape)))


def best_responses(data: Sampled) -> list[PureResponse]:
    """For each pure profile and role at which all the role's strategies were simulated."""
    layout, found = data.layout, []
    margins = [_margin(data, span) for span in layout.spans]
    for origin, role in product(pure_profiles(layout), range(len(layout.roles))):
        for strays in (0.0, _STRAYS):
            if measured := _against(data, origin, role, strays):
                means, samples = np.array(measured).T
                own = origin[role]
                best = own if means[own] == means.max() else int(means.argmax())
                margin = margins[role] * math.sqrt(1 / samples[best] + 1 / samples[own])
                clear = None if math.isnan(margin) else bool(means[best] - means[own] > margin)
                found.append(PureResponse(origin, role, best, clear, alone=not strays))
                break
    return found


def _against(data: Sampled, origin: Pure, role: int, strays: float) -> Sequence[tuple[float, int]]:
    """Each strategy's mean payoff and samples, or nothing if a strategy has none.

    Among a player's opponents in each role, a share of at most `strays` may also deviate.
    """
    layout, measured = data.layout, []
    usual = np.array(layout.columns_of(tuple((index,) for index in origin)))
    for column in range(layout.spans[role].start, layout.spans[role].stop):
        others = layout.others_of(column)[usual]
        straying = others - (data.counts[:, usual] - (usual == column))
        rows = (data.counts[:, column] > 0) & (straying <= strays * others).all(axis=1)
        if not rows.any():
            return []
        samples = data.samples[rows]
        measured.append((float(samples / samples.sum() @ data.means[rows, column]), samples.sum()))
    return measured


def _margin(data: Sampled, span: slice) -> float:
    """A role's noise, times the multiple of it that the luckiest strategy passes once in 20.

    The noise is that of repeated profiles, and NaN if there are none. A payoff is a mean over a
    strategy's players, so that of a lone deviator may vary more.
    """
    from scipy.special import stdtrit

    counts, repeats = data.counts[:, span], data.samples[:, None] - 1
    level = 1 - 0.05 / max(counts.shape[1] - 1, 1)
    margins = [
        float(stdtrit(freedom, level)) * math.sqrt(data.squares[:, span][cells].sum() / freedom)
        for cells in (counts > 0, counts == 1)
        if (freedom := (cells * repeats).sum())
    ]
    return max(margins, default=math.nan)
