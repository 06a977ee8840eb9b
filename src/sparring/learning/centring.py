"""Training each layer as if its inputs had a mean of zero (Schraudolph, 1998).

The outputs of ReLU are all positive, so a plain step moves a unit's whole range up or down. Under
noisy targets most of a critic's units then fall silent for good.
"""

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.policy import Float32Array
from sparring.learning.net import HEAD, Net
from sparring.system.kernels import vector_kernel


def centred_step(net: Net, rate: float) -> None:
    """Adam's step for layers of the form W (x − m) + b, where m is the minibatch's mean input."""
    gradients, layers = net.adam.gradients, []
    for layer, inputs in net.latest_inputs.items():
        weights, biases = gradients[f"{layer}weights"], gradients[f"{layer}biases"]
        mean = np.full(len(inputs), 1 / len(inputs), np.float32) @ inputs
        rows, by_output = np.flatnonzero(weights.touched), layer == HEAD
        _subtract_outer(weights.values, rows, biases.values[0], mean, by_output)
        layers.append((biases.weights[0], weights.weights, rows, mean, by_output))
    for each in layers:
        _add_mean_output(*each, 1.0)
    net.adam.step(rate)
    for each in layers:
        _add_mean_output(*each, -1.0)


@vector_kernel
def _subtract_outer(
    matrix: Float32Array, rows: Ints, outputs: Float32Array, inputs: Float32Array, by_output: bool
) -> None:
    """In some rows of a matrix that has a row for each output, or else one for each input."""
    down, across = (outputs, inputs) if by_output else (inputs, outputs)
    for row in rows:
        for j in range(len(across)):
            matrix[row, j] -= down[row] * across[j]


@vector_kernel
def _add_mean_output(
    biases: Float32Array,
    weights: Float32Array,
    rows: Ints,
    mean: Float32Array,
    by_output: bool,
    sign: float,
) -> None:
    total = np.zeros_like(biases)
    for row in rows:
        if by_output:
            product = np.float32(0)
            for j in range(len(mean)):
                product += weights[row, j] * mean[j]
            total[row] = product
        else:
            for j in range(len(total)):
                total[j] += mean[row] * weights[row, j]
    biases += np.float32(sign) * total
