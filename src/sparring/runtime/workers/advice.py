"""Telling a person, once, that other options would make a run faster. It goes by measured costs."""

import math
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

from sparring.core.errors import InputError
from sparring.runtime.workers.transport import packed

_MEASURING = 10.0  # seconds. A shorter run is not worth starting again
_WORTH_SAYING = 1.3  # a speed-up
_NEARLY_BEST = 0.95  # of the best speed-up, if fewer workers reach it
_SENDING, _SENDING_A_TASK = 1.2, 0.0005  # what work costs on workers: a factor, and seconds
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


class Cost(NamedTuple):
    """One batch: `playing` seconds in `shards` equal tasks, and then `learning` in the driver."""

    playing: float
    learning: float
    shards: int
    lag: int = 0

    def seconds(self, workers: int, cores: float = math.inf) -> float:
        """The time from one such batch to the next. docs/clusters.md explains the four limits."""
        playing = _SENDING * self.playing + _SENDING_A_TASK * self.shards
        learning = _SENDING * self.learning
        longest = playing / self.shards * math.ceil(self.shards / workers)
        round_trip = (longest + learning) / (self.lag + 1)
        return max(learning, playing / workers, round_trip, (playing + learning) / cores)


class Advisor:
    """Adds up a run's costs. `chosen` says whether the person gave `--workers` or `--ray`."""

    def __init__(self, say: Callable[[str], object], chosen: bool) -> None:
        self._say, self._chosen = say, chosen
        self._costs: dict[tuple[int, int], list[Cost]] = defaultdict(list)
        self._began: float | None = None
        self._cores, self._finished = _IdleCores(), False

    def note(self, cost: Cost, slots: int, episodes: int, work: object) -> None:
        """Take note of a batch of `episodes`. `work` is what would be sent to workers."""
        if self._began is None:  # the first batch has loaded and compiled things
            self._began, self._cores = time.perf_counter(), _IdleCores()
        elif not self._finished:
            self._costs[cost.shards, cost.lag].append(cost)
            if (elapsed := time.perf_counter() - self._began) < _MEASURING:
                return
            if not self._chosen:
                self._finished = True
                self._advise_workers(elapsed, work)
            elif episodes:
                self._finished = True
                self._advise_shards(self._costs[cost.shards, cost.lag], slots, episodes)

    def _advise_workers(self, elapsed: float, work: object) -> None:
        cores = self._cores.count()
        means = {_mean(costs): len(costs) for costs in self._costs.values()}
        gains = {count: _speed_up(means, elapsed, count, cores) for count in range(2, cores + 1)}
        if (best := max(gains.values(), default=0)) >= _WORTH_SAYING and _can_be_sent(work):
            count = min(count for count, gain in gains.items() if gain >= _NEARLY_BEST * best)
            self._say(
                f"This run uses one of {cores} free cores. With --workers {count} it would give "
                f"the same result an estimated {gains[count]:.1f} times as fast. Ctrl-C keeps "
                "its work, and `sparring resume` takes that option."
            )

    def _advise_shards(self, costs: list[Cost], slots: int, episodes: int) -> None:
        now = _mean(costs)
        if (wider := slots / now.shards) <= 1:
            return
        widened = Cost(wider * now.playing, wider * now.learning, slots, now.lag)
        if (gain := wider * now.seconds(slots) / widened.seconds(slots)) >= _WORTH_SAYING:
            self._say(
                f"A batch has {now.shards} shards, which cannot keep {slots} workers busy. If they "
                f"have a core each, a new run would make an estimated {gain:.1f} times the steps a "
                f"second with the method's option shards={slots}, as in --method \"league("
                f'shards={slots}, batch={math.ceil(episodes / now.shards) * slots})".'
            )


def _mean(costs: list[Cost]) -> Cost:
    playing, learning = (sum(cost[part] for cost in costs) / len(costs) for part in (0, 1))
    return costs[0]._replace(playing=playing, learning=learning)


def _speed_up(batches: Mapping[Cost, int], elapsed: float, workers: int, cores: int) -> float:
    """Whatever time these numbers of batches do not account for stays as it is."""
    saved = sum(
        count * (cost.playing + cost.learning - cost.seconds(workers, cores))
        for cost, count in batches.items()
    )
    return elapsed / (elapsed - saved)


def _can_be_sent(work: object) -> bool:
    with suppress(InputError):
        return os.name == "posix" and bool(packed(work))
    return False


class _IdleCores:
    """The cores that this process may use, and that no other has used since this was made."""

    def __init__(self) -> None:
        self._before = time.monotonic(), time.process_time(), self._idle_seconds()

    def count(self) -> int:
        clock, used, idle = self._before
        free = (time.process_time() - used + self._idle_seconds() - idle) / (
            time.monotonic() - clock
        )
        with suppress(OSError, ValueError):  # a container may allow less than it shows
            quota, period = map(int, _CPU_QUOTA.read_text().split())
            free = min(free, quota / period)
        return math.floor(free + 0.3)

    @staticmethod
    def _idle_seconds() -> float:
        import psutil

        times: list[Any] = psutil.cpu_times(percpu=True)
        allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(len(times))
        return float(sum(each.idle for core, each in enumerate(times) if core in allowed))


_advisor: ContextVar[Advisor | None] = ContextVar("advisor", default=None)


def note_cost(cost: Cost, slots: int, work: object, episodes: int = 0) -> None:
    """Tell the advisor, if there is one. Only a batch of training has `episodes`."""
    if advisor := _advisor.get():
        advisor.note(cost, slots, episodes, work)


@contextmanager
def advising(advisor: Advisor | None) -> Iterator[None]:
    """Send the costs of the block to this advisor."""
    token = _advisor.set(advisor)
    try:
        yield
    finally:
        _advisor.reset(token)
