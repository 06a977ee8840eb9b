"""From what a batch of positions returns to arrays, faster than NumPy reads Python's lists."""

import math
import struct
from collections.abc import Callable
from itertools import chain, starmap
from typing import Any

import numpy as np

from sparring.core.policy import Float32Array
from sparring.games.state.reading import StateClass

_REMEMBERED_BYTES = 2**22
_BYTE, _FLOAT = np.dtype(np.uint8), np.dtype(np.float32)
_JOIN = bytearray().join


class Masks(dict[tuple[Any, ...], bytes]):
    """The mask of each list of legal moves. Lists recur, so the first few thousand are kept."""

    def __init__(self, rules: StateClass) -> None:
        super().__init__()
        self._rules, self._room = rules, _REMEMBERED_BYTES // (200 + 9 * len(rules.moves))

    def __missing__(self, legal: tuple[Any, ...]) -> bytes:
        mask = bytearray(len(self._rules.moves))
        for number in self._rules.numbered(legal):
            mask[number] = 1
        if len(self) < self._room:
            self[legal] = bytes(mask)
        return bytes(mask)


class ObservationPacker:
    """One player's observations as rows. A way that fails once gives way to a more general one."""

    def __init__(self, rules: StateClass, player: int) -> None:
        self._rules, self._player = rules, player
        self._shape = rules.shapes[player]
        self._size = math.prod(self._shape)
        self._ways: list[Callable[[list[Any]], Float32Array]] = []
        if self._shape:
            self._ways = [self._of_arrays, self._of_floats, self._of_bytes]

    def __call__(self, observations: list[Any]) -> Float32Array:
        while self._ways:
            try:
                return self._ways[-1](observations)
            except (struct.error, TypeError, ValueError, OverflowError):
                self._ways.pop()
        return np.array([self._rules.row(each, self._player) for each in observations])

    def _of_bytes(self, observations: list[Any]) -> Float32Array:
        """For whole numbers from 0 to 255."""
        packed = _JOIN(map(bytes, self._innermost(observations)))
        return np.ndarray((len(observations), self._size), _BYTE, packed).astype(_FLOAT)

    def _of_floats(self, observations: list[Any]) -> Float32Array:
        pack = struct.Struct(f"{self._shape[-1]}f").pack
        packed = _JOIN(starmap(pack, self._innermost(observations)))
        return _finite(np.ndarray((len(observations), self._size), _FLOAT, packed))

    def _of_arrays(self, observations: list[Any]) -> Float32Array:
        if (rows := np.array(observations, _FLOAT)).shape[1:] != self._shape:
            raise ValueError
        return _finite(rows.reshape(len(rows), self._size))

    def _innermost(self, lists: list[Any]) -> list[Any]:
        """The lists of numbers within nested lists of the right lengths."""
        for depth, length in enumerate(self._shape):
            if depth:
                lists = list(chain.from_iterable(lists))
            if set(map(list.__len__, lists)) != {length}:
                raise ValueError
        return lists


def _finite(rows: Float32Array) -> Float32Array:
    if not math.isfinite(np.vdot(rows, rows)) and not np.isfinite(rows).all():
        raise ValueError
    return rows
