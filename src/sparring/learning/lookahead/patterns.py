"""The patterns that the evaluator looks for, and how they change from one position to the next.

A tuple is a few cells, and its pattern is what they hold (Lucas, 2008). On a board the tuples are
all the short lines and small rectangles. Elsewhere each input that counts something is a tuple of
one cell, so that every count has weights of its own.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from sparring.core.policy import Float32Array
from sparring.core.system.kernels import lean_vector_kernel
from sparring.games.rules import Indices
from sparring.learning.lookahead.board import Board, thresholds_of

_Shape: TypeAlias = tuple[tuple[int, int], ...]

_LINE_PATTERNS, _RECTANGLE_PATTERNS = 729, 2401  # the most that one shape may have
_SHORTEST_LINE, _LONGEST_LINE = 3, 5
_MOST_COUNTERS = 400  # inputs that get a row for each value


class Patterns(NamedTuple):
    """How an observation picks rows of the evaluator's table.

    A cell's code is how many `thresholds` are below `key_weights · observation[cell_inputs]`. A
    tuple picks the row `offsets + strides · codes[tuple_cells]`. Each input also has a row for each
    viewer, which counts `scale × (observation − blank)` times. Those rows come first in the table.
    """

    blank: Float32Array
    """An observation like an empty board. Its inputs and its patterns count for nothing."""
    scale: Float32Array
    cell_inputs: Indices  # (cells, planes)
    key_weights: Float32Array  # (planes,)
    thresholds: Float32Array  # (cells, codes - 1)
    tuple_cells: Indices  # (tuples, longest)
    strides: Indices  # (tuples, longest), and 0 beyond a tuple's length
    offsets: Indices  # (tuples,)
    places: Float32Array
    """Where each tuple lies on the board, of shape (tuples, 2)."""


class _Cells(NamedTuple):
    """The cells of an observation, and the tuples over them in groups that share their rows."""

    inputs: Indices
    key_weights: Float32Array
    thresholds: list[Float32Array]
    groups: list[list[tuple[int, ...]]]
    width: int


def find_patterns(board: Board | None, observations: Float32Array, viewers: int) -> Patterns:
    """The patterns for a game of which these observations are a sample."""
    blank = np.quantile(observations, 0.5, axis=0, method="lower")
    read = np.ones(len(blank))
    if board is not None:
        planes = board.inputs.reshape(-1, board.inputs.shape[2])
        blank[planes] = _commonest(observations[:200, planes].reshape(-1, planes.shape[1]))
        read[planes[1:, board.uniform]] = 0
    farthest = np.abs(observations - blank).max(axis=0)
    cells = _counters(observations) if board is None else _of_board(board)
    thresholds = np.full((len(cells.inputs), max(map(len, cells.thresholds), default=0)), np.inf)
    for row, bounds in zip(thresholds, cells.thresholds, strict=True):
        row[: len(bounds)] = bounds
    codes = [len(bounds) + 1 for bounds in cells.thresholds]
    tuples = [each for group in cells.groups for each in group]
    places = [np.mean(np.divmod(each, cells.width), axis=1) for each in tuples]
    return Patterns(
        blank.astype(np.float32),
        (read / np.where(farthest > 0, farthest, 1)).astype(np.float32),
        np.ascontiguousarray(cells.inputs),
        cells.key_weights,
        thresholds.astype(np.float32),
        *_numbered(cells.groups, codes, viewers * len(blank)),
        np.array(places, np.float32).reshape(-1, 2),
    )


def _of_board(board: Board) -> _Cells:
    (height, width, _), used = board.inputs.shape, board.weights != 0
    shapes = _shapes(len(board.thresholds) + 1, min(height, width))
    groups = [_placed(shape, height, width) for shape in shapes]
    inputs = board.inputs[:, :, used].reshape(height * width, -1)
    return _Cells(inputs, board.weights[used], [board.thresholds] * len(inputs), groups, width)


def _counters(observations: Float32Array) -> _Cells:
    bounds = [thresholds_of(column) for column in observations.T]
    inputs = np.flatnonzero([len(each) > 1 for each in bounds])[:_MOST_COUNTERS]
    groups: list[list[tuple[int, ...]]] = [[(cell,)] for cell in range(len(inputs))]
    return _Cells(inputs[:, None], np.ones(1, np.float32), [bounds[i] for i in inputs], groups, 1)


def table_rows(patterns: Patterns, viewers: int) -> int:
    """The rows that inputs and patterns take up."""
    highest = np.isfinite(patterns.thresholds).sum(axis=1)
    ends = patterns.offsets + (patterns.strides * highest[patterns.tuple_cells]).sum(axis=1) + 1
    return int(ends.max(initial=viewers * len(patterns.blank)))


def is_sound(patterns: Patterns) -> bool:
    """Whether stored patterns agree in their shapes, and name only inputs and cells that exist."""
    blank, scale, cell_inputs, key_weights, thresholds, tuple_cells, strides, offsets, _ = patterns
    ranges = (
        (cell_inputs, len(blank)),
        (tuple_cells, len(cell_inputs)),
        (strides, 2**20),
        (offsets, 2**40),
    )
    return (
        blank.shape == scale.shape
        and cell_inputs.shape == (len(thresholds), len(key_weights))
        and tuple_cells.shape == strides.shape == (len(offsets), strides.shape[1])
        and not (thresholds == -np.inf).any()
        and all(a.dtype == np.int64 and ((a >= 0) & (a < end)).all() for a, end in ranges)
    )


def _commonest(cells: Float32Array) -> Float32Array:
    kinds, counts = np.unique(cells, axis=0, return_counts=True)
    commonest: Float32Array = kinds[counts.argmax()]
    return commonest


def _shapes(codes: int, side: int) -> list[_Shape]:
    """The longest lines and the largest rectangles whose patterns are few enough."""
    length = min(max(side - 2, _SHORTEST_LINE), _LONGEST_LINE)
    while codes**length > _LINE_PATTERNS:
        length -= 1
    directions = (0, 1), (1, 0), (1, 1), (1, -1)
    lines = [tuple((down * k, right * k) for k in range(length)) for down, right in directions]
    sizes = [(2, 3), (3, 2)] if codes**6 <= _RECTANGLE_PATTERNS else [(2, 2)]
    fitting = [size for size in sizes if codes ** (size[0] * size[1]) <= _RECTANGLE_PATTERNS]
    return lines + [tuple(np.ndindex(size)) for size in fitting]


def _placed(shape: _Shape, height: int, width: int) -> list[tuple[int, ...]]:
    """The shape's cells wherever it fits."""
    return [
        tuple((row + down) * width + column + right for down, right in shape)
        for row, column in np.ndindex(height, width)
        if all(0 <= row + down < height and 0 <= column + right < width for down, right in shape)
    ]


