"""The multilayer perceptron."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from sparring.core.limits import MOST_WEIGHTS
from sparring.core.policy import Spaces
from sparring.learning.networks.layers import (
    Dense,
    apply_hidden,
    generator,
    layer_sizes,
    new_hidden,
)
from sparring.learning.networks.protocol import Array, Weights

_SMALL_OBSERVATION = 48


def default_width(spaces: Sequence[Spaces]) -> int:
    """Of the layers of a default network. It is narrow where a critic would be over the limit."""
    width = 64 if max(each.observation for each in spaces) <= _SMALL_OBSERVATION else 128
    read_by_a_critic = sum(each.observation + each.actions for each in spaces)
    return width if (read_by_a_critic + 2 * width) * width <= MOST_WEIGHTS else 32


@dataclass(frozen=True)
class MLP:
    """Fully connected layers, each followed by ReLU."""

    hidden: tuple[int, ...] = (64, 64)
    """The sizes of the layers."""

    spatial: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "hidden", layer_sizes("hidden", self.hidden))

    def init(self, key: Any, observations: Array) -> Weights:
        """New weights. `key` is JAX's, or a NumPy generator."""
        return new_hidden((observations.shape[1], *self.hidden), generator(key))

    def apply(self, parameters: Weights, observations: Array) -> Array:
        """The last layer's activations."""
        return apply_hidden(parameters, len(self.hidden), observations)

    def with_first_layer(self, parameters: Weights, change: Callable[[Dense], Dense]) -> Weights:
        """The weights after a change to the layer that reads the observations."""
        return parameters | change(Dense.within(parameters, "hidden0")).named("hidden0")
