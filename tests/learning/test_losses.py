"""The hand-written gradients against JAX's."""

import jax
import jax.numpy as jnp
import numpy as np
from support.gradients import LEGAL, ROWS, close, noise

from sparring.learning import losses
from sparring.learning.sparse import SparseRows


def log_policy(logits):
    return jax.nn.log_softmax(jnp.where(LEGAL, logits, -1e9))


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
