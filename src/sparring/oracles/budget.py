"""What a response may spend, in episodes or in steps, and how that is divided into rounds."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

_ROUNDS = 25  # of play and learning, or more if the game's batches are small
_SMALLEST_ROUND = 16  # episodes
_GROWTH = 4  # a batch is at most this many times the episodes from which its length is judged
_SLACK = 0.25  # the share by which a round but the last may fall short


class Budget(ABC):
    """`total` and `spent` are in the budget's own unit. `batch` is the game's largest batch."""

    def __init__(self, total: int, batch: int) -> None:
        self.total, self._batch = total, batch
        self.spent = self.episodes = 0

    @property
    def done(self) -> float:
        """The share that is spent."""
        return min(self.spent / self.total, 1.0)

    @abstractmethod
    def next_round(self) -> Iterator[int]:
        """The number of episodes in each batch of the round. `spend` each before the next."""

    @abstractmethod
    def spend(self, episodes: int, steps: int) -> None:
        """Take note of a batch that was played."""


class EpisodeBudget(Budget):
    """Exactly `total` episodes, in rounds of one batch."""

    def next_round(self) -> Iterator[int]:
        size = max(math.ceil(self.total / _ROUNDS), _SMALLEST_ROUND)
        yield min(size, self._batch, self.total - self.spent)

    def spend(self, episodes: int, steps: int) -> None:
        self.spent = self.episodes = self.episodes + episodes


class StepBudget(Budget):
    """At least `total` steps, and little more. Batches are sized by the episodes so far."""

    _length = 1.0  # the steps an episode, lately

    def next_round(self) -> Iterator[int]:
        begun, last = self.spent, False
        while self.spent < self.total:
            size = max(self.total / _ROUNDS, _SMALLEST_ROUND * self._length)
            size = min(size, self._batch * self._length)
            left = self.total - self.spent
            last = last or self.total - begun < 1.5 * size
            if last:  # it nears the end in smaller batches
                wanted = left if left < _SMALLEST_ROUND * self._length else 0.9 * left
            elif (wanted := begun + size - self.spent) < _SLACK * size:
                return
            count = min(round(wanted / self._length), self._batch, _GROWTH * self.episodes)
            yield max(count, 1)

    def spend(self, episodes: int, steps: int) -> None:
        steps = max(steps, episodes)  # or episodes without decisions would never use it up
        self.spent, self.episodes = self.spent + steps, self.episodes + episodes
        weight = episodes / min(self.episodes, episodes + _SMALLEST_ROUND)
        self._length += weight * (steps / episodes - self._length)
