"""The layers of the built-in networks. Each works on NumPy's arrays and on JAX's."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.learning.networks.protocol import Array, Weights

_FIRST_VARIANCE = 0.5
_WIDE = 512  # inputs


class Dense(NamedTuple):
    """A linear layer."""

    weights: Array  # (inputs, outputs)
    biases: Array  # (outputs,)

    @classmethod
    def new(
        cls, inputs: int, outputs: int, rng: np.random.Generator, variance: float = _FIRST_VARIANCE
    ) -> "Dense":
        """A random layer whose outputs have this variance, if its inputs have a variance of 1."""
        weights = np.zeros((inputs, outputs), np.float32)
        if variance:
            rng.standard_normal(dtype=np.float32, out=weights)
            weights *= (variance / max(inputs, 1)) ** 0.5
        return cls(weights, np.zeros(outputs, np.float32))

    @classmethod
    def within(cls, weights: Weights, name: str) -> "Dense":
        """The layer that `named` put among a network's weights."""
        return cls(weights[f"{name}.weights"], weights[f"{name}.biases"])

    def named(self, name: str) -> Weights:
        """The layer as a part of a network's weights."""
        return {f"{name}.weights": self.weights, f"{name}.biases": self.biases}

    def __call__(self, inputs: Array) -> Array:
        outputs = _product(inputs, self.weights)
        outputs += self.biases
        return outputs


def _product(inputs: Array, weights: Array) -> Array:
    """In play, a wide layer costs only what its inputs that are not zero cost."""
    plain = all(type(each) is np.ndarray and each.dtype == np.float32 for each in (inputs, weights))
    if plain and len(weights) >= _WIDE and weights.flags.c_contiguous and inputs.ndim == 2:
        from sparring.learning.sparse import SparseRows

        if 2 * np.count_nonzero(inputs[:1]) < len(weights):
            return SparseRows.of(inputs).times(weights)
    return inputs @ weights


def relu(values: Array) -> Array:
    """The positive part. NumPy's array is overwritten, which saves a copy."""
    if isinstance(values, np.ndarray):
        return np.maximum(values, 0, out=values)
    return values.__array_namespace__().maximum(values, 0)


def new_hidden(sizes: Sequence[int], rng: np.random.Generator) -> Weights:
    """Fully connected layers, from `sizes[0]` inputs through each of the other sizes."""
    weights: Weights = {}
    for index, (inputs, outputs) in enumerate(pairwise(sizes)):
        weights |= Dense.new(inputs, outputs, rng).named(f"hidden{index}")
    return weights


def apply_hidden(weights: Weights, layers: int, values: Array) -> Array:
    """The layers that `new_hidden` made, each followed by ReLU."""
    for index in range(layers):
        values = relu(Dense.within(weights, f"hidden{index}")(values))
    return values


def generator(key: Any) -> np.random.Generator:
    """NumPy's generator as it is, or one that is seeded by a JAX key."""
    return key if isinstance(key, np.random.Generator) else np.random.default_rng(np.asarray(key))


def layer_sizes(option: str, sizes: object) -> tuple[int, ...]:
    """An option's value as a tuple, once it is seen to be a list of layer sizes."""
    if not isinstance(sizes, tuple | list):
        raise InputError(f"{option} is {sizes!r}. Give a list of layer sizes, such as [128, 128].")
    for size in sizes:
        check_count(f"A layer's size in {option}", size, 1, 16_384)
    return tuple(map(int, sizes))
