"""Rows that keep only their non-zero entries, and products that cost only what those entries cost.

A card game has thousands of inputs of which a few are not zero, and a board game has thousands of
actions of which a few are legal.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Ints
from sparring.core.policy import Float32Array
from sparring.core.system.kernels import lean_kernel, lean_vector_kernel
from sparring.learning.registers import BLOCK, add_block

_TILE = 8192  # numbers of a matrix that stay in the first cache
_ROWS_A_TILE = 128  # whose entries and sums stay in the second
_WORTH_A_TILE = 8  # entries of a row in each


class SparseRows(NamedTuple):
    """Compressed sparse rows: row r has the entries from `starts[r]` up to `starts[r + 1]`."""

    starts: Ints
    columns: NDArray[np.int32]
    values: Float32Array

    @classmethod
    def of(cls, dense: NDArray[Any]) -> "SparseRows":
        """The non-zero entries of a matrix of float32 or of bools."""
        height, width = dense.shape
        places = dense.astype(bool, copy=False).ravel().nonzero()[0]
        columns = places - places // max(width, 1) * width  # several times as fast as %
        values = dense.take(places).astype(np.float32, copy=False)
        starts = places.searchsorted(np.arange(height + 1) * width)
        return cls(starts, columns.astype(np.int32), values)

    @classmethod
    def room(cls, rows: int, entries: int) -> "SparseRows":
        """Empty rows, with space for a kernel to put so many entries in."""
        starts = np.zeros(rows + 1, np.int64)
        return cls(starts, np.empty(entries, np.int32), np.empty(entries, np.float32))

    @classmethod
    def grid(cls, columns: NDArray[Any]) -> "SparseRows":
        """Rows that each have a 1 in the columns that a row of this matrix lists."""
        starts = np.arange(0, columns.size + 1, columns.shape[1])
        return cls(starts, columns.astype(np.int32).ravel(), np.ones(columns.size, np.float32))

    @classmethod
    def joined(cls, parts: Sequence["SparseRows"]) -> "SparseRows":
        """The rows of all the parts, in order."""
        if len(parts) == 1:
            return parts[0]
        starts, columns, values = zip(*parts, strict=True)
        before = np.cumsum([0, *map(len, columns[:-1])])
        ends = np.concatenate([each[1:] for each in starts])
        ends += np.repeat(before, [len(each) - 1 for each in starts])
        return cls(np.append(0, ends), np.concatenate(columns), np.concatenate(values))

    @property
    def size(self) -> int:
        """The number of rows."""
        return len(self.starts) - 1

    @property
    def lengths(self) -> Ints:
        """The number of entries in each row."""
        return self.starts[1:] - self.starts[:-1]

    def entries_in(self, rows: Ints) -> int:
        """The number of entries that these rows have together."""
        return _count_entries(self.starts, rows)

    def holding(self, values: NDArray[Any]) -> "SparseRows":
        """Rows with other values in the same places."""
        return SparseRows(self.starts, self.columns, values.astype(np.float32, copy=False))

    def shifted(self, by: int | Ints) -> "SparseRows":
        """The same entries, further to the right: all by one number, or each row by its own."""
        moves = by if isinstance(by, int) else by.astype(np.int32).repeat(self.lengths)
        return SparseRows(self.starts, self.columns + moves, self.values)

    def take(self, rows: Ints) -> "SparseRows":
        """These rows, in this order."""
        taken = SparseRows.room(len(rows), self.entries_in(rows))
        _copy_rows(*self, rows, *taken)
        return taken

    def transposed(self, width: int) -> "SparseRows":
        """The columns of rows of this width, as rows."""
        ends, rows, moved = SparseRows.room(width + 1, len(self.columns))
        _transpose(*self, ends, rows, moved)
        return SparseRows(ends[:-1], rows, moved)

    def times(self, matrix: Float32Array, total: Float32Array | None = None) -> Float32Array:
        """The product with a C-contiguous matrix, added in place to `total` if that is given."""
        if total is None:
            total = np.zeros((self.size, matrix.shape[1]), np.float32)
        add_product(self.starts.copy(), *self, matrix, total)
        return total

    def dense(self, width: int, less: Float32Array | None = None) -> Float32Array:
        """The matrix, with its zeros. `less` is taken from each row."""
        matrix = np.empty((self.size, width), np.float32)
        _fill(*self, np.zeros(width, np.float32) if less is None else -less, matrix)
        return matrix


def joined_columns(parts: Sequence[Sequence[Any]]) -> list[Any]:
    """Tables whose columns are arrays or `SparseRows`, as the columns of one table."""
    if len(parts) == 1:
        return list(parts[0])
    return [
        SparseRows.joined(column) if isinstance(column[0], SparseRows) else np.concatenate(column)
        for column in zip(*parts, strict=True)
    ]


def taken_columns(table: Sequence[Any], rows: Ints) -> list[Any]:
    """Some rows of each column of such a table."""
    return [
        each.take(rows) if isinstance(each, SparseRows) else each.take(rows, 0) for each in table
    ]


@lean_kernel
def _count_entries(starts: Ints, rows: Ints) -> int:
    count = 0
    for row in rows:
        count += starts[row + 1] - starts[row]
    return count


@lean_kernel
def _fill(
    starts: Ints,
    columns: NDArray[np.int32],
    values: Float32Array,
    base: Float32Array,
    matrix: Float32Array,
) -> None:
    for row in range(len(matrix)):
        for j in range(len(base)):
            matrix[row, j] = base[j]
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            matrix[row, np.uint32(columns[entry])] += values[entry]


@lean_kernel
def _copy_rows(
    starts: Ints,
    columns: NDArray[np.int32],
    values: Float32Array,
    rows: Ints,
    new_starts: Ints,
    new_columns: NDArray[np.int32],
    new_values: Float32Array,
) -> None:
    for place in range(len(rows)):
        source, target = np.uint64(starts[rows[place]]), np.uint64(new_starts[place])
        count = np.uint64(starts[rows[place] + 1]) - source
        for entry in range(count):
            new_columns[target + entry] = columns[source + entry]
            new_values[target + entry] = values[source + entry]
        new_starts[place + 1] = target + count


@lean_vector_kernel
def add_product(
    reached: Ints,
    starts: Ints,
    columns: NDArray[np.int32],
    values: Float32Array,
    matrix: Float32Array,
    total: Float32Array,
) -> None:
    """`total += rows @ matrix`. If the rows are full enough, one tile of the matrix at a time.

    `reached` is a copy of `starts`, which this uses up.
    """
    count, height, width = len(starts) - 1, len(matrix), matrix.shape[1]
    tile = max(_TILE // max(width, 1), 1)
    if (starts[-1] - starts[0]) * tile < _WORTH_A_TILE * count * height:
        tile = height
    for top in range(0, count, _ROWS_A_TILE):
        for limit in range(tile, height + tile, max(tile, 1)):
            for row in range(top, min(top + _ROWS_A_TILE, count)):
                first, end, at, j = reached[row], starts[row + 1], row * width, 0
                while j + BLOCK <= width and first < end:
                    end = add_block(total, at + j, matrix, j, columns, values, first, end, limit)
                    j += BLOCK
                for entry in range(first, end if j < width else first):
                    for k in range(np.uint64(j), np.uint64(width)):
                        total[row, k] += values[entry] * matrix[columns[entry], k]
                reached[row] = end


@lean_kernel
def _transpose(
    starts: Ints,
    columns: NDArray[np.int32],
    values: Float32Array,
    ends: Ints,
    rows: NDArray[np.int32],
    moved: Float32Array,
) -> None:
    """A counting sort. `ends` begins as zeros, two more than there are columns."""
    for column in columns:
        ends[np.uint32(column + 2)] += 1
    for column in range(len(ends) - 1):
        ends[column + 1] += ends[column]
    for row in range(len(starts) - 1):
        for entry in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            column = np.uint32(columns[entry] + 1)
            place = np.uint64(ends[column])
            rows[place], moved[place] = row, values[entry]
            ends[column] += 1


@lean_vector_kernel
def sampled_product(
    starts: Ints,
    columns: NDArray[np.int32],
    left: Float32Array,
    right: Float32Array,
    biases: Float32Array,
    result: Float32Array,
) -> None:
    """Fill in the entries of `left @ right.T + biases` at the places of some rows."""
    for row in range(len(starts) - 1):
        for entry in range(starts[row], starts[row + 1]):
            column = columns[entry]
            total = biases[column]
            for j in range(left.shape[1]):
                total += left[row, j] * right[column, j]
            result[entry] = total
