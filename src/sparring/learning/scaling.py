"""Units taken from a response's first episodes, so that one set of defaults suits every game."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from sparring.core.errors import RunError
from sparring.core.policy import Float32Array
from sparring.learning.experience import Experience, sums_ahead
from sparring.learning.network import Layers

_DISCOUNT_IF_CUT_SHORT = 0.95
_DIVERGED = 1e12
_FIRST_VARIANCE = 0.5


@dataclass(frozen=True, eq=False)
class Units:
    """A learner sees `(observation - centre) / spread`, and values as `(value - base) / unit`."""

    centre: Float32Array
    spread: Float32Array
    discount: float
    base: float = 0.0
    unit: float = 1.0

    @classmethod
    def raw(cls, inputs: int, discount: float | None = None) -> Self:
        """The units that change nothing."""
        discount = 1.0 if discount is None else discount
        return cls(np.zeros(inputs, np.float32), np.ones(inputs, np.float32), discount)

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
        return cls(centre, spread, discount, base, unit)

    def scaled(self, experience: Experience) -> Experience:
        """The experience in these units and in 32 bits. Its discounted rewards sum to values."""
        carried = self.discount * experience.continues * self.base
        whole = experience.actions.dtype.kind in "iu"
        return experience._replace(
            observations=(experience.observations - self.centre) / self.spread,
            actions=experience.actions.astype(np.int32 if whole else np.float32),
            rewards=((experience.rewards + carried - self.base) / self.unit).astype(np.float32),
        )

    def outward(self, layers: Layers) -> Layers:
        """Layers that take scaled observations, made to take raw ones."""
        (weights, biases), *rest = [(np.array(w), np.array(b)) for w, b in layers]
        weights /= self.spread[:, None]
        raw = ((weights, biases - self.centre @ weights), *rest)
        if not all(np.abs(array).max() < _DIVERGED for layer in raw for array in layer):
            raise diverged()
        return raw

    def inward(self, layers: Layers) -> Layers:
        """The inverse of `outward`."""
        (weights, biases), *rest = layers
        return ((weights * self.spread[:, None], biases + self.centre @ weights), *rest)


def diverged() -> RunError:
    """The error for a learner whose numbers have left all bounds."""
    return RunError(
        "The learner diverged: its loss or its weights grew without bound. Lower its "
        "learning_rate, or its discount."
    )


def fresh_layers(sizes: tuple[int, ...], rng: np.random.Generator) -> Layers:
    """Random hidden layers under a last layer of zeros, which prefers no action."""
    weights = [
        rng.normal(0, (_FIRST_VARIANCE / max(m, 1)) ** 0.5, (m, n)) for m, n in pairwise(sizes)
    ]
    weights[-1][:] = 0
    return tuple((w.astype(np.float32), np.zeros(w.shape[1], np.float32)) for w in weights)
