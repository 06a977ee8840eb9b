"""Where JAX computes: learners use an accelerator if it has one, and actors keep to the CPU."""

import sys
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.policy import Float32Array
from sparring.core.system.xla import actor_device, configure_xla
from sparring.learning.model import Model
from sparring.learning.networks.choice import require_jax
from sparring.learning.networks.mlp import MLP

_LARGE_MLP = 2**18  # hidden weights. With fewer, an update takes about as long as a transfer would


@cache
def learner_device() -> Any:
    """JAX's first device, which is an accelerator if there is one."""
    configure_xla()
    import jax

    return jax.devices()[0]


@cache
def needs_accelerator(model: Model) -> bool:
    """Whether it would learn on an accelerator. JAX is asked only where it may have one."""
    if isinstance(model.network, MLP):
        layers = pairwise(model.network.hidden)
        if sum(inputs * outputs for inputs, outputs in layers) < _LARGE_MLP:
            return False
    has_plugin = any(map(find_spec, ("jax_plugins", "libtpu"))) and find_spec("jax")
    return bool((sys.modules.get("jax") or has_plugin) and learner_device() != actor_device())


def vjp(
    model: Model, weights: Arrays, inputs: Float32Array
) -> tuple[Float32Array, Callable[[Float32Array], Arrays]]:
    """A network's features on the learner's device, and the map from their gradient to its own."""
    put, forward, backward = _compiled(model)
    features, pullback = forward(*put((weights, inputs), learner_device()))

    def gradients(gradient: Float32Array) -> Arrays:
        return {name: np.asarray(each) for name, each in backward(pullback, gradient).items()}

    return np.array(features), gradients


@cache
def _compiled(model: Model) -> tuple[Any, Any, Any]:
    require_jax("Training this network")
    configure_xla()
    import jax

    def forward(weights: Arrays, inputs: Float32Array) -> Any:
        return jax.vjp(lambda varied: model.features(varied, inputs), weights)

    return jax.device_put, jax.jit(forward), jax.jit(lambda pullback, seen: pullback(seen)[0])
