import contextlib
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, so each keeps to one thread.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PJRT_NPROC"):
    os.environ.setdefault(variable, "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """An empty cache, but for the kernels, which take minutes to compile."""
    from sparring.core.system.cache import cache_directory

    kernels = cache_directory() / "kernels"
    private = tmp_path_factory.mktemp("cache")
    with contextlib.suppress(OSError):
        kernels.mkdir(parents=True, exist_ok=True)
        (private / "kernels").symlink_to(kernels.resolve())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARRING_CACHE", str(private))
        yield


@pytest.fixture(scope="session")
def shared_data():
    """The folder of other people's real game files."""
    if "SPARRING_TEST_DATA" not in os.environ:
        pytest.skip("SPARRING_TEST_DATA is not set")
    return Path(os.environ["SPARRING_TEST_DATA"])
