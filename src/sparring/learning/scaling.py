"""Units taken from a learner's first episodes, so that one set of defaults suits every game."""

from typing import NamedTuple, Self

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.errors import RunError
from sparring.core.policy import Float32Array
from sparring.learning.experience import Experience, sums_ahead
from sparring.learning.networks.layers import Dense

_DISCOUNT_IF_CUT_SHORT = 0.95


class Scaling(NamedTuple):
    """A network sees `(observation - centre) / spread`."""

    centre: Float32Array
    spread: Float32Array

    @classmethod
    def none(cls, inputs: int) -> Self:
        """The scaling that changes nothing."""
        return cls(np.zeros(inputs, np.float32), np.ones(inputs, np.float32))

    def __call__(self, observations: Float32Array) -> Float32Array:
        return (observations - self.centre) / self.spread

    def outward(self, layer: Dense) -> Dense:
        """A layer that takes scaled observations, made to take raw ones."""
        weights = layer.weights / self.spread[:, None]
        return Dense(weights, layer.biases - self.centre @ weights)

    def inward(self, layer: Dense) -> Dense:
        """The inverse of `outward`."""
        weights, biases = layer
        return Dense(weights * self.spread[:, None], biases + self.centre @ weights)


class Units(NamedTuple):
    """A learner sees scaled observations, and values as `(value - base) / unit`."""

    scaling: Scaling
    discount: float
    base: float = 0.0
    unit: float = 1.0

    @classmethod
    def raw(cls, inputs: int, discount: float | None = None) -> Self:
        """The units that change nothing."""
        return cls(Scaling.none(inputs), 1.0 if discount is None else discount)

    @classmethod
    def of(cls, experience: Experience, discount: float | None) -> Self:
        """Units in which the observations are at most 1 in size, and returns are standard."""
        if discount is None:
            # An episode that is cut short stands for an endless one, whose sum needs a discount.
            endless = max(_DISCOUNT_IF_CUT_SHORT, 1 - 1 / experience.length)
            discount = 1.0 if experience.decided.all() else endless
        centre = experience.observations.mean(axis=0)
        spread = np.maximum(np.abs(experience.observations - centre).max(axis=0), 1)
        returns = sums_ahead(experience.rewards, discount * experience.continues)
        returns = returns[experience.decided]
        base = float(returns.mean())
        unit = float(returns.std()) if np.ptp(returns) else abs(base) or 1.0
        return cls(Scaling(centre, spread), discount, base, unit)

    def scaled(self, experience: Experience) -> Experience:
        """The experience in these units and in 32 bits. Its discounted rewards sum to values."""
        carried = self.discount * experience.continues * self.base
        whole = experience.actions.dtype.kind in "iu"
        return experience._replace(
            observations=self.scaling(experience.observations),
            actions=experience.actions.astype(np.int32 if whole else np.float32),
            rewards=((experience.rewards + carried - self.base) / self.unit).astype(np.float32),
        )

    def to_arrays(self) -> Arrays:
        """The units as plain arrays."""
        return {**self.scaling._asdict(), "value_units": np.array(self[1:], float)}

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The units that `to_arrays` gave. Other arrays may stand beside them."""
        return cls(Scaling(arrays["centre"], arrays["spread"]), *arrays["value_units"].tolist())


def diverged() -> RunError:
    """The error for a learner whose numbers have left all bounds."""
    return RunError(
        "The learner diverged: its loss or its weights grew without bound. Lower its "
        "learning_rate, or its discount."
    )
