"""The one way in which functions are compiled, and kept compiled."""

import contextlib
import hashlib
import pickle
import re
import sys
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from sparring.core.system.cache import cache_directory
from sparring.core.system.files import replacing

Function = TypeVar("Function", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk, with strict floating point."""
    return _compiled(function, fastmath=False)


def vector_kernel(function: Function) -> Function:
    """As `kernel`, but sums may be reordered, which lets the compiler vectorise them."""
    return _compiled(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def _compiled(function: Function, fastmath: bool | set[str]) -> Function:
    dispatcher = numba.njit(function, fastmath=fastmath, error_model="numpy", nogil=True)
    dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


class _KernelCache(NullCache):  # type: ignore[misc]
    """A kernel's machine code, in a file for each signature. A fault here only costs time.

    Numba's own cache watches only the kernel's own file, though the code of the kernels that it
    calls and the constants that it imports are compiled into it. It also raises on a damaged file
    or a full disk.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._sources = _sources_digest(function.__module__)  # now, before an update changes them

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            # zlib's checksum keeps damaged machine code from being run.
            stored = zlib.decompress(self._path(signature, context.codegen()).read_bytes())
            compiled = CompileResult._rebuild(context, *pickle.loads(stored))
        except Exception:
            return None
        return compiled if compiled.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that hold only in this process
            return
        with contextlib.suppress(OSError):
            path = self._path(signature, compiled.codegen)
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as temporary:
                temporary.write_bytes(zlib.compress(dumps(compiled._reduce()), level=1))

    def _path(self, signature: Any, codegen: Any) -> Path:
        versions = sys.version, numba.__version__, np.__version__
        key = repr((self._sources, signature, codegen.magic_tuple(), versions))
        name = f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}"
        return cache_directory() / "kernels" / name


@cache
def _sources_digest(module: str) -> str:
    """Of a module's source, and that of all in its package that it imports, at any remove."""
    package = module.partition(".")[0]
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name in sources or name not in sys.modules or name.partition(".")[0] != package:
            continue
        sources[name] = cast(Any, sys.modules[name].__loader__).get_source(name)
        for parent, members in _IMPORT.findall(sources[name]):
            waiting += [parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))]
    return hashlib.sha256(repr(sorted(sources.items())).encode()).hexdigest()


def start_numba() -> None:
    """Pay now for what Numba loads at the first call of any kernel."""
    kernel(_nothing)()


def _nothing() -> None:
    pass
