"""Adam (Kingma and Ba, 2015), for matrices of which a batch touches only some rows."""

import math
from collections.abc import Mapping

import numpy as np

from sparring.core.arrays import Arrays, Bools, Ints
from sparring.core.policy import Float32Array
from sparring.system.kernels import vector_kernel

_SECOND_DECAY = 0.999
_EPSILON = 1e-8
_TINY = 1e-30  # subnormal numbers are very slow
_CACHE_LINE = 64  # bytes


def aligned(values: Float32Array) -> Float32Array:
    """A copy that begins on a cache line, so that a vector load never straddles two."""
    room = np.empty(values.size + _CACHE_LINE // 4, np.float32)
    first = -room.ctypes.data % _CACHE_LINE // 4
    copy = room[first : first + values.size].reshape(values.shape)
    copy[...] = values
    return copy


class Gradient:
    """The gradient of one array of weights, as a matrix, and Adam's memory of it.

    Only the `touched` rows may be other than zero. A step sets them back to zero.
    """

    def __init__(self, weights: Float32Array, momentum: bool) -> None:
        rows = len(weights) if weights.ndim > 1 else 1
        self.weights = weights.reshape(rows, weights.size // max(rows, 1))
        zeros = np.zeros_like(self.weights)
        self.values, self.second = aligned(zeros), aligned(zeros)
        self.first = aligned(zeros if momentum else zeros[:0])
        self.touched, self.moved_at = np.zeros(len(zeros), bool), np.zeros(len(zeros), np.int64)

    def dense(self) -> Float32Array:
        """The values, for a caller who writes to every row."""
        self.touched.fill(True)
        return self.values


class Adam:
    """Moves weights in place. A row that was not touched stays, and its moments decay later.

    With a `momentum` of 0 that is exactly Adam.
    """

    def __init__(self, weights: Mapping[str, Float32Array], momentum: float) -> None:
        self.gradients = {name: Gradient(each, momentum > 0) for name, each in weights.items()}
        self._momentum, self._steps = momentum, 0

    def step(self, rate: float) -> None:
        """Descend the gradients that were added up since the last step."""
        self._steps += 1
        for each in self.gradients.values():
            moments = each.first, each.second, each.moved_at
            _step(
                each.weights, each.values, each.touched, *moments, self._steps, rate, self._momentum
            )

    def to_arrays(self) -> Arrays:
        """The moments."""
        return {"steps": np.array(self._steps)} | {
            f"{name} {part}": getattr(each, part).copy()
            for name, each in self.gradients.items()
            for part in ("first", "second", "moved_at")
        }

    def restore(self, arrays: Arrays) -> None:
        """Go on from what `to_arrays` gave."""
        self._steps = int(arrays["steps"])
        for name, each in self.gradients.items():
            for part in ("first", "second", "moved_at"):
                getattr(each, part)[...] = arrays[f"{name} {part}"]


@vector_kernel
def _step(
    weights: Float32Array,
    gradients: Float32Array,
    touched: Bools,
    first: Float32Array,
    second: Float32Array,
    moved_at: Ints,
    step: int,
    rate: float,
    momentum: float,
) -> None:
    size = np.float32(rate / (1 - momentum**step))
    unbias = np.float32(1 / (1 - _SECOND_DECAY**step))
    fresh_first, fresh_second = np.float32(1 - momentum), np.float32(1 - _SECOND_DECAY)
    epsilon, tiny = np.float32(_EPSILON), np.float32(_TINY)
    for row in range(len(weights)):
        if not touched[row]:
            continue
        idle = step - moved_at[row]
        kept_first, kept_second = np.float32(momentum**idle), np.float32(_SECOND_DECAY**idle)
        touched[row], moved_at[row] = False, step
        for j in range(weights.shape[1]):
            second[row, j] = kept_second * second[row, j] + fresh_second * gradients[row, j] ** 2
            second[row, j] += tiny
        if momentum:
            for j in range(weights.shape[1]):
                mean = kept_first * first[row, j] + fresh_first * gradients[row, j]
                first[row, j] = gradients[row, j] = mean if abs(mean) > tiny else np.float32(0)
        for j in range(weights.shape[1]):
            spread = np.float32(math.sqrt(second[row, j] * unbias)) + epsilon
            weights[row, j] -= size * gradients[row, j] / spread
            gradients[row, j] = 0
