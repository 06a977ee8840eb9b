from functools import cache

import pytest

from sparring.core.system.threads import environment


@pytest.fixture(scope="module", autouse=True)
def compiled_once(tmp_path_factory):
    """Let the many processes of these tests share what XLA compiles."""
    variables = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path_factory.getbasetemp() / "xla"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    with environment(variables):
        yield


@pytest.fixture(scope="session")
def undisturbed():
    """The outcome of a workload in one process and one go."""
    return cache(lambda workload: workload())
