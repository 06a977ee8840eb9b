"""The work of a round that may run anywhere: responses, and simulations."""

import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.errors import RunError
from sparring.core.failures import failures_named
from sparring.core.jobs import InProcess, Job, Shared, Workers
from sparring.core.protocols import (
    AdoptsStrategies,
    Game,
    Oracle,
    Population,
    Request,
    Response,
    Strategy,
    is_exact,
    trait,
)
from sparring.core.seeds import derive_seed
from sparring.core.steps import count_steps, counting_steps
from sparring.core.system.activity import report
from sparring.core.target import Assignment, Target
from sparring.empirical.measurements import Measurements
from sparring.learning.devices import needs_accelerator
from sparring.learning.policy import NetworkPolicy
from sparring.methods.loop.method import Parts, is_led_by_solver
from sparring.methods.loop.options import RunOptions
from sparring.methods.loop.pacing import ResponseSteps
from sparring.methods.loop.records import StoredResponse, StoredStrategy, migrated_task
from sparring.oracles.gains import play_dealt, with_measured_gain
from sparring.oracles.learner import LearningOracle, spaces_in
from sparring.runtime.store.tasks import TaskStore
from sparring.runtime.workers.advice import Cost, advising, note_cost


@dataclass(frozen=True, eq=False)
class ResponseTask:
    """One response to find, and its gain to measure."""

    assignment: Assignment
    earlier_targets: Sequence[Target]
    start: Strategy | None
    steps: ResponseSteps
    seats: Sequence[int]
    """See `Request.seats`."""


