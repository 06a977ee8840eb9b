"""Everything measured in a run. Memory follows the profiles evaluated, not those that exist."""

import math
from collections.abc import Sequence

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.errors import InputError
from sparring.empirical.measurements import Measurements


class MissingProfileError(InputError):
    """A payoff was asked for that was never measured."""


class Ledger:
    """A partial payoff table, with episode counts and errors."""

    def __init__(self, players: int) -> None:
        self.size = 0
        self.episodes = 0
        none = np.zeros((0, players))
        self._stored = Measurements.exact(none.astype(np.int32), none)
        self._row_of: dict[bytes, int] = {}  # built only when first needed

    @property
    def all(self) -> Measurements:
        """Every profile, in the order of its first measurement."""
        stored, size = self._stored, self.size
        return Measurements(
            stored.profiles[:size],
            stored.episodes[:size],
            stored.means[:size],
            stored.squares[:size],
        )

    def append(self, batch: Measurements) -> None:
        """Record profiles that are known to be new."""
        end = self.size + len(batch)
        if end > len(self._stored):
            grown = (
                _grown(column[: self.size], end + end // 2) for column in _columns(self._stored)
            )
            self._stored = Measurements(*grown)
        self._write(np.arange(self.size, end), batch)
        self.size = end
        self.episodes += int(batch.episodes.sum())

    def add(self, batch: Measurements) -> None:
        """Record distinct profiles, pooling the episodes of those seen before."""
        rows = self.rows_of(batch.profiles)
        self.append(batch.rows(np.flatnonzero(rows < 0)))
        if len(again := np.flatnonzero(rows >= 0)):
            pooled = Measurements.pooled([self._stored.rows(rows[again]), batch.rows(again)])
            self._write(self.rows_of(pooled.profiles), pooled)
            self.episodes += int(batch.episodes[again].sum())

    def rows_of(self, profiles: Ints) -> Ints:
        """Where each profile stands in `all`, or -1 if it was never measured."""
        indexed = len(self._row_of)
        newer = _keys(self._stored.profiles[indexed : self.size])
        self._row_of.update(zip(newer, range(indexed, self.size), strict=True))
        return np.array([self._row_of.get(key, -1) for key in _keys(profiles)], dtype=np.int64)

    def has(self, profiles: Ints) -> Bools:
        """Which of the profiles were measured."""
        return self.rows_of(profiles) >= 0

    def read(self, profiles: Ints) -> Measurements:
        """The profiles' measurements. One that is missing is an error, never a zero."""
        rows = self.rows_of(profiles)
        if missing := int((rows < 0).sum()):
            raise MissingProfileError(
                f"{missing:,} of {len(rows):,} profiles were never evaluated, the first being "
                f"{profiles[np.argmin(rows)].tolist()}. Only psro with --profiles all has them all."
            )
        return self._stored.rows(rows)

    def payoffs(self, indices: Sequence[Ints]) -> Floats:
        """The table among the listed strategies, of shape (players, k1, ..., kn)."""
        means = self.read(profiles_among(indices)).means
        return means.T.reshape(len(indices), *map(len, indices))

    def noise(self) -> float:
        """The root mean square standard error of a payoff, from the pooled variance."""
        if not self.episodes or self.episodes <= self.size:
            return 0.0
        variance = self.all.squares.mean(axis=1).sum() / (self.episodes - self.size)
        return math.sqrt(variance * np.mean(1 / self.all.episodes))

    def _write(self, rows: Ints, batch: Measurements) -> None:
        for column, values in zip(_columns(self._stored), _columns(batch), strict=True):
            column[rows] = values


def profiles_among(indices: Sequence[Ints]) -> Ints:
    """Every combination of the listed strategies, of shape (combinations, players)."""
    grids = np.meshgrid(*indices, indexing="ij", copy=False)
    return np.stack(grids, axis=-1, dtype=np.int32).reshape(-1, len(indices))


def _keys(profiles: Ints) -> list[bytes]:
    rows = np.ascontiguousarray(profiles, dtype=np.int32)
    keys: list[bytes] = rows.view(f"V{4 * rows.shape[1]}").ravel().tolist()
    return keys


def _columns(batch: Measurements) -> tuple[Ints, Ints, Floats, Floats]:
    return batch.profiles, batch.episodes, batch.means, batch.squares


def _grown(column: np.ndarray, capacity: int) -> np.ndarray:
    grown = np.empty((capacity, *column.shape[1:]), column.dtype)
    grown[: len(column)] = column
    return grown
