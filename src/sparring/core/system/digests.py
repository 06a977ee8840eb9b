"""Short digests of plain values, the same in every process and on every machine."""

import hashlib
from collections.abc import Mapping, Set
from contextlib import suppress
from enum import Enum
from numbers import Integral, Real
from os import PathLike, fspath
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_DEPTH = 12


def digest(*values: object) -> str:
    """Numbers count by value, so 1 is 1.0. Of an object that is not plain, only the type counts."""
    return hashlib.sha256(_encoded(values, _DEPTH)).hexdigest()[:16]


def rounded(numbers: ArrayLike, bits: int = 36) -> NDArray[np.float64]:
    """The numbers to so many bits of the largest, as processors differ in the last few."""
    array = np.asarray(numbers, dtype=np.float64)
    _, exponent = np.frexp(1.001 * np.abs(array[np.isfinite(array)]).max(initial=0.0))
    kept: NDArray[np.float64] = np.ldexp(np.rint(np.ldexp(array, bits - exponent)), exponent - bits)
    return kept + 0.0  # which turns -0.0 into 0.0


def _encoded(value: Any, depth: int) -> bytes:
    if hasattr(type(value), "__array__"):  # as JAX's, PyTorch's and pandas's arrays have
        with suppress(TypeError, ValueError, RuntimeError):
            value = np.asarray(value)
    if isinstance(value, np.ndarray) and value.ndim and value.dtype.kind in "biuf":
        numbers = rounded(value) if value.dtype.kind == "f" else value
        return str(value.shape).encode() + hashlib.sha256(numbers.astype("<f8", "C").data).digest()
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Enum):
        return value.name.encode()
    if isinstance(value, Integral):
        return b"%x" % int(value)
    if isinstance(value, Real):
        return b"%x" % int(number) if (number := float(value)).is_integer() else b"%.11e" % number
    if value is None or isinstance(value, str | bytes | range | PathLike):
        return ascii(fspath(value) if isinstance(value, PathLike) else value).encode()
    if depth and isinstance(value, Mapping):
        value = sorted(_encoded(item, depth - 1) for item in value.items())
    if depth and isinstance(value, Set):
        value = sorted(_encoded(item, depth - 1) for item in value)
    if depth and isinstance(value, list | tuple):
        return b"(%s)" % b",".join(_encoded(item, depth - 1) for item in value)
    return type(value).__name__.encode()
