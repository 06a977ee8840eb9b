"""Gradient descent in JAX. Every shape is fixed by the options, so nothing compiles twice."""

import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import optax

from sparring.core.arrays import Arrays
from sparring.learning.scaling import diverged

# JAX reads these when it first computes. Workers may share a GPU, of which the first to ask would
# take most. On a CPU, threads would make rounding depend on the number of cores.
os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
os.environ.setdefault("PJRT_NPROC", "1")

_ADAM = optax.scale_by_adam()
_LARGEST_LOSS = 1e20
_Tree = TypeVar("_Tree")


class Descent(NamedTuple):
    """Parameters (any tree of arrays), and Adam's memory of their gradients."""

    parameters: Any
    moments: Any


def begin(parameters: Any) -> Descent:
    """The state before any update."""
    zeros = jax.tree.map(np.zeros_like, parameters)
    return Descent(parameters, optax.ScaleByAdamState(np.zeros((), np.int32), zeros, zeros))


def descend(
    loss: Callable[[Any, Any], jax.Array],
    state: Descent,
    batches: Any,
    count: jax.Array,
    rate: jax.Array | float,
) -> tuple[Descent, jax.Array]:
    """An Adam update for each of the first `count` entries of `batches`, and the last loss."""

    def update(index: jax.Array, carried: tuple[Descent, jax.Array]) -> tuple[Descent, jax.Array]:
        (parameters, moments), _ = carried
        batch = jax.tree.map(lambda part: part[index], batches)
        value, gradients = jax.value_and_grad(loss)(parameters, batch)
        steps, moments = _ADAM.update(gradients, moments)
        moved = jax.tree.map(lambda old, step: old - rate * step, parameters, steps)
        return Descent(moved, moments), value

    done: tuple[Descent, jax.Array] = jax.lax.fori_loop(0, count, update, (state, jnp.float32(0)))
    return done


def check_loss(loss: jax.Array) -> None:
    """Stop a learner that has diverged."""
    if not abs(float(loss)) < _LARGEST_LOSS:
        raise diverged()


def to_arrays(tree: Any) -> Arrays:
    """Any tree of arrays as NumPy's arrays, each named by its path."""
    leaves, _ = jax.tree_util.tree_flatten_with_path(tree)
    return {jax.tree_util.keystr(path): np.array(leaf) for path, leaf in leaves}


def from_arrays(arrays: Arrays, like: _Tree) -> _Tree:
    """The tree that `to_arrays` took apart, given one with the same structure."""
    tree: _Tree = jax.tree_util.tree_map_with_path(
        lambda path, _: arrays[jax.tree_util.keystr(path)], like
    )
    return tree


def pick(values: jax.Array, actions: jax.Array) -> jax.Array:
    """Each row's value for its action. A mask has a cheaper gradient than an index has."""
    return jnp.where(actions[..., None] == jnp.arange(values.shape[-1]), values, 0).sum(axis=-1)