def _numbered(
    groups: list[list[tuple[int, ...]]], codes: list[int], first_row: int
) -> tuple[Indices, Indices, Indices]:
    """The cells, strides and offsets of all tuples. The tuples of a group share their rows."""
    longest = max((len(group[0]) for group in groups), default=1)
    cells, strides = np.zeros((2, sum(map(len, groups)), longest), np.int64)
    offsets: list[int] = []
    for group in groups:
        rows, length = slice(len(offsets), len(offsets) + len(group)), len(group[0])
        cells[rows, :length] = group
        strides[rows, :length] = codes[group[0][0]] ** np.arange(length)
        offsets += [first_row] * len(group)
        first_row += codes[group[0][0]] ** length
    return cells, strides, np.array(offsets, np.int64)


class Links(NamedTuple):
    """`Patterns` read backwards, from an input to its cell and the tuples that it touches."""

    blank: Float32Array
    scale: Float32Array
    cell_inputs: Indices
    key_weights: Float32Array
    thresholds: Float32Array
    cell_of: Indices  # of each input, or -1
    starts: Indices  # of each cell's stretch in the next two
    tuples: Indices
    strides: Indices
    blank_codes: Indices
    blank_rows: Indices


def links_of(patterns: Patterns) -> Links:
    cell_of = np.full(len(patterns.blank), -1)
    cell_of[patterns.cell_inputs] = np.arange(len(patterns.cell_inputs))[:, None]
    tuples, slots = np.nonzero(patterns.strides)
    cells = patterns.tuple_cells[tuples, slots]
    order = np.argsort(cells, kind="stable")
    starts = np.searchsorted(cells[order], np.arange(len(patterns.cell_inputs) + 1))
    keys = patterns.blank[patterns.cell_inputs] @ patterns.key_weights
    codes = (keys[:, None] > patterns.thresholds).sum(axis=1)
    rows = patterns.offsets + (patterns.strides * codes[patterns.tuple_cells]).sum(axis=1)
    strides = patterns.strides[tuples, slots][order]
    return Links(*patterns[:5], cell_of, starts, tuples[order], strides, codes, rows)


