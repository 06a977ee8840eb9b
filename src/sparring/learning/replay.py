"""The replay buffer: the latest transitions in order, so that a row's successor is the next one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Arrays, Ints
from sparring.learning.experience import Transitions
from sparring.learning.sparse import SparseRows

_BYTES = 256_000_000
_SPARSE = ("inputs", "policy", "actions")
_ROOM = 1.5  # a queue that fills up is copied to this many times its size


class _Queue:
    """An array that grows at its end and shrinks at its start, at a constant cost an entry."""

    def __init__(self, like: NDArray[Any]) -> None:
        self._room, self._first, self._end = like[:0], 0, 0

    @property
    def values(self) -> NDArray[Any]:
        return self._room[self._first : self._end]

    def append(self, new: NDArray[Any]) -> None:
        if self._end + len(new) > len(self._room):
            kept = self.values
            self._room = np.empty(int(_ROOM * (len(kept) + len(new))), kept.dtype)
            self._room[: len(kept)], self._first, self._end = kept, 0, len(kept)
        self._room[self._end : self._end + len(new)] = new
        self._end += len(new)

    def drop(self, count: int) -> None:
        self._first += count


class Replay:
    """Keeps `capacity` rows, or without a capacity as many as fit in 256 MB."""

    def __init__(self, capacity: int | None) -> None:
        self._capacity = capacity
        self._queues: dict[str, _Queue] = {}

    def add(self, played: Transitions) -> None:
        """Add whole episodes, in place of the oldest rows."""
        arrays = {name: each for name, each in played._asdict().items() if name not in _SPARSE}
        for name in _SPARSE:
            rows: SparseRows = getattr(played, name)
            arrays |= {name: rows.lengths, f"{name} at": rows.columns, f"{name} is": rows.values}
        self.restore(arrays)

    def to_arrays(self) -> Arrays:
        """The rows that are kept."""
        return {name: queue.values.copy() for name, queue in self._queues.items()}

    def restore(self, arrays: Arrays) -> None:
        """Add the rows that `to_arrays` gave."""
        for name, array in arrays.items():
            self._queues.setdefault(name, _Queue(array)).append(array)
        if not arrays:
            return
        queues, count = self._queues, len(self._queues["rewards"].values)
        fitting = count * _BYTES // sum(queue.values.nbytes for queue in queues.values())
        surplus = max(count - (self._capacity or fitting), 0)
        columns: list[Any] = []
        for name in Transitions._fields:
            entries = int(queues[name].values[:surplus].sum()) if name in _SPARSE else 0
            queues[name].drop(surplus)
            columns.append(queues[name].values)
            if name in _SPARSE:
                at, held = queues[f"{name} at"], queues[f"{name} is"]
                at.drop(entries)
                held.drop(entries)
                columns[-1] = SparseRows(np.append(0, columns[-1].cumsum()), at.values, held.values)
        self.transitions = Transitions(*columns)

    def windows(self, count: int, width: int, rng: np.random.Generator) -> Ints:
        """Runs of consecutive rows of `transitions` from random starts: (count, width)."""
        kept = len(self.transitions.rewards)
        windows: Ints = (rng.integers(kept, size=(count, 1)) + np.arange(width)) % kept
        return windows
