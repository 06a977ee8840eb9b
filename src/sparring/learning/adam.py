"""Adam (Kingma and Ba, 2015), for matrices of which a batch touches only some rows."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Arrays, Bools, Ints
from sparring.core.policy import Float32Array
from sparring.core.system.kernels import lean_vector_kernel
from sparring.learning.sparse import SparseRows, add_product

_SECOND_DECAY = 0.999
_EPSILON = 1e-8
_TINY = 1e-30  # subnormal numbers are very slow
_DENSE_FROM = 0.2  # the share of the inputs that are not zero
_BLOCK = 4096  # numbers of a gradient that are formed at a time, and so stay in the first cache


class Factors(NamedTuple):
    """The gradient of a layer that reads sparse rows: `(inputs − centre).T @ errors`."""

    inputs: SparseRows
    centre: Float32Array
    errors: Float32Array

    @property
    def are_sparse(self) -> bool:
        return len(self.inputs.values) < _DENSE_FROM * self.inputs.size * len(self.centre)

    def form(self, out: Float32Array) -> None:
        np.matmul(self.inputs.dense(len(self.centre), less=self.centre).T, self.errors, out=out)


class Gradient:
    """The gradient of one array of weights, as a matrix, and Adam's memory of it.

    Only the `touched` rows may be other than zero. A step sets them back to zero. A gradient that
    is given as `factors` is never written out whole, which for a wide layer would miss the cache.
    """

    def __init__(self, weights: Float32Array, momentum: bool) -> None:
        rows = len(weights) if weights.ndim > 1 else 1
        self.weights = weights.reshape(rows, weights.size // max(rows, 1))
        self.second = np.zeros_like(self.weights)
        self.first = np.zeros((rows if momentum else 0, self.weights.shape[1]), np.float32)
        self.touched, self.moved_at = np.zeros(rows, bool), np.zeros(rows, np.int64)
        self.factors: Factors | None = None

    @cached_property
    def values(self) -> Float32Array:
        return np.zeros_like(self.weights)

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

    def step(self, rate: float, sparse_scale: float = 1.0) -> None:
        """Descend the gradients that were added up since the last step.

        `sparse_scale` is a factor on the rate of a layer whose inputs are mostly zero.
        """
        self._steps += 1
        for each in self.gradients.values():
            if not each.weights.size:  # a game may show nothing
                continue
            state = each.first, each.second, each.moved_at, self._steps
            factors, each.factors = each.factors, None
            if factors is not None and factors.are_sparse:
                height, width = each.weights.shape
                by_input = factors.inputs.transposed(height)
                block = np.zeros((max(_BLOCK // width, 1), width), np.float32)
                room = block, np.zeros(len(block), bool), np.zeros(width, np.float32)
                product = by_input.starts.copy(), *by_input, factors.errors, factors.centre
                arguments = *room, *product, *state, sparse_scale * rate, self._momentum
                _step_in_blocks(each.weights, *arguments)
                continue
            if factors is not None:
                factors.form(each.dense())
            _step(each.weights, each.values, each.touched, *state, rate, self._momentum)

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


@lean_vector_kernel
def _step_in_blocks(
    weights: Float32Array,
    gradients: Float32Array,
    touched: Bools,
    summed: Float32Array,
    reached: Ints,
    starts: Ints,
    rows: NDArray[np.int32],
    inputs: Float32Array,
    errors: Float32Array,
    centre: Float32Array,
    first: Float32Array,
    second: Float32Array,
    moved_at: Ints,
    step: int,
    rate: float,
    momentum: float,
) -> None:
    """`_step` on the gradient that some `Factors` stand for, which is formed in `gradients`."""
    height, (block, width) = len(weights), gradients.shape
    for row in range(len(errors)):
        for j in range(width):
            summed[j] += errors[row, j]
    for top in range(0, height, block):
        end = min(top + block, height)
        for row in range(top, end):
            touched[row - top] = starts[row] < starts[row + 1] or centre[row] != 0
            for j in range(width if centre[row] else 0):
                gradients[row - top, j] = -centre[row] * summed[j]
        add_product(reached[top:], starts[top : end + 1], rows, inputs, errors, gradients)
        moments = first[top:end], second[top:end], moved_at[top:end]
        _step(weights[top:end], gradients, touched, *moments, step, rate, momentum)


@lean_vector_kernel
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
