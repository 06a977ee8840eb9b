"""What a run, a training or a measurement may spend, and what it has spent."""

import math
import time
from dataclasses import dataclass, field
from typing import Any, Self

from sparring.core.steps import StepCounter

_PROBE = 2  # episodes, from which their length is first judged
_GROWTH = 8  # until the length is known, a batch is at most this many times those before it
_KNOWN = 16  # episodes, from which their length is known
_LAST_BATCH = 1.25  # a batch may be this much larger than was wanted, if it is then the last


@dataclass
class Budget(StepCounter):
    """Limits on `iterations`, `steps`, `minutes` or `episodes`. The first that is reached ends it.

    Batches that are sized by `fitting` play exactly its episodes, or its steps and little more.
    """

    limits: dict[str, float]
    iterations: int = 0
    episodes: int = 0
    began: float = field(default_factory=time.perf_counter)
    length: float = 1.0
    """The steps of an episode, lately."""
    seen: int = 0
    """The episodes from which that is judged."""

    @classmethod
    def of(cls, **limits: float | None) -> Self:
        """As in `Budget.of(steps=1000)`. None is no limit."""
        return cls({unit: limit for unit, limit in limits.items() if limit is not None})

    @property
    def seconds(self) -> float:
        """The time since it began."""
        return time.perf_counter() - self.began

    def spent_of(self, unit: str) -> float:
        """An episode without decisions counts as a step."""
        if unit == "minutes":
            return self.seconds / 60
        if unit == "steps":
            return max(self.steps, self.episodes)
        return self.episodes if unit == "episodes" else self.iterations

    def left(self, unit: str) -> float:
        """What may still be spent, which without a limit is infinite."""
        return max(self.limits.get(unit, math.inf) - self.spent_of(unit), 0)

    @property
    def unit(self) -> str:
        """That of the limit which is nearest to being reached."""
        return max(self.limits, key=lambda unit: self.spent_of(unit) / (self.limits[unit] or 1))

    @property
    def total(self) -> float:
        """The nearest limit."""
        return self.limits[self.unit]

    @property
    def spent(self) -> float:
        """How much of `total` is spent."""
        return self.spent_of(self.unit)

    @property
    def in_episodes(self) -> bool:
        return "episodes" in self.limits

    def done(self, pending: int = 0) -> float:
        """The share that is spent, once `pending` more episodes have been played."""
        coming = pending if self.in_episodes else pending * self.length
        return min((self.spent + coming) / self.total, 1.0) if self.total else 1.0

    def fitting(self, wanted: int, pending: int = 0) -> int:
        """The episodes of a batch that follows `pending` ones: about `wanted`, or all that fit."""
        if self.in_episodes:
            return min(wanted, int(self.left("episodes")) - pending)
        left = max(math.ceil(self.left("steps") / self.length) - pending, 0)
        if self.seen < _KNOWN:
            return min(wanted, left, max(_GROWTH * self.seen, _PROBE))
        return min(left, _GROWTH * self.seen) if left < _LAST_BATCH * wanted else wanted

    def expect(self, length: float) -> None:
        """Episodes are known to take about so many steps, so no batch need be cut down to see."""
        self.length, self.seen = length, _KNOWN

    def spend(self, episodes: int, steps: int) -> None:
        """Take note of a batch that was played."""
        self.steps, self.episodes = self.steps + steps, self.episodes + episodes
        self.seen += episodes
        weight = episodes / min(self.seen, episodes + _KNOWN)
        self.length += weight * (max(steps / episodes, 1.0) - self.length)

    def to_record(self) -> dict[str, Any]:
        """For a training's checkpoint. Its total is kept, as one set by minutes may come anew."""
        return {
            name: getattr(self, name) for name in ("total", "steps", "episodes", "length", "seen")
        }

    def restore(self, record: dict[str, Any]) -> None:
        """Go on from what `to_record` gave."""
        self.limits = {self.unit: record["total"]}
        self.steps, self.episodes = record["steps"], record["episodes"]
        self.length, self.seen = record["length"], record["seen"]
