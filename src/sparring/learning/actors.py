"""A net as it plays while it is being trained."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Floats, Ints
from sparring.core.memory import Memory
from sparring.core.policy import Actions, Float32Array
from sparring.games.episodes import Turn
from sparring.learning.experience import Choices
from sparring.learning.losses import log_density
from sparring.learning.net import Net
from sparring.learning.scaling import diverged
from sparring.learning.sparse import Rows
from sparring.system.kernels import kernel

FIRST_STD = 0.6
"""Of continuous actions, which range over [-1, 1]."""


@dataclass(frozen=True, eq=False)
class NetActor:
    """Draws from a softmax of the net's outputs, or from a Gaussian around them."""

    net: Net
    log_std: Float32Array
    """Of each part of a continuous action."""
    first_output: int = 0
    """Where this seat's outputs begin."""
    exploration: float = 0.0
    """The probability of a random legal action."""
    temperature: float = 1.0

    @property
    def memory(self) -> Memory | None:
        return self.net.model.memory

    def choose(self, turn: Turn, inputs: Rows, rng: np.random.Generator) -> tuple[Actions, Choices]:
        legal = Rows.of(turn.legal)
        outputs = self.net.outputs(self.net.features(inputs), legal.shifted(self.first_output))
        if not math.isfinite(outputs.sum()):
            raise diverged()
        if self.net.model.spaces.continuous:
            means = outputs.reshape(turn.legal.shape)
            vectors = rng.normal(means, np.exp(self.log_std)).astype(np.float32)
            ranks, densities = np.zeros(len(means), int), log_density(means, self.log_std, vectors)
            taken = legal.holding(vectors.ravel())
            return vectors.copy(), Choices(legal.holding(outputs), taken, ranks, densities)
        settings = self.temperature, self.exploration, rng.random(legal.size)
        policy, ranks, log_probs, chosen = _drawn(legal.starts, legal.columns, outputs, *settings)
        taken = Rows(*chosen)
        actions = taken.columns.astype(np.int64)  # a copy, which the game may change
        return actions, Choices(legal.holding(policy), taken, ranks, log_probs)


@kernel
def _drawn(
    starts: Ints,
    columns: NDArray[np.int32],
    logits: Float32Array,
    temperature: float,
    exploration: float,
    uniforms: Floats,
) -> tuple[Float32Array, Ints, Float32Array, tuple[Ints, NDArray[np.int32], Float32Array]]:
    """The policy, then each draw's rank and log-probability, then the draws as `Rows`."""
    count = len(uniforms)
    policy, ranks = np.empty_like(logits), np.empty(count, np.int64)
    log_probs, actions = np.empty(count, np.float32), np.empty(count, np.int32)
    for row in range(count):
        first, end = starts[row], starts[row + 1]
        largest, total = logits[first], 0.0
        for entry in range(first, end):
            largest = max(largest, logits[entry])
        for entry in range(first, end):
            policy[entry] = math.exp((logits[entry] - largest) / np.float32(temperature))
            total += policy[entry]
        left = uniforms[row]
        for entry in range(first, end):
            policy[entry] /= total
            probability = (1 - exploration) * policy[entry] + exploration / (end - first)
            if left >= 0 and probability > 0:
                ranks[row], chosen = entry - first, probability
            left -= probability
        log_probs[row], actions[row] = math.log(chosen), columns[first + ranks[row]]
    return policy, ranks, log_probs, (np.arange(count + 1), actions, np.ones(count, np.float32))
