"""The empirical game near a target, by a regression on profiles that were drawn near it."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property

import numpy as np

from sparring.core.arrays import Floats, Mixtures
from sparring.core.layout import Layout
from sparring.core.seats import SeatRoles
from sparring.empirical.counted import as_counts
from sparring.empirical.linear import LinearGame, fit_linear
from sparring.empirical.measurements import Measurements
from sparring.empirical.selection import EmpiricalGame, Names

_REACH = 4.0  # the distance at which a batch counts half
_LEAST_WEIGHT = 0.02  # of the nearest batch's, below which a batch is left out
_NOISE = 3  # solvers expect one payoff's noise; a deviation averages several
_FENCE = 1.5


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
    """Each strategy's payoff as a line in the others' shares. `target` has a mixture a role.

    A batch counts less the further from the target it was drawn, since payoffs are curved.
    """
    layout = Layout(roles.names, roles.sizes, roles.of_leaders(names))
    centre = np.concatenate(target)
    nearness = [_nearness(batch, roles, target) for batch in batches]
    parts = [
        (*as_counts(roles, layout, batch.profiles, batch.means), near * batch.episodes)
        for batch, near in zip(batches, nearness, strict=True)
        if near >= _LEAST_WEIGHT * max(nearness)
    ]
    counts, payoffs, weights = map(np.concatenate, zip(*parts, strict=True))
    lines = fit_linear(layout, counts, payoffs, weights / np.median(parts[-1][2]), centre)
    game = FencedGame(*(getattr(lines, each.name) for each in fields(lines)))
    error = np.sqrt((centre * layout.sizes) @ game.errors**2 / roles.players)
    game.payoffs -= np.maximum(game.errors - error, 0)  # or a rare strategy could win by luck
    shape = tuple(map(len, names))
    return EmpiricalGame(game, shape, _NOISE * float(error), estimated=True, roles=roles)


def _nearness(batch: Measurements, roles: SeatRoles, target: Mixtures) -> float:
    """From the squared Hellinger distance to the batch's shares, summed over the players."""
    distance = 0.0
    for seats, mixture in zip(roles.seats, target, strict=True):
        episodes = batch.episodes.repeat(len(seats))
        played = np.bincount(batch.profiles[:, seats].ravel(), episodes, len(mixture))
        distance += len(seats) * ((np.sqrt(played / played.sum()) - np.sqrt(mixture)) ** 2).sum()
    return 1 / (1 + (distance / _REACH) ** 2)
