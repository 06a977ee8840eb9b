"""The one way in which functions are compiled, and kept compiled."""

import contextlib
import hashlib
import pickle
import re
import sys
import time
import zlib
from collections.abc import Callable
from functools import cache, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from sparring.core.system import activity
from sparring.core.system.cache import cache_directory
from sparring.core.system.files import replacing

Function = TypeVar("Function", bound=Callable[..., Any])

_FEW_NUMBERS, _LIGHT_SECONDS = 4000, 0.1  # in one call, and in all the calls of a kernel
_ANY_ORDER = {"reassoc", "contract", "nsz", "arcp"}
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile on first use and cache on disk, with strict floating point."""
    return _compiled(function)


def vector_kernel(function: Function) -> Function:
    """As `kernel`, but sums may be reordered, which lets the compiler vectorise them."""
    return _compiled(function, fastmath=_ANY_ORDER)


def lean_kernel(function: Function) -> Function:
    """As `kernel`, for a function that makes and returns no array, and calls only lean kernels.

    It counts no references, so it compiles sooner and costs less to call.
    """
    return _compiled(function, _nrt=False)


def lean_vector_kernel(function: Function) -> Function:
    """Both a `lean_kernel` and a `vector_kernel`."""
    return _compiled(function, fastmath=_ANY_ORDER, _nrt=False)


def light_kernel(function: Function) -> Function:
    """As `lean_kernel`, but a little work runs as Python if it would otherwise have to be compiled.

    It is for functions that compute only in integers and doubles, where both give the same bits.
    """
    return cast(Function, update_wrapper(_LightKernel(function), function))


class _LightKernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._compiled = function, cast(Any, lean_kernel(function))
        self._numba_type_ = self._compiled._numba_type_  # for the kernels that call this one
        self._seconds_left = _LIGHT_SECONDS

    def __call__(self, *arguments: Any) -> Any:
        if self._seconds_left > 0:
            if _numbers_in(arguments) <= _FEW_NUMBERS and not self._compiled._cache.folder.is_dir():
                began = time.process_time()
                with np.errstate(all="ignore"):
                    result = self._function(*arguments)
                self._seconds_left -= time.process_time() - began
                return result
            self._seconds_left = 0
        return self._compiled(*arguments)


def _numbers_in(value: Any) -> int:
    return sum(map(_numbers_in, value)) if isinstance(value, tuple) else np.size(value)


def _compiled(function: Function, **options: object) -> Function:
    dispatcher = numba.njit(
        function, error_model="numpy", nogil=True, no_cfunc_wrapper=True, **options
    )
    dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


class _KernelCache(NullCache):  # type: ignore[misc]
    """A kernel's machine code, in a file for each signature. A fault here only costs time.

    Numba's own cache watches only the kernel's own file, though the code of the kernels that it
    calls and the constants that it imports are compiled into it. It also raises on a damaged file
    or a full disk.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        sources = _sources_digest(function.__module__)  # now, before an update changes them
        self._name = f"{function.__module__}.{function.__qualname__}-{sources[:24]}"

    @property
    def folder(self) -> Path:
        return cache_directory() / "kernels" / self._name

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # Numba's own cache loads the whole compiler, which is slow
        try:
            # zlib's checksum keeps damaged machine code from being run.
            stored = zlib.decompress(self._path(signature, context.codegen()).read_bytes())
            compiled = CompileResult._rebuild(context, *pickle.loads(stored))
        except Exception:
            activity.compiled.set()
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
        key = repr((signature, codegen.magic_tuple(), versions))
        return self.folder / hashlib.sha256(key.encode()).hexdigest()[:24]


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
