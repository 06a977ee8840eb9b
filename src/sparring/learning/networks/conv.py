"""The convolutional network, for boards and images."""

from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any, ClassVar

from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.learning.networks.layers import (
    Dense,
    apply_hidden,
    generator,
    layer_sizes,
    new_hidden,
    relu,
)
from sparring.learning.networks.protocol import Array, Weights

_LARGEST_BOARD = 20  # anything with a longer side is an image, which a layer halves


@dataclass(frozen=True)
class ConvNet:
    """Convolutions and then fully connected layers, for observations that have a shape.

    A convolution is padded with zeros, so it keeps a board's size. It has a stride of 2 if a side
    of its input is longer than 20.
    """

    channels: tuple[int, ...] = (16, 16)
    """The number of filters in each convolution."""
    kernel: int = 3
    """The side of a filter, which is odd."""
    hidden: tuple[int, ...] = (64,)
    """The sizes of the fully connected layers."""

    spatial: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "channels", layer_sizes("channels", self.channels))
        object.__setattr__(self, "hidden", layer_sizes("hidden", self.hidden))
        check_count("kernel", self.kernel, 1, 11)
        if self.kernel % 2 == 0:
            raise InputError(f"kernel is {self.kernel}. Give an odd number, such as 3.")

    def init(self, key: Any, observations: Array) -> Weights:
        """New weights. `key` is JAX's, or a NumPy generator."""
        rng, weights = generator(key), Weights()
        for index, (inputs, outputs) in enumerate(
            pairwise((observations.shape[3], *self.channels))
        ):
            weights |= Dense.new(self.kernel**2 * inputs, outputs, rng).named(f"conv{index}")
        features = self._convolved(weights, observations).shape[1]
        return weights | new_hidden((features, *self.hidden), rng)

    def apply(self, parameters: Weights, observations: Array) -> Array:
        """The last layer's activations, from observations of (rows, height, width, channels)."""
        return apply_hidden(parameters, len(self.hidden), self._convolved(parameters, observations))

    def _convolved(self, weights: Weights, images: Array) -> Array:
        for index in range(len(self.channels)):
            patches = _patches(images, self.kernel)
            filters = Dense.within(weights, f"conv{index}")
            images = relu(filters(patches.reshape(-1, patches.shape[3])))
            images = images.reshape(*patches.shape[:3], -1)
        return images.reshape(len(images), -1)


def _patches(images: Array, kernel: int) -> Array:
    """The neighbourhood of each cell, flattened from (kernel, kernel, channels)."""
    xp, (_, height, width, _) = images.__array_namespace__(), images.shape
    stride, margin = 2 if max(height, width) > _LARGEST_BOARD else 1, (kernel // 2,) * 2
    padded = xp.pad(images, ((0, 0), margin, margin, (0, 0)))
    shifted = [
        padded[:, top : top + height : stride, left : left + width : stride]
        for top, left in product(range(kernel), repeat=2)
    ]
    return xp.concatenate(shifted, axis=3)
