"""Handing a round's tasks to workers, with seeds that follow from their places in the run."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from sparring.core.jobs import InProcess, Job, Shared, Workers
from sparring.core.protocols import Game, Population, Strategy
from sparring.core.seeds import derive_seed
from sparring.core.steps import count_steps, counting_steps
from sparring.loop.tasks import Context
from sparring.store.tasks import TaskStore
from sparring.system.activity import report
from sparring.workers.advice import Cost, advising, note_cost


@dataclass(frozen=True)
class Task:
    """A call of `function(context, *arguments)`, which returns arrays and JSON values.

    `purpose` is what its steps count as spent on. A stored result is used again only if the task
    has the same `digest`.
    """

    purpose: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    digest: str = ""


class Dispatcher:
    """Gives each task a seed from its place in the run, so that nothing else affects its result."""

    def __init__(
        self, game: Game, seed: int, workers: Workers, store: TaskStore, terms: str
    ) -> None:
        """A stored task is used again only under the same `terms`, which say what sized it."""
        self._game, self._seed, self._workers, self._store = game, seed, workers, store
        self._terms, self._could_spread = terms, isinstance(workers, InProcess)
        self._handles: dict[int, Shared[Any]] = {}
        self._used: set[int] = set()

    @property
    def stores(self) -> bool:
        """Whether results are kept in a run directory."""
        return self._store.database is not None

    @cached_property
    def in_process(self) -> "Dispatcher":
        """The same, for tasks that are too quick to send anywhere."""
        dispatcher = Dispatcher(self._game, self._seed, InProcess(), self._store, self._terms)
        dispatcher._could_spread = False
        return dispatcher

    def share(self, value: Any) -> Shared[Any]:
        """A handle to something that is sent to each worker once, and kept while it is used."""
        if id(value) not in self._handles:
            self._handles[id(value)] = self._workers.share(value)
        self._used.add(id(value))
        return self._handles[id(value)]

    def end_round(self) -> None:
        """Let the workers drop what the round did not use."""
        self._handles = {key: self._handles[key] for key in self._used}
        self._used.clear()

    def here(self, key: str, shards: int, function: Callable[[Job, int], Any]) -> Any:
        """Call `function(job, seed)` in this process, with the workers and with checkpoints."""
        with self._store.job(self._workers, key + self._terms, shards) as job:
            return function(job, derive_seed(self._seed, key))

    def run(
        self,
        tasks: Sequence[Task],
        population: Population,
        iteration: int,
        place: str,
        doing: str,
        shards: int,
        trains: bool,
        in_driver: bool = False,
    ) -> tuple[list[Any], Counter[str]]:
        """The tasks' results, and their steps by purpose. `place` is unique within the round.

        Tasks that train keep checkpoints, as in `TaskStore.map_jobs`.
        """
        strategies = [[self.share(strategy) for strategy in members] for members in population]
        shared = self.share(self._game), strategies, iteration
        keys = [f"{iteration} {place} {index}" for index in range(len(tasks))]
        work = {
            key + self._terms + task.digest: (task, *shared, derive_seed(self._seed, key))
            for key, task in zip(keys, tasks, strict=True)
        }
        perform = partial(_perform) if trains else partial(_perform, Job(shards=shards))
        perform.__dict__["__qualname__"] = doing  # workers size their batches for each kind of task
        done: dict[str, Any] = {}
        began = time.perf_counter()
        with advising(None):  # the tasks are noted as a whole
            for key, outcome in (
                self._store.map_jobs(self._workers, perform, work, shards, in_driver)
                if trains
                else self._store.map(self._workers, perform, work)
            ):
                done[key] = _up_to_date(outcome)
                report(doing, len(done), len(work))
        if tasks and self._could_spread:
            note_cost(Cost(time.perf_counter() - began, 0.0, len(tasks)), 1, (self._game, tasks))
        spending: Counter[str] = Counter()
        for task, key in zip(tasks, work, strict=True):
            spending[task.purpose] += done[key][1]
        count_steps(spending.total())
        return [done[key][0] for key in work], spending


def _perform(
    job: Job,
    task: Task,
    game: Shared[Game],
    strategies: Sequence[Sequence[Shared[Strategy]]],
    iteration: int,
    seed: int,
) -> tuple[Any, int]:
    population = [[handle.get() for handle in members] for members in strategies]
    with counting_steps(apart=True) as counter:  # the driver adds them, wherever they were played
        result = task.function(
            Context(game.get(), population, iteration, seed, job), *task.arguments
        )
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
