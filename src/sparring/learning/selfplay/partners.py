"""The easier game that partners learn first, if they are paid on the way.

Partners who always lose what they gain would have no gradient, and would learn to do nothing. So at
first later rewards are discounted, and gains that are lost again are forgiven.
"""

from dataclasses import dataclass

import numpy as np

from sparring.core.arrays import Arrays
from sparring.games.environment import Stepped
from sparring.games.teams import teams_of
from sparring.learning.selfplay.hyperparameters import Hyperparameters
from sparring.learning.selfplay.rollouts import Shard


@dataclass
class PartnerCurriculum:
    """It fades into the true game as the training is `done`."""

    options: Hyperparameters
    applies: bool = False

    def calibrate(self, game: Stepped, batch: Shard) -> None:
        self.applies = batch.paid_on_the_way and len(teams_of(game)) == 1

    def discount(self, done: float) -> float:
        return 1 - (1 - self.options.discount) * (1 - done) ** 2 if self.applies else 1.0

    def lenience(self, done: float) -> float:
        """The share of lost gains that is forgiven."""
        return min(max(2 - 2 * done / self.options.lenience, 0), 1) if self.applies else 0.0

    def to_arrays(self) -> Arrays:
        return {"paid_partners": np.array(self.applies)}

    def restore(self, arrays: Arrays) -> None:
        self.applies = bool(arrays.get("paid_partners", False))
