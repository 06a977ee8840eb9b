"""The losses, each as the gradient of one row's loss with respect to a network's outputs.

Discrete policies are `SparseRows` with an entry for each legal action. A `place` indexes an entry.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Ints
from sparring.core.policy import Float32Array
from sparring.core.system.kernels import lean_kernel
from sparring.learning.sparse import SparseRows

_LARGEST_LOG_RATIO = 5.0


def log_softmax(starts: Ints, logits: Float32Array) -> Float32Array:
    """log π(a) = z(a) − log Σ exp z(b), over the entries of each row."""
    logs = logits.copy()
    _normalise(starts, logs)
    return logs


@lean_kernel
def _normalise(starts: Ints, logits: Float32Array) -> None:
    for row in range(len(starts) - 1):
        largest, total = logits[starts[row]], np.float32(0)
        for entry in range(starts[row], starts[row + 1]):
            largest = max(largest, logits[entry])
        for entry in range(starts[row], starts[row + 1]):
            total += math.exp(logits[entry] - largest)
        log_total = math.log(total)
        for entry in range(starts[row], starts[row + 1]):
            logits[entry] = (logits[entry] - largest) - log_total


def row_sums(rows: SparseRows, values: Float32Array) -> Float32Array:
    """The sum of each row's values. No row is empty."""
    sums: Float32Array = np.add.reduceat(values, rows.starts[:-1])
    return sums


def spread_over(rows: SparseRows, values: NDArray[Any]) -> NDArray[Any]:
    """One value for each row, repeated for each of its entries."""
    return values.repeat(rows.lengths)


def entropies(legal: SparseRows, log_probs: Float32Array) -> Float32Array:
    """H = −Σ π(a) log π(a)."""
    return -row_sums(legal, np.exp(log_probs) * log_probs)


def logit_step(
    behaviour: SparseRows,
    log_probs: Float32Array,
    values: Float32Array,
    temperature: float,
    floor: float,
    push: float,
) -> Float32Array:
    """∂L/∂z(a) = −μ(a) (q(a) − Σ μ(b) q(b)), with q = Q − τ log π + push max(log(floor / π), 0).

    This is the policy gradient of an entropy-regularised payoff, with the exploring policy μ in
    place of π. So an action that has fallen out of use can come back (compare NeuRD, Hennes et al.,
    2020). The last term keeps a logit from falling without bound.
    """
    regularised = values - temperature * log_probs
    regularised += push * np.maximum(math.log(floor) - log_probs, 0)
    mean = row_sums(behaviour, behaviour.values * regularised)
    gradient: Float32Array = behaviour.values * (spread_over(behaviour, mean) - regularised)
    return gradient


def clipped_surrogate(
    log_probs: Float32Array, old_log_probs: Float32Array, advantages: Float32Array, clip: float
) -> Float32Array:
    """∂L/∂log π for PPO's L = −min(ρA, clip(ρ, 1 − ε, 1 + ε) A), where ρ = π / π_old."""
    ratios = np.exp(np.minimum(log_probs - old_log_probs, _LARGEST_LOG_RATIO))
    gradient: Float32Array = -ratios * advantages * ((ratios - 1) * np.sign(advantages) <= clip)
    return gradient


def through_softmax(
    legal: SparseRows, log_probs: Float32Array, places: Ints, gradient: Float32Array, entropy: float
) -> Float32Array:
    """∂L/∂z, from ∂L/∂log π of the actions at `places`, for a loss that also has −`entropy` H.

    ∂log π(a)/∂z(b) = [a = b] − π(b), and ∂H/∂z(b) = −π(b) (log π(b) + H).
    """
    shared = spread_over(legal, entropy * entropies(legal, log_probs) - gradient)
    result: Float32Array = np.exp(log_probs) * (shared + entropy * log_probs)
    result[places] += gradient
    return result


def log_density(means: Float32Array, log_std: Float32Array, actions: Float32Array) -> Float32Array:
    """log π(a) = −Σ ((a − m)² / 2σ² + log σ) for a diagonal Gaussian, up to a constant."""
    logs: Float32Array = -(0.5 * ((actions - means) * np.exp(-log_std)) ** 2 + log_std).sum(axis=-1)
    return logs


def through_gaussian(
    means: Float32Array, log_std: Float32Array, actions: Float32Array, gradient: Float32Array
) -> tuple[Float32Array, Float32Array]:
    """∂L/∂m and ∂L/∂log σ, which are ∂L/∂log π times u / σ and u² − 1, with u = (a − m) / σ."""
    precision = np.exp(-log_std)
    standard = (actions - means) * precision
    return gradient[:, None] * standard * precision, gradient[:, None] * (standard**2 - 1)
