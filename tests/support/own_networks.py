"""A user's network, as a pair of functions."""

import jax
import jax.numpy as jnp


def init(key, observations):
    return {"layers": [0.3 * jax.random.normal(key, (observations.shape[1], 8))], "b": jnp.zeros(8)}


def apply(parameters, observations):
    return jnp.tanh(observations @ parameters["layers"][0] + parameters["b"])


pair = (init, apply)
