"""The hand-written gradients against JAX's, and our Adam against Optax's."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from support import own_networks

from sparring import MLP, ConvNet, Spaces
from sparring.learning import losses
from sparring.learning.adam import Adam, Factors
from sparring.learning.model import Model
from sparring.learning.net import Net, centred_step
from sparring.learning.networks.choice import network_of
from sparring.learning.networks.layers import Dense
from sparring.learning.scaling import Scaling
from sparring.learning.sparse import SparseRows

RNG = np.random.default_rng(0)
LEGAL = (RNG.random((12, 5)) < 0.6) | np.eye(12, 5, dtype=bool) | (np.arange(5) == 4)
ROWS = SparseRows.of(LEGAL)


def noise(*shape):
    return RNG.normal(size=shape).astype(np.float32)


def log_policy(logits):
    return jax.nn.log_softmax(jnp.where(LEGAL, logits, -1e9))


def close(array):
    return pytest.approx(np.asarray(array), abs=2e-4, rel=1e-3)


@pytest.mark.parametrize("width", [3, 64, 150, 200, 320])
@pytest.mark.parametrize(("inputs", "share"), [(40, 0.2), (330, 0.03), (330, 0.5)])
def test_sparse_rows_are_the_matrix(width, inputs, share):
    dense, matrix = noise(9, inputs) * (RNG.random((9, inputs)) < share), noise(inputs, width)
    dense[3], rows = 0, [8, 3, 3, 0]
    assert np.array_equal(SparseRows.of(dense != 0).dense(inputs), dense != 0)
    sparse = SparseRows.joined(
        [SparseRows.of(dense[:4]), SparseRows.of(dense[4:4]), SparseRows.of(dense[4:])]
    )
    assert np.array_equal(sparse.take(np.array(rows)).dense(inputs), dense[rows])
    assert sparse.times(matrix) == close(dense @ matrix)
    backwards = sparse._replace(columns=np.int32(inputs - 1) - sparse.columns)
    assert backwards.times(matrix) == close(dense[:, ::-1] @ matrix)


def test_without_exploration_the_logit_step_is_the_regularised_policy_gradient():
    logits, values = noise(2, 12, 5)

    def loss(logits):
        logs = log_policy(logits)
        return -jnp.sum(jnp.exp(logs) * (values - 0.3 * logs))

    logs = losses.log_softmax(ROWS.starts, logits[LEGAL])
    found = losses.logit_step(ROWS.holding(np.exp(logs)), logs, values[LEGAL], 0.3, 0.01, 0.0)
    assert found == close(jax.grad(loss)(logits)[LEGAL])


def test_the_logit_step_brings_back_an_action_that_is_out_of_use():
    behaviour, logs = SparseRows.of(np.float32([[0.9, 0.1]])), np.float32([0, -30])
    better = losses.logit_step(behaviour, logs, np.float32([0, 1]), 0.0, 0.01, 0.0)
    assert better == close([0.09, -0.09])
    pushed = losses.logit_step(behaviour, logs, np.float32([0, 0]), 0.0, np.exp(-5), 0.02)
    assert pushed == close([0.09 * 0.5, -0.09 * 0.5])


def surrogate(log_probs, old, advantages):
    ratios = jnp.exp(log_probs - old)
    return -jnp.sum(jnp.minimum(ratios * advantages, jnp.clip(ratios, 0.7, 1.3) * advantages))


def test_ppos_gradient_for_discrete_actions():
    logits, advantages, taken = noise(12, 5), noise(12), ROWS.starts[1:] - 1
    logs = losses.log_softmax(ROWS.starts, logits[LEGAL])
    old = logs[taken] + 0.5 * noise(12)

    def loss(logits):
        logs = log_policy(logits)
        return surrogate(logs[:, 4], old, advantages) + 0.2 * jnp.sum(jnp.exp(logs) * logs)

    slopes = losses.clipped_surrogate(logs[taken], old, advantages, 0.3)
    assert 0 < np.count_nonzero(slopes) < 12
    found = losses.through_softmax(ROWS, logs, taken, slopes, 0.2)
    assert found == close(jax.grad(loss)(logits)[LEGAL])


def test_ppos_gradient_for_continuous_actions():
    (means, actions), log_std, advantages = noise(2, 12, 3), 0.3 * noise(3), noise(12)
    logs = losses.log_density(means, log_std, actions)
    old, constant = logs + 0.5 * noise(12), 1.5 * np.log(2 * np.pi)

    def loss(means, log_std):
        logs = jax.scipy.stats.norm.logpdf(actions, means, jnp.exp(log_std)).sum(axis=1)
        return surrogate(logs + constant, old, advantages)

    slopes = losses.clipped_surrogate(logs, old, advantages, 0.3)
    by_means, by_std = losses.through_gaussian(means, log_std, actions, slopes)
    expected = jax.grad(loss, (0, 1))(means, log_std)
    assert by_means == close(expected[0])
    assert by_std.sum(axis=0) == close(expected[1])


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


@pytest.mark.parametrize(("momentum", "touched"), [(0.9, 1.0), (0.0, 0.3)])
def test_adam_is_optaxs_even_if_it_skips_rows(momentum, touched):
    theirs, peer = noise(6, 20), optax.adam(0.01, b1=momentum)
    ours, state = theirs.copy(), peer.init(theirs)
    adam = Adam({"w": ours}, momentum)
    for _ in range(30):
        rows = RNG.random(6) < touched
        adam.gradients["w"].values[:] += (gradient := noise(6, 20) * rows[:, None])
        adam.gradients["w"].touched[:] |= rows
        adam.step(0.01)
        step, state = peer.update(gradient, state)
        theirs = theirs + step
    assert ours == close(theirs)


@pytest.mark.parametrize("density", [0.02, 0.5])
@pytest.mark.parametrize("width", [5, 64, 200])
def test_a_gradient_that_is_given_as_factors_gives_optaxs_steps(density, width):
    theirs, peer = noise(300, width), optax.adam(0.01, b1=0)
    ours, state = theirs.copy(), peer.init(theirs)
    adam, centre = Adam({"w": ours}, 0), noise(300) * (RNG.random(300) < 0.1)
    for _ in range(5):
        inputs, errors = noise(13, 300) * (RNG.random((13, 300)) < density), noise(13, width)
        adam.gradients["w"].factors = Factors(SparseRows.of(inputs), centre, errors)
        adam.step(0.01)
        step, state = peer.update((inputs - centre).T @ errors, state)
        theirs = theirs + step
    assert ours == close(theirs)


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
