"""Arrays that begin on a cache line, so that a vector load never straddles two."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64  # bytes


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> NDArray[Any]:
    """A new C-contiguous array."""
    room = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, room, -room.ctypes.data % _CACHE_LINE)


def aligned_zeros(shape: tuple[int, ...]) -> NDArray[np.float32]:
    """A new C-contiguous array of zeros."""
    zeros = aligned_empty(shape)
    zeros.fill(0)
    return zeros


def aligned(values: NDArray[Any], copy: bool = True) -> NDArray[np.float32]:
    """The values as float32. Without `copy`, an array that is already aligned is returned."""
    fits = values.dtype == np.float32 and values.flags.c_contiguous and values.flags.writeable
    if fits and not copy and not values.ctypes.data % _CACHE_LINE:
        return values
    new = aligned_empty(values.shape)
    new[...] = values
    return new
