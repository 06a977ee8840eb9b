"""A model's weights in the form in which they are trained, with forward and backward passes.

A pass returns its result and a pullback, which takes the loss's gradient with respect to that
result and sets the gradients of the weights, once for each step of Adam. An MLP's passes are
kernels on sparse rows. JAX differentiates any other network.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np

from sparring.core.arrays import Arrays, Ints
from sparring.core.policy import Float32Array
from sparring.core.system.kernels import lean_vector_kernel
from sparring.learning import devices
from sparring.learning.adam import Adam, Factors
from sparring.learning.model import Model, Parameters
from sparring.learning.networks.layers import Dense
from sparring.learning.networks.mlp import MLP
from sparring.learning.scaling import Scaling, centre_of
from sparring.learning.sparse import SparseRows, sampled_product

Pullback: TypeAlias = Callable[[Float32Array], None]

_HEAD_LAYER = "head "
_HEAD, _BIASES = "head weights", "head biases"  # the first has a row for each output
_FIRST = "hidden0.weights"
_ROWS_AT_ONCE = 1024  # where inputs are made dense


class Net:
    """A network on raw inputs, which it scales itself, under a linear head.

    `momentum` is Adam's. It is None for a net that is only played, which need not copy `weights`.
    """

    def __init__(
        self, model: Model, weights: Arrays, scaling: Scaling, momentum: float | None = 0.0
    ) -> None:
        self.model, self.scaling, self._momentum = model, scaling, momentum or 0.0
        copy = None if momentum is None else True
        self.weights = {
            name: np.array(each, np.float32, order="C", copy=copy) for name, each in weights.items()
        }
        self.latest_inputs: Arrays = {}  # of the last pullback's dense layers, by their prefixes
        self._scales = None if (scaling.spread == 1).all() else np.reciprocal(scaling.spread)
        self._centre = SparseRows.of((scaling.centre / scaling.spread)[None])
        layers = model.network.hidden if type(model.network) is MLP else ()
        self._layers = [Dense.within(self.weights, f"hidden{i}") for i in range(len(layers))]

    @classmethod
    def of(
        cls, model: Model, parameters: Parameters, scaling: Scaling, momentum: float = 0.0
    ) -> Self:
        """From parameters that take scaled inputs."""
        head = {_HEAD: parameters.output.weights.T, _BIASES: parameters.output.biases}
        return cls(model, parameters.network | head, scaling, momentum)

    def parameters(self, outputs: slice = slice(None)) -> Parameters:
        """The inverse of `of`, for some of the outputs. It shares the net's arrays."""
        head = Dense(self.weights[_HEAD][outputs].T, self.weights[_BIASES][outputs])
        return Parameters(self._network_weights, head)

    def to_arrays(self) -> Arrays:
        """A copy of all that it takes to play."""
        return {name: each.copy() for name, each in self.weights.items()} | self.scaling._asdict()

    @classmethod
    def from_arrays(cls, model: Model, arrays: Arrays, momentum: float | None = 0.0) -> Self:
        """The net that `to_arrays` gave."""
        weights = {name: array for name, array in arrays.items() if name not in Scaling._fields}
        return cls(model, weights, Scaling(arrays["centre"], arrays["spread"]), momentum)

    @cached_property
    def adam(self) -> Adam:
        """The optimiser, which holds the gradients."""
        return Adam(self.weights, self._momentum)

    def recentre(self, inputs: SparseRows) -> None:
        """Centre an MLP's inputs on these. It still computes the same function."""
        if self._layers:
            (before, spread), first = self.scaling, self._layers[0]
            centre = centre_of(inputs, len(before))
            first.biases[:] += ((centre - before) / spread) @ first.weights
            self.scaling, self._centre = (
                Scaling(centre, spread),
                SparseRows.of((centre / spread)[None]),
            )

    def features(self, inputs: SparseRows) -> Float32Array:
        """What the head reads, computed on the CPU."""
        if self._layers:
            return self._activations(self._shrunk(inputs))[-1]
        parts = np.split(np.arange(inputs.size), range(_ROWS_AT_ONCE, inputs.size, _ROWS_AT_ONCE))
        scaled = (self._scaled(inputs.take(part)) for part in parts)
        features = [self.model.played(self._network_weights, each) for each in scaled]
        return np.ascontiguousarray(np.concatenate(features))

    def outputs(self, features: Float32Array, wanted: SparseRows) -> Float32Array:
        """The head's outputs at the places of `wanted`, which has a row for each of `features`."""
        head = self.weights[_HEAD], self.weights[_BIASES]
        outputs = np.empty(len(wanted.columns), np.float32)
        sampled_product(wanted.starts, wanted.columns, features, *head, outputs)
        return outputs

    def differentiate(self, inputs: SparseRows) -> tuple[Float32Array, Pullback]:
        """`features`, and their pullback."""
        if not self._network_weights:
            return self.features(inputs), lambda _: None
        if self._layers and not devices.needs_accelerator(self.model):
            inputs = self._shrunk(inputs)
            activations = self._activations(inputs)
            return activations[-1], lambda gradient: self._back(inputs, activations, gradient)
        features, pullback = devices.vjp(self.model, self._network_weights, self._scaled(inputs))

        def add_gradients(gradient: Float32Array) -> None:
            for name, values in pullback(gradient).items():
                total = self.adam.gradients[name].dense()
                total += values.reshape(total.shape)

        return features, add_gradients

    def head_back(self, features: Float32Array, gradient: SparseRows) -> Float32Array:
        """The pullback of `outputs`. It returns the gradient with respect to the features."""
        head, biases = self.adam.gradients[_HEAD], self.adam.gradients[_BIASES].dense()
        by_output = gradient.transposed(len(head.weights))
        by_output.times(features, head.values)
        head.touched |= by_output.lengths > 0
        self.latest_inputs[_HEAD_LAYER] = features
        biases += np.bincount(gradient.columns, gradient.values, biases.size)
        return gradient.times(head.weights)

    @cached_property
    def _network_weights(self) -> Arrays:
        return {name: each for name, each in self.weights.items() if name not in (_HEAD, _BIASES)}

    def _scaled(self, inputs: SparseRows) -> Float32Array:
        return self.scaling(inputs.dense(len(self.scaling.centre)))

    def _shrunk(self, inputs: SparseRows) -> SparseRows:
        """Scaled, but not centred, which would make them dense."""
        if self._scales is None:
            return inputs
        return inputs.holding(inputs.values * self._scales.take(inputs.columns))

    def _activations(self, inputs: SparseRows) -> list[Float32Array]:
        first, *later = self._layers
        biases = first.biases - self._centre.times(first.weights)[0]
        activations = [inputs.times(first.weights)]
        _rectify(activations[0], biases)
        for layer in later:
            activations.append(activations[-1] @ layer.weights)
            _rectify(activations[-1], layer.biases)
        return activations

    def _back(
        self, inputs: SparseRows, activations: list[Float32Array], gradient: Float32Array
    ) -> None:
        gradients = self.adam.gradients
        for index in range(len(self._layers) - 1, -1, -1):
            summed = gradients[f"hidden{index}.biases"].dense()
            _through_relu(gradient, activations[index], summed)
            if index:
                total = gradients[f"hidden{index}.weights"].dense()
                np.matmul(activations[index - 1].T, gradient, out=total)
                self.latest_inputs[f"hidden{index}."] = activations[index - 1]
                gradient = gradient @ self._layers[index].weights.T
        centre = self.scaling.centre / self.scaling.spread
        gradients[_FIRST].factors = Factors(inputs, centre, gradient)


