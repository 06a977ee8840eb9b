"""Payoffs of a list of profiles, with what is known of their noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from sparring.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Measurements:
    """One row a profile. A profile with no episodes was computed exactly."""

    profiles: Ints  # (rows, players): an index into each player's population
    episodes: Ints  # (rows,)
    means: Floats  # (rows, players)
    squares: Floats  # (rows, players): summed squared deviations from the mean

    def __len__(self) -> int:
        return len(self.profiles)

    @classmethod
    def exact(cls, profiles: Ints, payoffs: Floats) -> Self:
        """Payoffs that were computed, not sampled."""
        return cls(profiles, np.zeros(len(profiles), np.int64), payoffs, np.zeros(payoffs.shape))

    @classmethod
    def of_episodes(cls, profiles: Ints, episodes: Ints, payoffs: Floats) -> Self:
        """From the payoff of each episode, with those of one profile together and in order."""
        starts = np.cumsum(episodes) - episodes
        columns = np.ascontiguousarray(payoffs.T)
        means = np.add.reduceat(columns, starts, axis=1) / episodes
        deviations = columns - np.repeat(means, episodes, axis=1)
        squares = np.add.reduceat(deviations * deviations, starts, axis=1)
        return cls(profiles, episodes, means.T, squares.T)

    @classmethod
    def pooled(cls, parts: Sequence["Measurements"]) -> Self:
        """Sampled parts as one, in which each profile has one row."""
        listed, episodes, means, squares = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("profiles", "episodes", "means", "squares")
        )
        order = np.lexsort(listed.T[::-1])
        listed, episodes, means, squares = (a[order] for a in (listed, episodes, means, squares))
        is_first = np.insert((listed[1:] != listed[:-1]).any(axis=1), 0, True)
        starts, row_of = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        totals = np.add.reduceat(episodes, starts)
        centres = np.add.reduceat(means * (episodes / totals[row_of])[:, None], starts)
        squares = squares + episodes[:, None] * (means - centres[row_of]) ** 2
        return cls(listed[starts], totals, centres, np.add.reduceat(squares, starts))

    def errors(self) -> Floats:
        """The standard error of each mean: zero if exact, and NaN after a single episode."""
        episodes = self.episodes[:, None].astype(float)
        errors = np.sqrt(self.squares / np.maximum(episodes * (episodes - 1), 1.0))
        return np.where(episodes == 1, np.nan, errors)

    def rows(self, which: Ints) -> "Measurements":
        """The chosen rows."""
        return Measurements(
            self.profiles[which], self.episodes[which], self.means[which], self.squares[which]
        )
