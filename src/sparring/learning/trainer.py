"""The one loop of training: actors play each batch in shards, and a learner learns from it.

With a `lag`, the actors play with weights that are that many batches old, while the learner trains
on the batch before (as in Cleanba, Huang et al., 2023). Shards, seeds and lag never depend on the
workers, so the result is the same anywhere, and after any interruption.
"""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.budget import Budget
from sparring.core.jobs import Job, Shared
from sparring.core.protocols import Strategy
from sparring.core.seeds import derive_seed
from sparring.core.steps import count_steps, counting_steps
from sparring.core.system import activity
from sparring.core.system.threads import one_thread
from sparring.runtime.workers.advice import Cost, note_cost

Collect: TypeAlias = Callable[[Any, int, int], Any]
"""From a learner's `weights`, a number of episodes and a seed, to one shard of experience."""

_FEWEST_BATCHES = 4
_FADING = 0.9  # the weight of a batch's diagnostics, against those of the next


class Learner(Protocol):
    """What a `Trainer` trains. `done` is the share of the trainer's budget that is spent."""

    @property
    def collector(self) -> Collect:
        """Plays a shard, wherever it is sent. The same arguments give the same shard."""

    def batch(self, length: float) -> int:
        """The episodes of the next batch, given the mean steps of an episode."""

    def weights(self, done: float) -> Any:
        """A copy of what the collector needs for the next batch, such as weights and settings.

        Checkpoints hold it, so it is made of arrays and JSON values, in dicts and plain tuples.
        """

    def learn(self, shards: Sequence[Any], done: float, share: float) -> Mapping[str, float]:
        """Learn from a batch that took `share` of the budget, and return any diagnostics."""

    def strategies(self) -> Sequence[Strategy]:
        """A snapshot for each player that it trains."""

    def to_arrays(self) -> Arrays:
        """All that has been learned."""

    def restore(self, arrays: Arrays) -> None:
        """Go on from what `to_arrays` gave."""


def overall(span: tuple[float, float], done: float) -> float:
    """The share of a whole training that is done, when the share `done` of this `span` of it is."""
    return span[0] + done * (span[1] - span[0])


class _PendingBatch(NamedTuple):
    """A batch that has been sent to the actors."""

    number: int
    episodes: int
    weights: Shared[Any]
    results: list[Callable[[], tuple[Any, int, float]]]


