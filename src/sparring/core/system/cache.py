"""Arrays that are slow to make, kept on disk. The cache can be deleted at any time."""

import contextlib
import hashlib
import os
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from numpy.typing import NDArray

from sparring.core.system.files import replacing

_Arrays = dict[str, NDArray[Any]]


def cache_directory() -> Path:
    """`SPARRING_CACHE` if it is set, and otherwise the system's place for caches."""
    return Path(os.environ.get("SPARRING_CACHE") or platformdirs.user_cache_dir("sparring"))


def cached(kind: str, key: str, make: Callable[[], _Arrays]) -> _Arrays:
    """The arrays stored under `key`, which must name everything that they depend on."""
    path = cache_directory() / f"{kind}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.npz"
    missing_or_damaged = (OSError, ValueError, EOFError, zipfile.BadZipFile)
    with (
        contextlib.suppress(*missing_or_damaged),
        path.open("rb") as source,
        np.load(source, allow_pickle=False) as stored,
    ):
        return dict(stored)
    arrays = make()
    with contextlib.suppress(OSError):  # an unwritable cache only costs time
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary, temporary.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
    return arrays
