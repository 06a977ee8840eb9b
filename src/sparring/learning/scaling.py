"""Units taken from a learner's first episodes, so that one set of defaults suits every game."""

from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import RunError
from sparring.core.policy import Float32Array
from sparring.learning.networks.layers import Dense

if TYPE_CHECKING:
    from sparring.learning.sparse import SparseRows

_RARE = 0.05  # an input that is so seldom other than zero is not centred, so that it stays sparse
_LARGEST_LOSS = 1e20


class Scaling(NamedTuple):
    """A network sees `(observation - centre) / spread`."""

    centre: Float32Array
    spread: Float32Array

    @classmethod
    def none(cls, inputs: int) -> Self:
        """The scaling that changes nothing."""
        return cls(np.zeros(inputs, np.float32), np.ones(inputs, np.float32))

    @classmethod
    def of(cls, rows: "SparseRows", inputs: int) -> Self:
        """The scaling under which these rows are centred, and at most 1 in size."""
        counts, centre = np.bincount(rows.columns, minlength=inputs), centre_of(rows, inputs)
        spread = np.maximum(np.abs(centre) * (counts < rows.size), 1)
        np.maximum.at(spread, rows.columns, np.abs(rows.values - centre[rows.columns]))
        return cls(centre, spread)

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


def centre_of(rows: "SparseRows", inputs: int) -> Float32Array:
    """Each input's mean, or zero for a rare one."""
    counts = np.bincount(rows.columns, minlength=inputs)
    means = np.bincount(rows.columns, rows.values, inputs) / max(rows.size, 1)
    return np.where(counts < _RARE * rows.size, 0, means).astype(np.float32)


def value_units(returns: Floats) -> tuple[float, float]:
    """The base and the unit in which these returns are standard, as `(value - base) / unit`."""
    base = float(returns.mean())
    return base, float(returns.std()) if np.ptp(returns) else abs(base) or 1.0


def check_loss(loss: float) -> None:
    """Stop a learner that has diverged."""
    if not abs(loss) < _LARGEST_LOSS:
        raise diverged()


def diverged() -> RunError:
    """The error for a learner whose numbers have left all bounds."""
    return RunError(
        "The learner diverged: its loss or its weights grew without bound. Lower its "
        "learning_rate, or its discount."
    )