@lean_vector_kernel
def _rectify(values: Float32Array, biases: Float32Array) -> None:
    """ReLU of the values plus the biases, in place."""
    for row in range(len(values)):
        for j in range(len(biases)):
            values[row, j] = max(values[row, j] + biases[j], np.float32(0))


@lean_vector_kernel
def _through_relu(gradient: Float32Array, activations: Float32Array, summed: Float32Array) -> None:
    """Zero the gradient where ReLU was off, and add its rows to the one row of `summed`."""
    for row in range(len(gradient)):
        for j in range(gradient.shape[1]):
            value = gradient[row, j] * np.float32(activations[row, j] > 0)
            gradient[row, j] = value
            summed[0, j] += value


def centred_step(net: Net, rate: float) -> None:
    """Adam's step for layers of the form W (x − m) + b, where m is the minibatch's mean input.

    The outputs of ReLU are all positive, so a plain step moves a unit's whole range up or down.
    Under noisy targets most of a critic's units then fall silent for good (Schraudolph, 1998).
    """
    gradients, layers = net.adam.gradients, []
    for layer, inputs in net.latest_inputs.items():
        weights, biases = gradients[f"{layer}weights"], gradients[f"{layer}biases"]
        mean = np.full(len(inputs), 1 / len(inputs), np.float32) @ inputs
        rows, by_output = np.flatnonzero(weights.touched), layer == _HEAD_LAYER
        _subtract_outer(weights.values, rows, biases.values[0], mean, by_output)
        layers.append((biases.weights[0], (weights.weights, rows, mean, by_output)))
    for shifted, parts in layers:
        shifted += _mean_output(*parts)
    net.adam.step(rate)
    for shifted, parts in layers:
        shifted -= _mean_output(*parts)


@lean_vector_kernel
def _subtract_outer(
    matrix: Float32Array, rows: Ints, outputs: Float32Array, inputs: Float32Array, by_output: bool
) -> None:
    """In some rows of a matrix that has a row for each output, or else one for each input."""
    down, across = (outputs, inputs) if by_output else (inputs, outputs)
    for row in rows:
        for j in range(len(across)):
            matrix[row, j] -= down[row] * across[j]


def _mean_output(
    weights: Float32Array, rows: Ints, mean: Float32Array, by_output: bool
) -> Float32Array:
    total = np.zeros(weights.shape[0 if by_output else 1], np.float32)
    _add_mean_output(total, weights, rows, mean, by_output)
    return total


@lean_vector_kernel
def _add_mean_output(
    total: Float32Array, weights: Float32Array, rows: Ints, mean: Float32Array, by_output: bool
) -> None:
    for row in rows:
        if by_output:
            product = np.float32(0)
            for j in range(len(mean)):
                product += weights[row, j] * mean[j]
            total[row] = product
        else:
            for j in range(len(total)):
                total[j] += mean[row] * weights[row, j]
