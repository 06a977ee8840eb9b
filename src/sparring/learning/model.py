"""A network in one seat of a game, under a linear layer. Training and play share this."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from sparring.core.errors import InputError
from sparring.core.memory import Memory
from sparring.core.policy import Float32Array, Spaces
from sparring.learning.networks.choice import spec_of
from sparring.learning.networks.layers import Dense
from sparring.learning.networks.mlp import MLP
from sparring.learning.networks.protocol import Array, Network, Weights

_NUMBERS_AT_ONCE = 2**16  # of images in play, which a convolution makes many times larger


class Parameters(NamedTuple):
    """All that is trained."""

    network: Weights
    output: Dense


@dataclass(frozen=True)
class Model:
    """Equal models take the same parameters and share compiled code. Make one with `Model.of`."""

    network: Network
    spaces: Spaces  # with a shape only if the network reads it
    remembers: bool = False

    @classmethod
    def of(cls, network: Network, spaces: Spaces, memory: bool = False) -> Self:
        """The model of any network, for a player with these spaces."""
        if not getattr(network, "spatial", False):
            spaces = replace(spaces, shape=None, channels_first=False)
        elif spaces.shape is None or len(spaces.shape) not in (2, 3):
            raise InputError(
                f"{type(network).__name__} needs a board or an image, of two or three dimensions, "
                f"but this game's observations have the shape "
                f"{spaces.shape or (spaces.observation,)}. Use network=mlp."
            )
        elif len(spaces.shape) == 2:
            spaces = replace(spaces, shape=(*spaces.shape, 1), channels_first=False)
        else:
            spaces = replace(spaces, shape=tuple(spaces.shape))
        if spec_of(network) is None:
            from sparring.learning.networks.own import OwnNetwork

            network = OwnNetwork(network)
        return cls(network, spaces, memory)

    @cached_property
    def memory(self) -> Memory | None:
        """The memory that feeds the network, if there is one."""
        return Memory(self.spaces) if self.remembers else None

    @property
    def inputs(self) -> Spaces:
        """The spaces that the network sees: the game's, widened by the memory."""
        return self.spaces if self.memory is None else self.memory.widened

    def init(self, outputs: int, rng: np.random.Generator, gain: float = 1.0) -> Parameters:
        """A random network under an output layer of zeros, which prefers no action.

        `gain` multiplies the weights of a built-in network. A user's are left as it makes them.
        """
        example = self._shaped(np.zeros((1, self.inputs.observation), np.float32))
        weights = self.network.init(rng, example)
        if spec_of(self.network):
            weights = {name: gain * array for name, array in weights.items()}
        features = self.network.apply(weights, example).shape[1]
        return Parameters(weights, Dense.new(features, outputs, rng, variance=0))

    def check(self) -> None:
        """Try a user's network, so that a fault in it is named before any work."""
        if spec_of(self.network) is None:
            self.init(1, np.random.default_rng(0))

    def apply(self, parameters: Parameters, inputs: Array) -> Array:
        """The outputs for flat inputs of shape (rows, numbers), in NumPy or in JAX."""
        return parameters.output(self.features(parameters, inputs))

    def features(self, parameters: Parameters, inputs: Array) -> Array:
        """What the output layer reads."""
        return self.network.apply(parameters.network, self._shaped(inputs))

    def outputs(self, parameters: Parameters, inputs: Float32Array) -> Float32Array:
        """`apply` in NumPy, with a bound on the memory that it takes."""
        parts = math.ceil(inputs.size / _NUMBERS_AT_ONCE) if self.spaces.shape else 1
        if parts <= 1:
            outputs: Float32Array = self.apply(parameters, inputs)
            return outputs
        chunks = np.array_split(inputs, min(parts, len(inputs)))
        return np.concatenate([self.apply(parameters, chunk) for chunk in chunks])

    def with_first_layer(
        self, parameters: Parameters, change: Callable[[Dense], Dense]
    ) -> Parameters | None:
        """The parameters after a change to the linear layer that reads the inputs, if one does."""
        if not isinstance(self.network, MLP):
            return None
        if not self.network.hidden:
            return parameters._replace(output=change(parameters.output))
        changed = self.network.with_first_layer(parameters.network, change)
        return parameters._replace(network=changed)

    def _shaped(self, inputs: Array) -> Array:
        spaces = self.inputs
        if spaces.shape is None:
            return inputs
        images = inputs.reshape(len(inputs), *spaces.shape)
        return images.transpose(0, 2, 3, 1) if spaces.channels_first else images
