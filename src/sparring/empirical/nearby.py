"""The empirical game near a target, by a regression on profiles that were drawn near it."""

from collections.abc import Sequence

import numpy as np

from sparring.core.arrays import Floats, Mixtures
from sparring.core.layout import Layout
from sparring.core.seats import SeatRoles
from sparring.empirical.counted import as_counts
from sparring.empirical.linear import fit_linear
from sparring.empirical.measurements import Measurements
from sparring.empirical.selection import EmpiricalGame, Names

_REACH = 1  # the distance at which a batch counts half
_LEAST_WEIGHT = 0.02  # of the nearest batch's, below which a batch is left out
_NOISE = 3  # solvers expect one payoff's noise; a deviation averages several
_DOUBT = 0


def nearby_view(
    batches: Sequence[Measurements], roles: SeatRoles, names: Names, target: Mixtures
) -> EmpiricalGame:
    """Each strategy's payoff as a line in the others' shares. `target` has a mixture a role.

    A batch counts less the further from the target it was drawn, since payoffs are curved.
    """
    layout, centre = (
        Layout(roles.names, roles.sizes, roles.of_leaders(names)),
        np.concatenate(target),
    )
    nearness = [_nearness(batch, roles, target) for batch in batches]
    parts = [
        (*as_counts(roles, layout, batch.profiles, batch.means), near * batch.episodes)
        for batch, near in zip(batches, nearness, strict=True)
        if near >= _LEAST_WEIGHT * max(nearness)
    ]
    counts, payoffs, weights = map(np.concatenate, zip(*parts, strict=True))
    game = fit_linear(layout, counts, payoffs, weights / np.median(parts[-1][2]), centre)
    error = np.sqrt((centre * layout.sizes) @ game.errors**2 / roles.players)
    game.payoffs -= _DOUBT * (game.errors - error)
    shape = tuple(map(len, names))
    return EmpiricalGame(game, shape, _NOISE * float(error), estimated=True, roles=roles)


def _nearness(batch: Measurements, roles: SeatRoles, target: Mixtures) -> float:
    """From the squared Hellinger distance to the batch's shares, summed over the players."""
    distance = 0.0
    for seats, mixture in zip(roles.seats, target, strict=True):
        episodes = batch.episodes.repeat(len(seats))
        played: Floats = np.bincount(batch.profiles[:, seats].ravel(), episodes, len(mixture))
        distance += len(seats) * ((np.sqrt(played / played.sum()) - np.sqrt(mixture)) ** 2).sum()
    return 1 / (1 + (distance / _REACH) ** 2)
