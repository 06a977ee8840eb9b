"""The settings that JAX reads when it first computes, and the device on which games are played."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


def configure_xla() -> None:
    """Call this before JAX computes anything. What the user has set stays.

    Runs may share a GPU, of which the first to ask would take most. On a CPU, threads would make
    rounding depend on the number of cores.
    """
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    os.environ.setdefault("PJRT_NPROC", os.environ.get("SPARRING_THREADS") or "1")


@cache
def actor_device() -> Any:
    """The CPU. Of several simulated devices it is the last, and the learner has the first."""
    configure_xla()
    import jax

    try:
        return jax.devices("cpu")[-1]
    except RuntimeError:  # JAX_PLATFORMS leaves the CPU out
        return jax.devices()[0]


@contextmanager
def on_actor_device() -> Iterator[None]:
    """A block, or a decorator, that computes where actors do, and not on an accelerator."""
    import jax

    with jax.default_device(actor_device()):
        yield
