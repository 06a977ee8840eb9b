"""Where the replicator dynamics lead from all over the game, by a rough model of their flow.

The model only proposes starts and tells their basins. No equilibrium is taken on its word.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.layout import Layout
from sparring.core.seeds import derive_seed
from sparring.core.target import uniform_mixtures
from sparring.empirical.draws import draw_profiles

Simulate: TypeAlias = Callable[[Ints], Floats]
"""From profiles to payoffs, both of the shape (simulations, strategies). If the budget runs out,
it returns fewer rows."""

MOST_POINTS = 400
_RANDOM_STARTS = 100
_FEW_CORNERS, _MOST_CORNERS = 16, 64
_PLAYERS_A_DEVIATOR = 8
_RIDGES = (0.03, 0.1, 0.3, 1.0, 3.0)
_STEPS = 60
_SAME_END = 0.2


class End(NamedTuple):
    """Where some starts led, and their share of the random ones."""

    target: Floats
    basin: float


class FlowSurvey:
    """Measures every strategy against more and more mixtures: first the pure, then random ones."""

    def __init__(self, layout: Layout, simulate: Simulate, seed: int) -> None:
        self._layout, self._simulate = layout, simulate
        rng = np.random.default_rng(derive_seed(seed, "survey"))
        self.corners = _corners(layout, rng)
        self._starts = _even_mixtures(layout, rng)
        concentrations = rng.choice([0.3, 1.0, 3.0], (MOST_POINTS, 1))
        mixed = rng.gamma(concentrations, size=(MOST_POINTS, len(layout.labels))) + 1e-12
        mixed /= layout.role_sums(mixed)
        self._points = np.concatenate([self.corners, mixed])[:MOST_POINTS]
        self._seated = _seatings(layout)
        self._rng = rng
        self._payoffs = np.empty((0, len(layout.labels)))
        self._fit: _Flow | None = None

    @property
    def cost(self) -> int:
        """The simulations of one point."""
        return len(self._seated)

    @property
    def points(self) -> int:
        """The number measured so far."""
        return len(self._payoffs)

    @property
    def fewest_points(self) -> int:
        """What it takes to tell anything: the corners, and as many points again."""
        return 2 * len(self.corners) + 8

    def grow(self, points: int) -> None:
        """Measure until there are so many points, or the budget is spent."""
        mixtures = self._points[self.points : points]
        if wanted := [draw_profiles(self._layout, x, self._seated, self._rng) for x in mixtures]:
            payoffs = self._simulate(np.concatenate(wanted))
            whole = payoffs[: len(payoffs) // self.cost * self.cost]
            measured = (whole.reshape(-1, *self._seated.shape) * self._seated).sum(axis=1)
            self._payoffs = np.concatenate([self._payoffs, measured])
            self._fit = (
                _Flow(self._layout, self._points[: self.points], self._payoffs, self._seated)
                if self.points >= self.fewest_points
                else None
            )

    def typical_regret(self) -> float:
        """That of a random mixture, as a scale, on the low side. It is 0 if noise hides it."""
        if self._fit is None:
            return 0.0
        layout, random = self._layout, slice(len(self.corners), self.points)
        gains = layout.gains(self._points[random], self._payoffs[random])
        # The other points choose each best response, so that its own luck does not.
        guessed = self._fit.left_out[random]
        best = guessed == layout.role_maxima(guessed)
        regrets = (gains * best / layout.role_sums(best.astype(float))) @ layout.sizes
        return max(float(regrets.mean() - regrets.std() / np.sqrt(len(regrets))), 0.0)

    def ends(self) -> list[End]:
        """From the random starts and from near each corner, with the largest basin first."""
        uniform = np.concatenate(uniform_mixtures(self._layout.shape))
        if self._fit is None:
            return [End(uniform, 1.0)]
        ends = self._fit.ends(np.concatenate([self._starts, 0.98 * self.corners + 0.02 * uniform]))
        near = np.abs(ends[:, None] - ends).max(axis=2) < _SAME_END
        left, found = np.ones(len(ends), dtype=bool), []
        while left.any():
            members = near[np.argmax(left * (near @ left.astype(int)))] & left
            found.append(End(ends[members].mean(axis=0), float(members[:_RANDOM_STARTS].mean())))
            left &= ~members
        return sorted(found, key=lambda end: -end.basin)


class _Flow:
    """Each strategy's advantage anywhere, by kernel ridge regression.

    Scaling the advantages at a point changes the speed of the dynamics, and not their paths. So
    those of extreme points are scaled down, or they would swamp the fit.
    """

    def __init__(self, layout: Layout, points: Floats, payoffs: Floats, seated: Ints) -> None:
        self._layout = layout
        strategies = np.array(layout.shape)[layout.role_of]
        # The deviators of a simulation are among one another's opponents.
        crowd = (seated.sum(axis=1) @ seated - 1) / np.maximum(layout.sizes - 1, 1)
        crowd = layout.role_sums(crowd) / strategies
        self._points = (1 - crowd) * points + crowd / strategies
        distances = _distances(self._points, self._points)
        self._width = np.median(distances) or 1.0
        advantages = payoffs - layout.role_sums(payoffs) / strategies
        # By the neighbours' size too, since a point's own would favour its luckier draws.
        neighbours = np.argsort(distances, axis=1)[:, : 2 + len(points) // 40]
        lengths = np.linalg.norm(advantages, axis=1)[neighbours].mean(axis=1, keepdims=True)
        advantages /= lengths + (np.median(lengths[lengths > 0]) if lengths.any() else 1.0)
        values, vectors = np.linalg.eigh(self._kernel(self._points))

        def fitted(ridge: float) -> tuple[Floats, Floats]:
            """The weights, and the error at each point if that point is left out."""
            weights = vectors @ (vectors.T @ advantages / (values + ridge)[:, None])
            return weights, weights / (vectors**2 @ (1 / (values + ridge)))[:, None]

        self._weights, errors = min(map(fitted, _RIDGES), key=lambda fit: (fit[1] ** 2).sum())
        self.left_out = advantages - errors

    def ends(self, points: Floats) -> Floats:
        """The mean of each path's second half, which is the centre if the path circles."""
        layout, total = self._layout, np.zeros_like(points)
        for step in range(2 * _STEPS):
            gains = layout.gains(points, self._kernel(points) @ self._weights)
            speed = np.maximum(np.abs(gains).max(axis=1, keepdims=True), 0.05)
            points = points * np.exp(gains / speed * (0.5 if step < _STEPS else 0.2))
            points /= layout.role_sums(points)
            if step >= _STEPS:
                total += points
        return total / _STEPS

    def _kernel(self, others: Floats) -> Floats:
        similarities: Floats = np.exp(-_distances(others, self._points) / self._width) + 1
        return similarities