class Changes(NamedTuple):
    """For each position, the terms `amount × table[row] × gates[gate]` that it adds to a sum.

    The sum goes on from the position before, unless the position is `fresh`.
    """

    ends: Indices  # of each position's terms, after a leading 0
    fresh: Indices
    rows: Indices
    gates: Indices
    amounts: Float32Array
    last: Float32Array  # room for an observation
    work: Indices  # room for six lists


def room_for_changes(patterns: Patterns, positions: int) -> Changes:
    terms = positions * (len(patterns.blank) + 2 * len(patterns.offsets))
    ends, fresh = np.zeros((2, positions + 1), np.int64)
    rows, gates = np.empty((2, terms + 1), np.int64)
    longest = max(len(patterns.blank), len(patterns.cell_inputs), len(patterns.offsets))
    room = np.zeros_like(patterns.blank), np.empty((6, longest + 1), np.int64)
    return Changes(ends, fresh, rows, gates, np.empty(terms + 1, np.float32), *room)


@lean_vector_kernel
def list_changes(
    links: Links,
    observations: Float32Array,
    viewers: Indices,
    order: Indices,
    changes: Changes,
) -> None:
    """Fill in `changes` for the observations in `order`.

    A move alters few cells, so a position costs what differs from the one before it, whatever the
    size of the board. Gate 0 is that of the inputs, and tuple t has gate t + 1.
    """
    blank, scale, cell_inputs, weights, thresholds = links[:5]
    cell_of, starts, tuples, strides, blank_codes, blank_rows = links[5:]
    ends, fresh, rows, gates, amounts, last, work = changes
    codes, picks, touched, stamps, differing = work[0], work[1], work[2], work[3], work[4]
    earlier = work[5]  # the row that each touched tuple picked before
    size, count = len(blank), 0
    for place in range(len(order)):
        row = order[place]
        from_last = from_blank = np.int32(0)
        for i in range(size):
            from_last = np.int32(from_last + (observations[row, i] != last[i]))
            from_blank = np.int32(from_blank + (observations[row, i] != blank[i]))
        viewer = viewers[row]
        fresh[place] = place == 0 or viewer != viewers[order[place - 1]] or from_blank < from_last
        if fresh[place]:
            for i in range(size):
                last[i] = blank[i]
            for cell in range(len(blank_codes)):
                codes[cell] = blank_codes[cell]
            for t in range(len(blank_rows)):
                picks[t], stamps[t] = blank_rows[t], 0
        inputs = 0
        for i in range(size):  # without a branch, which would be mispredicted
            differing[np.uint64(inputs)] = i
            inputs += observations[row, i] != last[i]
        moved = 0
        for k in range(inputs):
            i = differing[k]
            if scale[i] != 0:
                rows[count], gates[count] = viewer * size + i, 0
                amounts[count] = (observations[row, i] - last[i]) * scale[i]
                count += 1
            last[i] = observations[row, i]
            cell = cell_of[i]
            if cell < 0:
                continue
            key, code = np.float32(0), 0
            for plane in range(len(weights)):
                key += weights[plane] * observations[row, cell_inputs[cell, plane]]
            for bound in range(thresholds.shape[1]):
                code += key > thresholds[cell, bound]
            step = code - codes[cell]
            if step == 0:
                continue
            codes[cell] = code
            for link in range(starts[cell], starts[cell + 1]):
                met = np.uint64(tuples[link])  # an unsigned index needs no test for its sign
                if stamps[met] <= place:
                    stamps[met], earlier[met], touched[moved] = place + 1, picks[met], met
                    moved += 1
                picks[met] += step * strides[link]
        for k in range(moved):
            met = np.uint64(touched[k])
            rows[count], gates[count], amounts[count] = earlier[met], touched[k] + 1, -1
            count += earlier[met] != blank_rows[met]
            rows[count], gates[count], amounts[count] = picks[met], touched[k] + 1, 1
            count += picks[met] != blank_rows[met]
        ends[place + 1] = count
