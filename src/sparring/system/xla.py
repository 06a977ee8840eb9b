"""The settings that JAX reads when it first computes."""

import os


def configure_xla() -> None:
    """Call this before JAX computes anything. What the user has set stays.

    Workers may share a GPU, of which the first to ask would take most. On a CPU, threads would make
    rounding depend on the number of cores.
    """
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    os.environ.setdefault("PJRT_NPROC", os.environ.get("SPARRING_THREADS") or "1")
