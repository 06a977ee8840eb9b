"""How the patterns change from one position to the next."""

from typing import NamedTuple

import numpy as np

from sparring.core.policy import Float32Array
from sparring.games.rules import Indices
from sparring.lookahead.patterns import Patterns
from sparring.system.kernels import vector_kernel


class Links(NamedTuple):
    """`Patterns` read backwards, from an input to the tuples that it touches."""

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
    return Links(
        cell_of, starts, tuples[order], patterns.strides[tuples, slots][order], codes, rows
    )


class Changes(NamedTuple):
    """For each position, the terms `amount × table[row] × gates[gate]` that it adds to a sum.

    The sum goes on from the position before, unless the position is `fresh`.
    """

    ends: Indices  # of each position's terms, after a leading 0
    fresh: Indices
    rows: Indices
    gates: Indices
    amounts: Float32Array


def room_for_changes(patterns: Patterns, positions: int) -> Changes:
    terms = positions * (len(patterns.blank) + 2 * len(patterns.offsets))
    ends, fresh = np.zeros((2, positions + 1), np.int64)
    rows, gates = np.empty((2, terms + 1), np.int64)
    return Changes(ends, fresh, rows, gates, np.empty(terms + 1, np.float32))


@vector_kernel
def list_changes(
    patterns: Patterns,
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
    blank, scale, cell_inputs, weights, thresholds = patterns[:5]
    cell_of, starts, tuples, strides, blank_codes, blank_rows = links
    ends, fresh, rows, gates, amounts = changes
    size = len(blank)
    last, codes, picks = np.empty_like(blank), np.empty_like(blank_codes), np.empty_like(blank_rows)
    earlier = np.empty_like(blank_rows)  # the row that each touched tuple picked before
    touched = np.empty(len(picks) + 1, np.int64)
    stamps = np.zeros(len(picks), np.int64)
    differing = np.empty(size + 1, np.int64)
    count = 0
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
            for cell in range(len(codes)):
                codes[cell] = blank_codes[cell]
            for t in range(len(picks)):
                picks[t] = blank_rows[t]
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
