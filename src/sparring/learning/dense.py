"""Products of small dense matrices.

On virtual machines OpenBLAS often fails to recognise a processor that has AVX-512, and then runs at
less than half of its speed. Elsewhere, and for other shapes, BLAS does the work.
"""

import numpy as np

from sparring.core.policy import Float32Array
from sparring.system.alignment import aligned_empty
from sparring.system.kernels import kernel
from sparring.system.vectors import HAS_AVX512, NARROW, TILE_ROWS, set_tile

_STRIP = 16  # rows that are transposed together. It divides `NARROW`


def product(
    left: Float32Array, right: Float32Array, out: Float32Array | None = None
) -> Float32Array:
    """`left @ right`, where either may be a transposed view. `out` is C-contiguous."""
    (rows, depth), columns = left.shape, right.shape[1]
    if not HAS_AVX512 or columns % NARROW or not (left.flags.forc and left.size):
        return np.matmul(left, right, out=out)
    out = np.empty((rows, columns), np.float32) if out is None else out
    down, across = (depth, 1) if left.flags.c_contiguous else (1, rows)
    if not right.flags.c_contiguous:
        _transpose(right.T, right := aligned_empty(right.shape))
    _in_tiles(left.ravel("K"), down, across, right, out)
    return out


@kernel
def _in_tiles(
    left: Float32Array, down: int, across: int, right: Float32Array, out: Float32Array
) -> None:
    for column in range(0, out.shape[1], NARROW):
        for row in range(0, len(out), TILE_ROWS):
            set_tile(out, row, column, left, down, across, right)


@kernel
def _transpose(matrix: Float32Array, out: Float32Array) -> None:
    for first in range(0, len(matrix), _STRIP):
        for row in range(len(out)):
            for j in range(np.uint64(first), np.uint64(first + _STRIP)):
                out[row, j] = matrix[j, row]
