"""A net's hand-written passes against JAX's."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from support import own_networks
from support.gradients import LEGAL, RNG, ROWS, close, noise

from sparring import MLP, ConvNet, Spaces
from sparring.learning.model import Model
from sparring.learning.net import Net, centred_step
from sparring.learning.networks.choice import network_of
from sparring.learning.networks.layers import Dense
from sparring.learning.scaling import Scaling
from sparring.learning.sparse import SparseRows


@pytest.mark.parametrize(
    "network", [MLP((70, 64, 8)), MLP(()), ConvNet((2,), hidden=(4,)), own_networks.pair], ids=type
)
def test_a_nets_passes_are_those_of_its_model(network):
    model = Model.of(network_of(network), Spaces(24, 5, shape=(3, 4, 2)))
    parameters = model.init(5, RNG)
    parameters = parameters._replace(
        output=Dense(noise(*parameters.output.weights.shape), noise(5))
    )
    scaling = Scaling(noise(24) * (np.arange(24) < 9), 1 + np.abs(noise(24)))
    seen, slopes = noise(12, 24) * (RNG.random((12, 24)) < 0.3), noise(12, 5) * LEGAL
    outputs, pullback = jax.vjp(
        lambda varied: model.apply(varied, jnp.asarray(scaling(seen))), parameters
    )
    [expected] = pullback(slopes)

    net = Net.of(model, parameters, scaling)
    features, back = net.differentiate(SparseRows.of(seen))
    assert net.features(SparseRows.of(seen)) == close(features)
    assert net.outputs(features, ROWS) == close(outputs[LEGAL])
    back(net.head_back(features, ROWS.holding(slopes[LEGAL])))
    for name, values in Net.of(model, jax.tree.map(np.asarray, expected), scaling).weights.items():
        gradient = net.adam.gradients[name]
        if gradient.factors is not None:
            gradient.factors.form(gradient.dense())
        assert (gradient.values * gradient.touched[:, None]).ravel() == close(values.ravel()), name


def random_net():
    model = Model.of(MLP((8, 6)), Spaces(7, 5))
    parameters = model.init(5, RNG)._replace(output=Dense(noise(6, 5), noise(5)))
    return Net.of(model, parameters, Scaling(noise(7), np.full(7, 2, np.float32)))


def test_a_centred_step_is_adams_step_for_layers_that_subtract_their_mean_input():
    net, inputs, slopes = random_net(), noise(12, 7), noise(12, 5) * LEGAL
    weights = {name: jnp.array(each.copy()) for name, each in net.weights.items()}
    first = jax.nn.relu(Dense.within(weights, "hidden0")(net.scaling(inputs)))
    means = first.mean(0), jax.nn.relu(Dense.within(weights, "hidden1")(first)).mean(0)
    weights["hidden1.biases"] += means[0] @ weights["hidden1.weights"]
    weights["head biases"] += weights["head weights"] @ means[1]

    def outputs(weights):
        first = jax.nn.relu(Dense.within(weights, "hidden0")(jnp.array(net.scaling(inputs))))
        second = jax.nn.relu(Dense.within(weights, "hidden1")(first - means[0]))
        return (second - means[1]) @ weights["head weights"].T + weights["head biases"]

    adam = optax.adam(0.05, b1=0.0)
    gradient = jax.grad(lambda each: (outputs(each) * slopes).sum())(weights)
    moved = optax.apply_updates(weights, adam.update(gradient, adam.init(weights))[0])
    features, pullback = net.differentiate(SparseRows.of(inputs))
    pullback(net.head_back(features, ROWS.holding(slopes[LEGAL])))
    centred_step(net, 0.05)
    assert net.outputs(net.features(SparseRows.of(inputs)), ROWS) == close(outputs(moved)[LEGAL])


def test_a_net_that_is_centred_anew_computes_the_same():
    net, inputs = random_net(), noise(12, 7) + 3
    before = net.features(SparseRows.of(inputs))
    net.recentre(SparseRows.of(inputs))
    assert net.scaling.centre == close(inputs.mean(axis=0))
    assert net.features(SparseRows.of(inputs)) == close(before)
