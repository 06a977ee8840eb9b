"""What a network must be able to do."""

from typing import Any, Protocol, TypeAlias, runtime_checkable

Array: TypeAlias = Any
"""An array of NumPy's in play, or of JAX's in training."""

Weights: TypeAlias = dict[str, Array]
"""A network's parameters by name."""


@runtime_checkable
class Network(Protocol):
    """Turns observations into features. A Flax module has this shape.

    A learner puts a linear layer on top, for its action values, logits or state value.
    Observations are float32, of shape (rows, numbers). A network with the attribute
    `spatial = True` gets them as (rows, height, width, channels) instead.
    """

    def init(self, key: Any, observations: Array, /) -> Any:
        """New parameters, as any tree of arrays, from a JAX key and one row of observations."""

    def apply(self, parameters: Any, observations: Array, /) -> Array:
        """The features of each row. JAX must be able to compile and differentiate this."""