def is_stable(layout: Layout, target: Floats, jacobian: Floats, noise: float) -> bool:
    """Whether no small change among the strategies played grows under the replicator dynamics.

    A rate of growth within `noise`, or far below the rate of circling, counts as none.
    """
    spread = np.diag(target) - layout.same_role * np.outer(target, target)
    rates = np.linalg.eigvals(spread @ jacobian)
    return bool((rates.real <= noise + 0.1 * np.abs(rates.imag)).all())


def _distances(some: Floats, others: Floats) -> Floats:
    squares = (some**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * some @ others.T
    distances: Floats = np.sqrt(np.maximum(squares, 0))
    return distances


def _even_mixtures(layout: Layout, rng: np.random.Generator) -> Floats:
    """Uniformly random ones, from a Latin hypercube, so that basins are told more finely."""
    levels = (np.arange(_RANDOM_STARTS) + 0.5) / _RANDOM_STARTS
    cuts = (np.sort(rng.permuted(np.tile(levels, (k - 1, 1)), axis=1).T) for k in layout.shape)
    mixtures: Floats = np.hstack([np.diff(each, prepend=0, append=1) for each in cuts]) + 1e-3
    mixtures /= layout.role_sums(mixtures)
    return mixtures


def _corners(layout: Layout, rng: np.random.Generator) -> Floats:
    """Profiles in which each role plays one strategy: all, or else some with every strategy."""
    most = min(max(layout.shape), _MOST_CORNERS)
    if np.prod(layout.shape, dtype=float) <= max(most, _FEW_CORNERS):
        choices = np.indices(layout.shape).reshape(len(layout.shape), -1).T
    else:
        choices = np.array([np.resize(rng.permutation(k), most) for k in layout.shape]).T
    corners = np.zeros((len(choices), len(layout.labels)))
    np.put_along_axis(corners, choices + [span.start for span in layout.spans], 1.0, axis=1)
    return corners


def _seatings(layout: Layout) -> Ints:
    """Rows that seat one player on every strategy, too few at a time to change the game much."""
    every = np.eye(len(layout.labels), dtype=np.int64)
    rows = []
    for size, span in zip(layout.role_sizes, layout.spans, strict=True):
        simulations = -(-len(every[span]) // max(size // _PLAYERS_A_DEVIATOR, 1))
        rows += [group.sum(axis=0) for group in np.array_split(every[span], simulations)]
    return np.array(rows)