@dataclass(eq=False)
class Trainer:
    """Spends a budget on a learner. At even marks it calls `snapshot`, whose results it keeps."""

    learner: Learner
    budget: Budget
    seed: int
    lag: int = 0
    doing: str = "Training"
    snapshot: Callable[[], Any] | None = None
    marks: int = 0
    snapshots: list[Any] = field(default_factory=list, init=False)
    diagnostics: dict[str, float] = field(default_factory=dict, init=False)
    """Means over the latest batches."""

    def run(self, job: Job) -> None:
        """Train to the end of the budget, from the job's checkpoint if it has one."""
        self._job, self._sent, self._number = job, deque[_PendingBatch](), 0
        self._reports = Counter[str]()
        self._collector, key = job.workers.share(self.learner.collector), job.key_for(self.seed)
        with one_thread(), np.errstate(over="ignore", invalid="ignore"):  # divergence is an error
            if key in job.checkpoints:
                self._restore(job.checkpoints[key])
            while self._advance():
                job.offer(key, self._record)
            self._take_snapshots()
        job.note(key, self._record)

    def _advance(self) -> bool:
        """Learn from one more batch, if the budget allows one."""
        budget, done, shards = self.budget, self.budget.done(), list[Any]()
        begun, self._playing = budget.episodes, 0.0
        while self._send_ahead(opening=not begun):
            shards += self._receive()
            if begun or budget.episodes >= 0.75 * self._wanted():
                break  # only the first batch is played in pieces, which show how long episodes are
        if budget.episodes == begun:
            return False
        began = time.perf_counter()
        self._note(self.learner.learn(shards, done, budget.done() - done))
        cost = Cost(self._playing, time.perf_counter() - began, self._job.shards, self.lag)
        note_cost(cost, self._job.workers.slots, self.learner.collector, self._wanted())
        self._take_snapshots()
        activity.report(self.doing, min(budget.spent, budget.total), budget.total)
        return True

    def _send_ahead(self, opening: bool) -> bool:
        """Keep the actors `lag` batches ahead, but for the first, which sets a learner's units."""
        budget = self.budget
        while len(self._sent) <= (0 if opening else self.lag):
            pending = sum(batch.episodes for batch in self._sent)
            wanted = self._wanted() - (budget.episodes if opening else 0)
            if (episodes := budget.fitting(wanted, pending)) <= 0:
                break
            self._send(self._number, episodes, self.learner.weights(budget.done(pending)))
            self._number += 1
        return bool(self._sent)

    def _wanted(self) -> int:
        """The learner's batch, unless a small budget would then allow too few."""
        budget = self.budget
        most = (
            budget.total if budget.in_episodes else budget.total / budget.length / _FEWEST_BATCHES
        )
        return min(self.learner.batch(budget.length), math.ceil(most))

    def _send(self, number: int, episodes: int, weights: Any) -> None:
        workers, count = self._job.workers, min(self._job.shards, episodes)
        shared, sizes = workers.share(weights), [(episodes + k) // count for k in range(count)]
        results = [
            workers.submit(_play, self._collector, shared, size, derive_seed(self.seed, number, k))
            for k, size in enumerate(sizes)
        ]
        self._sent.append(_PendingBatch(number, episodes, shared, results))

    def _receive(self) -> Sequence[Any]:
        batch = self._sent.popleft()
        shards, steps, seconds = zip(*(result() for result in batch.results), strict=True)
        self.budget.spend(batch.episodes, sum(steps))
        count_steps(sum(steps))
        self._playing += sum(seconds)
        return list(shards)

    def _note(self, diagnostics: Mapping[str, float]) -> None:
        for name, value in diagnostics.items():
            self._reports[name] += 1
            mean, weight = self.diagnostics.get(name, 0.0), 1 / self._reports[name]
            self.diagnostics[name] = mean + max(weight, 1 - _FADING) * (float(value) - mean)

    def _take_snapshots(self) -> None:
        """A batch that passes several marks gives one snapshot."""
        passed = int(self.marks * self.budget.done())
        if self.snapshot is not None and passed > len(self.snapshots):
            self.snapshots += [None] * (passed - len(self.snapshots) - 1) + [self.snapshot()]

    def _record(self) -> dict[str, Any]:
        return {
            "learner": self.learner.to_arrays(),
            "budget": self.budget.to_record(),
            "number": self._number,
            "pending": [(each.number, each.episodes, each.weights.get()) for each in self._sent],
            "snapshots": list(self.snapshots),
            "diagnostics": (dict(self.diagnostics), dict(self._reports)),
        }

    def _restore(self, record: dict[str, Any]) -> None:
        self.learner.restore(record["learner"])
        self.budget.restore(record["budget"])
        count_steps(self.budget.steps)
        self._number, self.snapshots = record["number"], list(record["snapshots"])
        self.diagnostics = dict(record["diagnostics"][0])
        self._reports.update(record["diagnostics"][1])
        for batch in record.get("pending", ()):  # those of format 3 are sent with fresh weights
            self._send(*batch)


def _play(
    collector: Shared[Collect], weights: Shared[Any], episodes: int, seed: int
) -> tuple[Any, int, float]:
    """An actor's task: a shard, its steps and its seconds."""
    collect, given, began = collector.get(), weights.get(), time.perf_counter()
    with one_thread(), counting_steps(apart=True) as counter:
        shard = collect(given, episodes, seed)
    return shard, counter.steps, time.perf_counter() - began
