"""The empirical game near a target, by a regression on profiles that were drawn near it."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints, Mixtures
from sparring.core.layout import Layout
from sparring.core.seats import SeatRoles
from sparring.empirical.counted import as_counts
from sparring.empirical.linear import LinearGame, fit_linear
from sparring.empirical.measurements import Measurements
from sparring.empirical.selection import EmpiricalGame, Names

# The squared distance, in standard deviations of the drawn shares, at which a batch counts half.
# More players make those deviations smaller, and so payoffs straighter across each.
_REACH, _REACH_A_PLAYER = 4.0, 0.07
_LEAST_WEIGHT = 0.02  # below which a batch is left out
_NOISE = 3  # solvers expect one payoff's noise; a deviation averages several
_FENCE = 1.5


class DrawnBatch(NamedTuple):
    """Profiles that were drawn near one target, as `fit_linear` takes them."""

    counts: Ints
    payoffs: Floats
    weights: Floats

    def shares(self, layout: Layout) -> Floats:
        """How much of its role played each strategy."""
        shares: Floats = self.weights @ self.counts / (self.weights.sum() * layout.sizes)
        return shares


def lines_near(layout: Layout, batches: Sequence[DrawnBatch], target: Floats) -> LinearGame:
    """Each strategy's payoff as a line in the others' shares. The last batch is of the target.

    A batch counts less the further from that one it was drawn, since payoffs are curved.
    """
    roots = np.sqrt([layout.sizes * batch.shares(layout) + 0.5 for batch in batches])
    distances = 4 * ((roots - roots[-1]) ** 2).sum(axis=1)  # Hellinger's, over all the players
    nearness = 1 / (1 + (distances / (_REACH + _REACH_A_PLAYER * max(layout.role_sizes))) ** 2)
    kept = [
        batch._replace(weights=near * batch.weights)
        for batch, near in zip(batches, nearness, strict=True)
        if near >= _LEAST_WEIGHT
    ]
    counts, payoffs, weights = map(np.concatenate, zip(*kept, strict=True))
    return fit_linear(layout, counts, payoffs, weights / np.median(kept[-1].weights), target)


class FencedGame(LinearGame):
    """Lines that are not trusted far from their centre, where they have false equilibria.

    A strategy is charged for a share that is `_FENCE` standard deviations above the drawn shares.
    The charge follows what its line leaves unexplained, so an exact line has none.
    """

    @cached_property
    def payoff_range(self) -> float:
        """At least that which keeps the steps of dynamics stable at the fence."""
        others = self.layout.sizes - 1
        steepest = float((self.noise * (np.sqrt(others) + others / 8)).max())
        return max(super().payoff_range, steepest)

    def at(self, target: Floats) -> Floats:
        charges: Floats = self.noise * (np.hypot(self._beyond(target), 1) - 1)
        return super().at(target) - charges

    def deviation_jacobian(self, mixtures: Mixtures) -> Floats:
        beyond = self._beyond(np.concatenate(mixtures))
        return self.slopes - np.diag(self.noise * self._per_share * beyond / np.hypot(beyond, 1))

    def _beyond(self, target: Floats) -> Floats:
        return np.maximum((target - self.centre) * self._per_share - _FENCE, 0)

    @cached_property
    def _per_share(self) -> Floats:
        """Standard deviations of a strategy's count among the others, for a whole share."""
        others = self.layout.sizes - 1
        return others / np.sqrt(others * self.centre + 1)


def nearby_view(
    batches: Sequence[Measurements], roles: SeatRoles, names: Names, target: Mixtures
) -> EmpiricalGame:
    """Those lines as a run's solver sees them. `target` has a mixture a role."""
    layout = Layout(roles.names, roles.sizes, roles.of_leaders(names))
    centre = np.concatenate(target)
    drawn = [
        DrawnBatch(*as_counts(roles, layout, one.profiles, one.means), one.episodes.astype(float))
        for one in batches
    ]
    lines = lines_near(layout, drawn, centre)
    game = FencedGame(*(getattr(lines, each.name) for each in fields(lines)))
    error = np.sqrt((centre * layout.sizes) @ game.errors**2 / roles.players)
    game.payoffs -= np.maximum(game.errors - error, 0)  # or a rare strategy could win by luck
    shape = tuple(map(len, names))
    return EmpiricalGame(game, shape, _NOISE * float(error), estimated=True, roles=roles)
