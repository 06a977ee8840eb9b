"""Finding the board in an observation: its cells, and what each may hold."""

import math
from typing import NamedTuple

import numpy as np

from sparring.core.policy import Float32Array, Spaces
from sparring.games.rules import Indices

MOST_CODES = 16
"""The most kinds of content that are told apart in one cell."""

_SMALLEST = 3  # side of a board
_MOST_PLANES = 20  # that a cell's code reads, so that its key is exact in single precision


class Board(NamedTuple):
    """A cell's key is a weighted sum of its inputs. Its code counts the thresholds below that."""

    inputs: Indices
    """The place of each number in an observation, of shape (height, width, planes)."""
    weights: Float32Array
    """Of each plane in the key."""
    thresholds: Float32Array
    uniform: Indices
    """The planes that hold one number in all cells, such as whose turn it is."""


def find_board(spaces: Spaces, observations: Float32Array) -> Board | None:
    """None if the observation's shape is no board, or if nothing on it ever changes."""
    if (inputs := _places(spaces)) is None:
        return None
    cells = observations[:, inputs.reshape(-1, inputs.shape[2])]  # (rows, cells, planes)
    uniform = (cells == cells[:, :1]).all(axis=(0, 1))
    weights, keys, used = (
        np.zeros(len(uniform), np.float32),
        np.zeros(cells.shape[:2], np.float32),
        0,
    )
    for plane in np.flatnonzero(~uniform & (cells != cells[:1]).any(axis=(0, 1))):
        values = np.unique(cells[:, :, plane])
        weight = np.float32((np.ptp(keys) + 1) / np.diff(values).min())
        wider = keys + weight * cells[:, :, plane]
        kinds = len(np.unique(wider))
        if (
            len(np.unique(keys)) < kinds
            and (kinds <= MOST_CODES or not used)
            and used < _MOST_PLANES
        ):
            weights[plane], keys, used = weight, wider, used + 1
    if not used:
        return None
    return Board(inputs, weights, thresholds_of(keys), np.flatnonzero(uniform))


def thresholds_of(keys: Float32Array) -> Float32Array:
    """Bounds between the values that were seen, or between groups of them if they are many."""
    values = np.unique(keys)
    if len(values) > MOST_CODES:
        values = values[np.linspace(0, len(values) - 1, MOST_CODES).round().astype(int)]
    return ((values[1:] + values[:-1]) / 2).astype(np.float32)


def _places(spaces: Spaces) -> Indices | None:
    """The observation's places as (height, width, planes), if it has such a shape."""
    places = np.arange(spaces.observation).reshape(spaces.shape or -1)
    if places.ndim == 3 and (spaces.channels_first or len(places) < _SMALLEST):
        places = places.transpose(1, 2, 0)
    elif places.ndim == 2:
        planes, cells = sorted(places.shape)
        side = math.isqrt(cells)
        if side * side == cells and side > planes:  # each plane is a flattened square
            by_cell = places.T if places.shape[0] == planes else places
            places = by_cell.reshape(side, side, planes)
        else:
            places = places[:, :, None]
    return places if places.ndim == 3 and min(places.shape[:2]) >= _SMALLEST else None
