"""The former name of a trained policy."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sparring.learning.policy import NetworkPolicy
from sparring.learning.stored import load_policy


class Network(NetworkPolicy):
    """An MLP with these layers."""

    def __new__(cls, layers: Sequence[Any], head: str) -> Any:
        arrays = {"head": np.array(head)}
        for index, (weights, biases) in enumerate(layers):
            arrays |= {f"weights{index}": weights, f"biases{index}": biases}
        return load_policy(arrays)
