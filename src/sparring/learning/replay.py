"""The replay buffer: a ring of rows in host memory, whose size no compiled code depends on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparring.learning.experience import Experience

_BYTES = 256_000_000


class Replay:
    """Keeps the latest rows in order, so that a row's successor is the next one.

    Without a `capacity` it keeps as many as fit in 256 MB.
    """

    def __init__(self, capacity: int | None) -> None:
        self._capacity = capacity or 0
        self._written = 0

    def __len__(self) -> int:
        return min(self._written, self._capacity)

    def add(self, experience: Experience) -> None:
        """Add whole episodes, in place of the oldest rows."""
        columns: Sequence[NDArray[Any]] = experience
        if not self._written:
            self._capacity = self._capacity or _BYTES // sum(a[:1].nbytes for a in columns)
            # Pages that are never written take no memory.
            self._columns = [np.empty((self._capacity, *a.shape[1:]), a.dtype) for a in columns]
        count = min(len(experience.rewards), self._capacity)
        places = (self._written + np.arange(count)) % self._capacity
        for kept, new in zip(self._columns, columns, strict=True):
            kept[places] = new[-count:]
        self._written += count

    def windows(self, count: int, width: int, rng: np.random.Generator) -> Experience:
        """Runs of consecutive rows from random starts, of shape (width, count, ...)."""
        places = (np.arange(width)[:, None] + rng.integers(len(self), size=count)) % len(self)
        return Experience._make(kept.take(places, axis=0) for kept in self._columns)
