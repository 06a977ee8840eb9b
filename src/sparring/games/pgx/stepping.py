"""A Pgx environment's compiled functions, on a batch whose size never changes.

Finished episodes stay in the batch. Each function visits only the rows that it is given, a block at
a time in a loop of any length. So one compilation serves every number of episodes.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

_BLOCK = 128


class PgxBatch(NamedTuple):
    states: Any  # Pgx's, with a row for each episode
    key: jax.Array


class Stepper:
    """`init`, `step` and `observe`, each compiled when it is first called.

    Their `rows` are as long as the batch: those to visit, and then numbers beyond the batch's end.
    """

    def __init__(self, env: Any) -> None:
        self.init = jax.jit(partial(_init, env))
        self.step = jax.jit(partial(_step, env), donate_argnames="batch")
        self.observe = jax.jit(jax.vmap(env._observe))


def _init(env: Any, rows: jax.Array, key: jax.Array) -> PgxBatch:
    shapes = jax.eval_shape(env.init, key)
    blank = jax.tree.map(lambda part: jnp.zeros((len(rows), *part.shape), part.dtype), shapes)
    return _updated(PgxBatch(blank, key), rows[None], lambda _, key: env.init(key))


def _step(env: Any, batch: PgxBatch, moves: jax.Array) -> PgxBatch:
    """`moves` holds the rows, and then an action for each."""

    def step(state: Any, key: jax.Array, action: jax.Array) -> Any:
        live = jnp.bool_(False)  # a constant lets XLA drop Pgx's care for finished episodes
        return env.step(state.replace(terminated=live, truncated=live), action, key)

    return _updated(batch, moves, step)


def _updated(batch: PgxBatch, table: jax.Array, change: Callable[..., Any]) -> PgxBatch:
    """The batch after `change(state, key, *arguments)`, for each column (row, *arguments)."""
    size, (key, next_key) = table.shape[1], jax.random.split(batch.key)
    block = min(_BLOCK, size)

    def update(index: jax.Array, states: Any) -> Any:
        rows, *arguments = jax.lax.dynamic_slice_in_dim(table, index * block, block, axis=1)
        before = jax.tree.map(lambda part: jnp.take(part, rows, axis=0, mode="clip"), states)
        keys = jax.vmap(partial(jax.random.fold_in, key))(rows)
        after = jax.vmap(change)(before, keys, *arguments)
        return jax.tree.map(lambda old, new: old.at[rows].set(new, mode="drop"), states, after)

    blocks = ((table[0] < size).sum() + block - 1) // block
    return PgxBatch(jax.lax.fori_loop(0, blocks, update, batch.states), next_key)
