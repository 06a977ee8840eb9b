"""The strategy that a learner returns: plain arrays, played with NumPy alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self, TypeAlias, cast, get_args

import numpy as np

from sparring.core.arrays import Arrays, Bools
from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.core.policy import Actions, Float32Array

Layers: TypeAlias = Sequence[tuple[Float32Array, Float32Array]]
"""For each layer, weights of shape (inputs, outputs) and biases. ReLU lies between layers."""

Head: TypeAlias = Literal["greedy", "softmax", "continuous"]


@dataclass(frozen=True, eq=False)
class Network:
    """A multilayer perceptron as a policy.

    Its outputs are action values (`greedy`), logits (`softmax`) or the action (`continuous`).
    """

    layers: Layers
    head: Head

    def act(self, observations: Float32Array, legal: Bools) -> Actions:
        """The best legal actions, their probabilities, or continuous actions, by the head."""
        outputs = forward(self.layers, observations)
        if self.head == "continuous":
            return outputs
        if self.head == "softmax":
            return softmax(outputs, legal)
        best: Actions = np.where(legal, outputs, -np.inf).argmax(axis=1)
        return best

    @property
    def sizes(self) -> tuple[int, ...]:
        """The number of inputs, and then of each layer's outputs."""
        return (len(self.layers[0][0]), *(len(biases) for _, biases in self.layers))

    def to_arrays(self) -> Arrays:
        """The stored form: `head`, and `weights0`, `biases0`, `weights1` and so on."""
        arrays: Arrays = {"head": np.array(self.head)}
        for index, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights{index}": weights, f"biases{index}": biases}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The network that `to_arrays` stored."""
        names = [(f"weights{index}", f"biases{index}") for index in range(len(arrays) // 2)]
        head = str(arrays.get("head"))
        if head not in get_args(Head) or not names or not all(map(set(arrays).issuperset, names)):
            raise InputError(
                f"The stored arrays ({', '.join(arrays)}) are not a network. Give the oracle with "
                "which the run was made."
            )
        return cls(tuple((arrays[w], arrays[b]) for w, b in names), cast(Head, head))


def forward(layers: Layers, observations: Float32Array) -> Float32Array:
    """The outputs for each row of observations."""
    values = observations
    for index, (weights, biases) in enumerate(layers):
        if index:
            np.maximum(values, 0, out=values)
        values = values @ weights
        values += biases
    return values


def softmax(logits: Float32Array, legal: Bools) -> Float32Array:
    """Probabilities over the legal actions of each row."""
    masked = np.where(legal, logits, -np.inf)
    weights: Float32Array = np.exp(masked - masked.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def check_hidden(hidden: object) -> None:
    """Refuse all but a list of layer sizes."""
    if not isinstance(hidden, tuple | list):
        raise InputError(f"hidden is {hidden!r}. Give a list of layer sizes, such as [128, 128].")
    for size in hidden:
        check_count("A layer's size in hidden", size, 1, 16_384)
