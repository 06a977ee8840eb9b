"""A number of steps or of episodes to play, and how many episodes the next batch may have."""

import math
from dataclasses import dataclass
from typing import Self

_PROBE = 2  # episodes, from which their length is first judged
_GROWTH = 8  # until the length is known, a batch is at most this many times those before it
_KNOWN = 16  # episodes, from which their length is known
_LAST_BATCH = 1.25  # a batch may be this much larger than was wanted, if it is then the last


@dataclass
class Budget:
    """Exactly `total` episodes if it is `in_episodes`, and else `total` steps and little more."""

    total: int
    in_episodes: bool = False
    length: float = 1.0
    """The steps of an episode, lately."""
    seen: int = 0
    """The episodes from which that is judged."""
    steps: int = 0
    episodes: int = 0

    @classmethod
    def of_known_length(cls, total: int, length: float) -> Self:
        """A budget of steps, for episodes that are known to take about `length`."""
        return cls(total, length=length, seen=_KNOWN)

    @property
    def spent(self) -> int:
        """In the budget's own unit. An episode without decisions counts as a step."""
        return self.episodes if self.in_episodes else max(self.steps, self.episodes)

    @property
    def is_probing(self) -> bool:
        """Whether batches are still cut down, because the length of an episode is unknown."""
        return not self.in_episodes and self.seen < _KNOWN

    def done(self, pending: int = 0) -> float:
        """The share that is spent, once `pending` more episodes have been played."""
        coming = pending if self.in_episodes else pending * self.length
        return min((self.spent + coming) / self.total, 1.0) if self.total else 1.0

    def fitting(self, wanted: int, pending: int = 0) -> int:
        """The episodes of a batch that follows `pending` ones: about `wanted`, or all that fit."""
        if self.in_episodes:
            return min(wanted, self.total - self.episodes - pending)
        left = max(math.ceil((self.total - self.spent) / self.length) - pending, 0)
        if self.is_probing:
            return min(wanted, left, max(_GROWTH * self.seen, _PROBE))
        return min(left, _GROWTH * self.seen) if left < _LAST_BATCH * wanted else wanted

    def spend(self, episodes: int, steps: int) -> None:
        """Take note of a batch that was played."""
        self.steps, self.episodes = self.steps + steps, self.episodes + episodes
        self.seen += episodes
        weight = episodes / min(self.seen, episodes + _KNOWN)
        self.length += weight * (max(steps / episodes, 1.0) - self.length)
