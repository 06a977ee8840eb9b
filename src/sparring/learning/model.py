"""A network in one seat of a game, under a linear layer. Training and play share this."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self, cast

import numpy as np

from sparring.core.errors import InputError
from sparring.core.limits import MOST_WEIGHTS
from sparring.core.memory import Memory
from sparring.core.policy import Float32Array, Spaces
from sparring.learning.networks.choice import require_jax, spec_of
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
            require_jax("A network of your own")
            from sparring.learning.networks.own import OwnNetwork

            network = OwnNetwork(network)
        model = cls(network, spaces, memory)
        if isinstance(network, MLP):
            sizes = model.inputs.observation, *network.hidden, spaces.actions
            if (weights := sum(map(math.prod, pairwise(sizes)))) > MOST_WEIGHTS:
                raise InputError(
                    f"A network with layers of {', '.join(f'{size:,}' for size in sizes)} has "
                    f"{weights:,} weights, and the limit is {MOST_WEIGHTS:,}. Give smaller layers, "
                    "as in network=mlp(hidden=[32, 32]), or a smaller observation."
                )
        return model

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
        """See that it can be trained, so that a fault is named before any work."""
        if (spec := spec_of(self.network)) is None:
            self.init(1, np.random.default_rng(0))
        elif not isinstance(self.network, MLP):
            require_jax(f"Training the network {spec.name}")

    def takes(self, strategy: object) -> bool:
        """Whether a strategy is a network that can be trained on as this model.

        A user's network need not equal its own copy from another process, so its shapes decide.
        """
        if not isinstance(model := getattr(strategy, "model", None), Model):
            return False
        if spec_of(self.network) or spec_of(model.network):
            return model == self
        alike = (model.spaces, model.remembers) == (self.spaces, self.remembers)
        return alike and self.misfit(cast(Any, strategy).parameters) is None

    def misfit(self, parameters: Parameters) -> str | None:
        """None if a policy's parameters have this model's shapes, and otherwise what differs."""
        new = self.init(self.spaces.actions, np.random.default_rng(0))
        old_shapes, new_shapes = (
            {name: array.shape for name, array in (weights | output.named("output")).items()}
            for weights, output in (parameters, new)
        )
        for name in sorted(old_shapes.keys() | new_shapes.keys()):
            if (was := old_shapes.get(name)) != (now := new_shapes.get(name)):
                return f"the shape of {name} was {was} and is now {now}"
        return None

    def apply(self, parameters: Parameters, inputs: Array) -> Array:
        """The outputs for flat inputs of shape (rows, numbers), in NumPy or in JAX."""
        return parameters.output(self.features(parameters.network, inputs))

    def features(self, weights: Weights, inputs: Array) -> Array:
        """What the output layer reads."""
        return self.network.apply(weights, self._shaped(inputs))

    def played(self, weights: Weights, inputs: Float32Array) -> Float32Array:
        """`features` in NumPy, with a bound on the memory that it takes."""
        parts = math.ceil(inputs.size / _NUMBERS_AT_ONCE) if self.spaces.shape else 1
        if parts <= 1:
            features: Float32Array = self.features(weights, inputs)
            return features
        chunks = np.array_split(inputs, min(parts, len(inputs)))
        return np.concatenate([self.features(weights, chunk) for chunk in chunks])

    def outputs(self, parameters: Parameters, inputs: Float32Array) -> Float32Array:
        """`apply` in NumPy."""
        outputs: Float32Array = parameters.output(self.played(parameters.network, inputs))
        return outputs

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
