"""The units of each player's values, which grow with its returns."""

import math

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.seats import SeatRoles
from sparring.learning.scaling import value_units
from sparring.learning.selfplay.actor_critic import ActorCritic
from sparring.learning.selfplay.rollouts import Rollout, Shard

_OUTGROWN, _REGROWN = 4.0, 1.5  # the spread of targets before the units are enlarged, and after


class ValueScale:
    """A critic gives `(value - base) / unit`. The players of a role have the same units."""

    def __init__(self, roles: SeatRoles) -> None:
        self._roles = roles
        self.bases, self.units = np.zeros(roles.players), np.ones(roles.players)

    def calibrate(self, rollout: Rollout) -> None:
        """With a critic of zeros and a trace of 1, the targets are the plain returns."""
        returns = rollout.targets.astype(float)
        found = [value_units(returns[:, own].ravel()) for own in self._roles.seats]
        self.bases, self.units = np.array(self._roles.spread(found)).T

    def admits(self, batch: Shard, rollout: Rollout, nets: ActorCritic) -> bool:
        """Whether a batch is in the right units. If its returns have outgrown them, they grow.

        The random play of the first batch may hardly decide a game. Targets alone would also grow
        with a critic that has overshot.
        """
        if (batch.units != self.units).any():
            return False
        spreads = np.minimum(rollout.targets.std(axis=0, dtype=float), batch.spreads)
        spreads = np.array(
            self._roles.spread([spreads[[*own]].mean() for own in self._roles.seats])
        )
        if not _OUTGROWN < spreads.max() < math.inf:
            return True
        factors = np.where(spreads > _OUTGROWN, spreads / _REGROWN, 1)
        self.units = self.units * factors
        nets.divide_values(factors)
        return False

    def to_arrays(self) -> Arrays:
        return {"units": np.array([self.bases, self.units])}

    def restore(self, arrays: Arrays) -> None:
        self.bases, self.units = arrays["units"].copy()
