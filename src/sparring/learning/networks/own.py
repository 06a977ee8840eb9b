"""A user's network, made to behave as the built-in ones do. It needs JAX to play, too."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from sparring.core.errors import InputError, printable
from sparring.core.system.xla import configure_xla, on_actor_device
from sparring.learning.networks.protocol import Array, Network, Weights

configure_xla()

_SMALLEST_BATCH = 16


@dataclass(frozen=True, eq=False)
class OwnNetwork:
    """Gives the network's tree of parameters as weights by name, and plays on NumPy's arrays."""

    network: Network

    def __hash__(self) -> int:
        return hash(type(self.network))  # the network itself need not have a hash

    def __eq__(self, other: object) -> bool:
        """Equal networks share their compiled code."""
        return isinstance(other, OwnNetwork) and _same(self.network, other.network)

    def init(self, key: np.random.Generator, observations: Array) -> Weights:
        """New weights, once both of the network's functions are seen to work."""
        seed = jnp.asarray(key.integers(2**32, size=2, dtype=np.uint32))
        with _blamed("init", observations):
            parameters = self.network.init(seed, jnp.asarray(observations))
        leaves, _ = jax.tree_util.tree_flatten_with_path(parameters)
        weights = {jax.tree_util.keystr(path): np.array(leaf) for path, leaf in leaves}
        if odd := [name for name, array in weights.items() if array.dtype.kind != "f"]:
            raise InputError(
                f"The network's init returned {weights[odd[0]].dtype} values at {odd[0]}. Return "
                "only arrays of floats: all of them are trained."
            )
        rows = np.repeat(observations, _SMALLEST_BATCH, axis=0)
        with _blamed("apply", rows):
            shape = jax.eval_shape(self.network.apply, parameters, rows)
        if not isinstance(shape, jax.ShapeDtypeStruct) or shape.shape[:1] != rows.shape[:1]:
            raise InputError(
                f"The network's apply returned {shape} for observations of shape {rows.shape}. "
                "Return one array, with a row of features for each row of observations."
            )
        return {name: array.astype(np.float32) for name, array in weights.items()}

    def apply(self, parameters: Weights, observations: Array) -> Array:
        """The features, flattened. In play, batches are padded to a few sizes to compile less."""
        if not isinstance(observations, np.ndarray):
            return _features(self, parameters, observations)
        rows, size = len(observations), _SMALLEST_BATCH
        while size < rows:
            size *= 4
        padded = np.zeros((size, *observations.shape[1:]), np.float32)
        padded[:rows] = observations
        with on_actor_device():
            return np.array(_features(self, parameters, padded))[:rows]


@partial(jax.jit, static_argnames="own")
def _features(own: OwnNetwork, weights: Weights, observations: Array) -> Array:
    parameters = jax.tree_util.tree_map_with_path(
        lambda path, _: weights[jax.tree_util.keystr(path)], _structure(own, observations.shape[1:])
    )
    features = own.network.apply(parameters, observations)
    return features.reshape(len(observations), -1).astype(np.float32)


@lru_cache(maxsize=16)
def _structure(own: OwnNetwork, shape: tuple[int, ...]) -> Any:
    """The tree of the network's parameters, for observations of this shape."""
    with jax.ensure_compile_time_eval():  # an init may be written with NumPy
        return own.network.init(jax.random.PRNGKey(0), jnp.zeros((1, *shape), np.float32))


def _same(first: object, second: object) -> bool:
    try:
        return first is second or bool(first == second)
    except ValueError:  # they hold arrays
        return False


@contextmanager
def _blamed(function: str, observations: Array) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = printable(f"{type(error).__name__}: {error}".partition("\n")[0])
        raise InputError(
            f"The network's {function} failed on observations of shape {observations.shape}: "
            f"{cause}. A network has init(key, observations) and apply(parameters, observations)."
        ) from error
