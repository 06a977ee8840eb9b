"""The strategy that a learner returns. With a built-in network it is played with NumPy alone."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from sparring.core.arrays import Bools
from sparring.core.errors import InputError
from sparring.core.memory import Memory, MemoryPolicy
from sparring.core.policy import Actions, Float32Array, row_max
from sparring.learning.model import Model, Parameters
from sparring.learning.networks.layers import Dense
from sparring.learning.scaling import Scaling, diverged

Head: TypeAlias = Literal["greedy", "softmax", "continuous"]

_DIVERGED = 1e12


@dataclass(frozen=True, eq=False)
class NetworkPolicy(MemoryPolicy):
    """A trained network as a policy.

    Its outputs are action values (`greedy`), logits (`softmax`) or the action (`continuous`).
    """

    model: Model
    parameters: Parameters
    head: Head
    scaling: Scaling | None = None  # of the inputs; None if the parameters take them as they are

    @classmethod
    def trained(cls, model: Model, parameters: Parameters, head: Head, scaling: Scaling) -> Self:
        """A copy of parameters that take scaled inputs. An MLP absorbs the scaling, for speed."""
        weights = {name: np.array(array) for name, array in parameters.network.items()}
        parameters = Parameters(
            weights, Dense(*(np.array(a, order="C") for a in parameters.output))
        )
        if not all(
            np.abs(a).max(initial=0) < _DIVERGED for a in (*weights.values(), *parameters[1])
        ):
            raise diverged()
        if absorbed := model.with_first_layer(parameters, scaling.outward):
            return cls(model, absorbed, head)
        return cls(model, parameters, head, scaling)

    @property
    def memory(self) -> Memory | None:
        return self.model.memory

    def act(self, observations: Float32Array, legal: Bools) -> Actions:
        """The best legal actions, their probabilities, or continuous actions, by the head."""
        outputs = self.outputs(observations)
        if self.head == "continuous":
            return outputs
        if self.head == "softmax":
            return softmax(outputs, legal)
        best: Actions = np.where(legal, outputs, -np.inf).argmax(axis=1)
        return best

    def outputs(self, inputs: Float32Array) -> Float32Array:
        """The network's outputs for each row."""
        inputs = np.asarray(inputs)
        if inputs.shape[1:] != (self.model.inputs.observation,):
            raise self._misfit(inputs.shape)
        scaled = inputs if self.scaling is None else self.scaling(inputs)
        return self.model.outputs(self.parameters, scaled)

    def shares_network(self, other: Self) -> bool:
        """Whether the two differ in their output layers at most."""
        ours, theirs = self.parameters.network, other.parameters.network
        return all(np.array_equal(array, theirs.get(name, ())) for name, array in ours.items())

    def for_training(self, wanted: Scaling) -> tuple[Parameters, Scaling]:
        """The same function on scaled inputs: scaled as `wanted`, if the network allows that."""
        if self.scaling is not None:
            return self.parameters, self.scaling
        if changed := self.model.with_first_layer(self.parameters, wanted.inward):
            return changed, wanted
        return self.parameters, Scaling.none(len(wanted.centre))

    def _misfit(self, shape: tuple[int, ...]) -> InputError:
        size = self.model.spaces.observation
        if self.memory is not None and shape[1:] == (size,):
            return InputError(
                "This strategy has memory, so one observation is not enough for it to act on. "
                "Play it with sparring.BatchPlayer, or by way of sparring.load."
            )
        return InputError(
            f"This strategy was given observations of shape {shape}. Give it (rows, {size}), from "
            "the game and the seat in which it was trained."
        )


def softmax(logits: Float32Array, legal: Bools) -> Float32Array:
    """Probabilities over the legal actions of each row."""
    masked = np.where(legal, logits, -np.inf)
    weights: Float32Array = np.exp(masked - row_max(masked)[:, None])
    weights /= weights.sum(axis=1, keepdims=True)
    return weights