class RunTasks:
    """Hands a run's tasks to its workers, by way of the store that keeps their results.

    A task's seed follows from its place in the run, so that nothing else affects its result.
    """

    def __init__(
        self, options: RunOptions, parts: Parts, workers: Workers, store: TaskStore
    ) -> None:
        self._seed, self._parts, self._workers, self._store = options.seed, parts, workers, store
        # A stored task is used again only under the budget that may have sized it.
        sized = options.steps or options.minutes or not is_led_by_solver(parts.method)
        self._terms = f" {options.iterations} {options.steps} {options.minutes}" if sized else ""
        self.are_stored = store.database is not None
        self._iteration = 0
        self._places: Counter[str] = Counter()
        self._shared: dict[int, tuple[Any, Shared[Any]]] = {}  # with the value, whose id is the key
        self._shared_before: dict[int, tuple[Any, Shared[Any]]] = {}

    def begin_round(self, iteration: int) -> None:
        """The workers may now drop whatever the last round did not use."""
        self._iteration, self._places = iteration, Counter()
        self._shared, self._shared_before = {}, self._shared

    def respond(
        self, oracle: Oracle, tasks: Sequence[ResponseTask], population: Population, place: str
    ) -> list[StoredResponse]:
        """Find responses side by side. Only the run's own oracle is kept on the workers."""
        shards, store = self._parts.shards, self._store
        # An exact response takes less time than sending it would.
        workers = InProcess() if is_exact(oracle) else self._workers
        handle = self._share(oracle, workers if oracle is self._parts.oracle else InProcess())
        if isinstance(oracle, LearningOracle):
            in_driver = _needs_accelerator(self._parts.game, oracle, tasks)
            mapped = partial(store.map_jobs, workers, _respond, shards=shards, in_driver=in_driver)
        else:
            mapped = partial(store.map, workers, partial(_respond, Job(shards=shards)))
        calls = [("", (handle, task, self.are_stored)) for task in tasks]
        records = self._results(mapped, workers, calls, population, place, "Responding")
        return [StoredResponse.from_record(record) for record in records]

    def simulate(
        self,
        population: Population,
        profiles: Ints,
        episodes: Ints,
        place: str,
        roles: Sequence[Sequence[int]],
    ) -> Measurements:
        """Play each of some distinct profiles for its episodes, dealt to the seats of `roles`."""
        size = min(trait(self._parts.game, "batch"), -(-int(episodes.sum()) // self._parts.shards))
        calls = [
            (f" {zlib.crc32(np.column_stack(chunk).tobytes())}", (*chunk, roles))
            for chunk in _chunks(profiles, episodes, size)
        ]
        mapped = partial(self._store.map, self._workers, _simulate)
        records = self._results(mapped, self._workers, calls, population, place, "Simulating")
        return Measurements.pooled([Measurements(**record) for record in records])

    @contextmanager
    def training(self, shards: int) -> Iterator[tuple[Job, int]]:
        """A job and a seed for a learner that is trained here, with its actors on the workers."""
        key = self._key("learner")
        with self._store.job(self._workers, key + self._terms, shards) as job:
            yield job, derive_seed(self._seed, key)

    def _results(
        self,
        mapped: Callable[[dict[str, tuple[Any, ...]]], Iterator[tuple[str, Any]]],
        workers: Workers,
        calls: Sequence[tuple[str, tuple[Any, ...]]],
        population: Population,
        place: str,
        doing: str,
    ) -> list[Any]:
        """A call is a digest, which a stored result must match, and a task's own arguments."""
        game, key = self._share(self._parts.game, workers), self._key(place)
        strategies = [[self._share(each, workers) for each in members] for members in population]
        work = {}
        for index, (digest, arguments) in enumerate(calls):
            seed = derive_seed(self._seed, f"{key} {index}")
            setting = _TaskSetting(game, strategies, self._iteration, seed)
            work[f"{key} {index}{self._terms}{digest}"] = (setting, *arguments)
        done, began = {}, time.perf_counter()
        with advising(None):  # the tasks are noted as a whole
            for name, outcome in mapped(work):
                done[name] = migrated_task(outcome)
                report(doing, len(done), len(work))
        if work and workers is self._workers and isinstance(workers, InProcess):
            cost = Cost(time.perf_counter() - began, 0.0, len(work))
            note_cost(cost, 1, (game, [arguments for _, arguments in calls]))
        count_steps(sum(steps for _, steps in done.values()))
        return [done[name][0] for name in work]

    def _key(self, place: str) -> str:
        """Unique within the run: a place that comes again in a round is numbered."""
        self._places[place] += 1
        again = f" #{self._places[place]}" if self._places[place] > 1 else ""
        return f"{self._iteration} {place}{again}"

    def _share(self, value: Any, workers: Workers) -> Shared[Any]:
        """A handle to something that is sent to each worker once, and kept while it is used."""
        if workers is not self._workers:
            return workers.share(value)
        if id(value) not in self._shared:
            known = self._shared_before.get(id(value))
            self._shared[id(value)] = known or (value, workers.share(value))
        return self._shared[id(value)][1]


@dataclass(frozen=True, eq=False)
class _TaskSetting:
    """What every task is given."""

    game: Shared[Game]
    strategies: Sequence[Sequence[Shared[Strategy]]]
    iteration: int
    seed: int

    @property
    def population(self) -> Population:
        return [[handle.get() for handle in members] for members in self.strategies]


# Each task returns its steps too. The driver counts them, wherever they were played.


def _respond(
    job: Job, setting: _TaskSetting, oracle: Shared[Oracle], task: ResponseTask, is_stored: bool
) -> tuple[dict[str, Any], int]:
    game, player = setting.game.get(), task.assignment.player
    request = Request(
        game,
        player,
        task.assignment.target,
        setting.population,
        setting.seed,
        setting.iteration,
        task.earlier_targets,
        task.assignment.novel,
        task.steps.for_finding,
        task.start,
        job,
        task.seats,
    )
    place = f"Iteration {setting.iteration}, the response of player {player + 1}"
    with failures_named(place), counting_steps(apart=True) as counter:
        response = oracle.get()(request)
        if not isinstance(response, Response):
            response = Response(response)
        if isinstance(game, AdoptsStrategies):
            response = replace(response, strategy=game.adopt(player, response.strategy))
        if response.gain is None:
            response = with_measured_gain(request, response, task.steps.for_gain(counter.steps))
        gain = float(response.gain or 0.0)
        if not np.isfinite([gain, response.error]).all():
            raise RunError(f"The oracle reported a gain of {gain}. Make it finite, or None.")
        stored = StoredStrategy.of(game, player, response.strategy, oracle.get())
    if is_stored:
        stored.check_storable()
    return StoredResponse(
        stored, gain, response.error, response.episodes
    ).to_record(), counter.steps


def _simulate(
    setting: _TaskSetting, profiles: Ints, episodes: Ints, roles: Sequence[Sequence[int]]
) -> tuple[dict[str, Any], int]:
    place = f"Iteration {setting.iteration}, simulating payoffs"
    with failures_named(place), counting_steps(apart=True) as counter:
        rows = np.repeat(profiles.astype(np.int64), episodes, axis=0)
        payoffs = play_dealt(setting.game.get(), setting.population, rows, setting.seed, roles)
    return vars(Measurements.of_episodes(profiles, episodes, payoffs)), counter.steps


def _chunks(profiles: Ints, episodes: Ints, size: int) -> Iterator[tuple[Ints, Ints]]:
    """The episodes in runs of `size`, each as its profiles and their shares of it."""
    ends = np.cumsum(episodes)
    for begin in range(0, int(ends[-1]), size):
        first, last = np.searchsorted(ends, (begin + 1, min(begin + size, ends[-1])))
        shares = np.diff(np.minimum(ends[first : last + 1], begin + size), prepend=begin)
        yield profiles[first : last + 1], shares


def _needs_accelerator(game: Game, oracle: LearningOracle, tasks: Sequence[ResponseTask]) -> bool:
    models = [oracle.model(each) for each in spaces_in(game, "A learner")]
    models += [task.start.model for task in tasks if isinstance(task.start, NetworkPolicy)]
    return any(map(needs_accelerator, models))
