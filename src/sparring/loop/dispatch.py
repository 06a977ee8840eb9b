"""Handing a round's tasks to workers, and keeping each result as it arrives."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from sparring.core.protocols import Game, Population, Strategy
from sparring.core.seeds import derive_seed
from sparring.core.steps import count_steps, counting_steps
from sparring.loop.tasks import Context
from sparring.store.journal import Journal
from sparring.system.activity import report
from sparring.workers.interface import InProcess, Shared, Workers


@dataclass(frozen=True)
class Task:
    """A call of `function(context, *arguments)`, which returns arrays and JSON values.

    `purpose` is what its steps count as spent on.
    """

    purpose: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()


class Dispatcher:
    """Gives each task a seed from its place in the run, so that nothing else affects its result."""

    def __init__(
        self, game: Game, seed: int, workers: Workers, journal: Journal, terms: str
    ) -> None:
        """A stored task is used again only under the same `terms`, which say what sized it."""
        self._game, self._seed, self._workers, self._journal = game, seed, workers, journal
        self._terms = terms
        self._handles: dict[int, Shared[Any]] = {}

    @property
    def stores(self) -> bool:
        """Whether results are kept in a run directory."""
        return self._journal.database is not None

    @cached_property
    def in_process(self) -> "Dispatcher":
        """The same, for tasks that are too quick to send anywhere."""
        return Dispatcher(self._game, self._seed, InProcess(), self._journal, self._terms)

    def share(self, value: Any) -> Shared[Any]:
        """A handle to something that lasts the whole run. It is sent to each worker once."""
        if id(value) not in self._handles:
            self._handles[id(value)] = self._workers.share(value)
        return self._handles[id(value)]

    def run(
        self, tasks: Sequence[Task], population: Population, iteration: int, place: str, doing: str
    ) -> tuple[list[Any], Counter[str]]:
        """The tasks' results, and their steps by purpose. `place` is unique within the round."""
        strategies = [[self.share(strategy) for strategy in own] for own in population]
        shared = self.share(self._game), strategies, iteration
        keys = [f"{iteration} {place} {index}" for index in range(len(tasks))]
        done = [_up_to_date(self._journal.recall(key + self._terms)) for key in keys]
        missing = [index for index, outcome in enumerate(done) if outcome is None]
        work = [(tasks[index], *shared, derive_seed(self._seed, keys[index])) for index in missing]
        perform = partial(_perform)
        perform.__dict__["__qualname__"] = doing  # workers size their batches for each kind of task
        for count, (position, outcome) in enumerate(self._workers.map(perform, work), start=1):
            done[missing[position]] = outcome
            self._journal.remember(keys[missing[position]] + self._terms, outcome)
            report(doing, count, len(work))
        spending: Counter[str] = Counter()
        for task, (_, steps) in zip(tasks, done, strict=True):
            spending[task.purpose] += steps
        count_steps(spending.total())
        return [result for result, _ in done], spending


def _perform(
    task: Task,
    game: Shared[Game],
    strategies: Sequence[Sequence[Shared[Strategy]]],
    iteration: int,
    seed: int,
) -> tuple[Any, int]:
    population = [[handle.get() for handle in own] for own in strategies]
    with counting_steps(apart=True) as counter:  # the driver adds them, wherever they were played
        result = task.function(Context(game.get(), population, iteration, seed), *task.arguments)
    return result, counter.steps


def _up_to_date(outcome: Any) -> Any:
    """Format 1 kept a task's result without its steps, and a response with its fields flat."""
    if not isinstance(outcome, dict):
        return outcome
    if "stored" in outcome:
        outcome = {"strategy": outcome} | {
            key: outcome[key] for key in ("gain", "error", "episodes")
        }
    return outcome, 0
