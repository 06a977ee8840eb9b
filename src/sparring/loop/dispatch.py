"""Handing an iteration's tasks to workers, and keeping each result as it arrives."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, cast

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.errors import InputError
from sparring.core.protocols import ExactGame, FullGame, Strategy
from sparring.core.seeds import derive_seed
from sparring.core.target import Assignment
from sparring.empirical.measurements import Measurements
from sparring.loop import tasks
from sparring.loop.codec import decode
from sparring.loop.settings import Method
from sparring.loop.state import State
from sparring.oracles.gains import batch_of
from sparring.store.journal import Journal
from sparring.system.activity import report
from sparring.workers.interface import InProcess, Shared, Workers


class _Crew:
    """Some workers, and what has been shared with them."""

    def __init__(self, workers: Workers, method: Method) -> None:
        self.workers = workers
        self.method = method
        self._parts: tuple[Shared[Any], Shared[Any]] | None = None
        self._handles: dict[int, Shared[Strategy]] = {}

    def scene(self, population: Sequence[Sequence[Strategy]], iteration: int) -> tasks.Scene:
        share = self.workers.share
        self._parts = self._parts or (share(self.method.game), share(self.method.oracle))
        for own in population:
            for strategy in own:
                if id(strategy) not in self._handles:
                    self._handles[id(strategy)] = share(strategy)
        handles = [[self._handles[id(strategy)] for strategy in own] for own in population]
        return tasks.Scene(*self._parts, handles, iteration)


class Dispatcher:
    """Gives each task a seed from its place in the run, so that nothing else affects its result."""

    def __init__(self, state: State, method: Method, workers: Workers, journal: Journal) -> None:
        self.state, self.method, self.journal = state, method, journal
        self.population: list[list[Strategy]] = [[] for _ in state.rosters]
        if state.settings.symmetric:
            self.population = self.population[:1] * len(state.rosters)
        self.batches: list[Measurements] = []
        self._crew = _Crew(workers, method)
        # An exact response takes less time than sending it would.
        self._responders = _Crew(InProcess(), method) if method.exact_oracle else self._crew

    def begin_iteration(self) -> FullGame | None:
        """Catch up with the population. Returns the full game, if it can be computed on."""
        self.batches = []
        for own, roster in zip(self.population, self.state.rosters, strict=True):
            own += [decode(stored, self.method.oracle) for stored in roster.stored[len(own) :]]
        if not self.state.exact:
            return None
        return FullGame(cast(ExactGame, self.method.game), tuple(map(tuple, self.population)))

    def measure(self, profiles: Ints, episodes: Ints | None = None) -> Measurements:
        """The payoffs of distinct profiles, exact or sampled as the run asks."""
        samples = self.state.settings.samples
        if samples is None:
            payoffs = cast(ExactGame, self.method.game).payoffs(self.population, profiles)
            batch = Measurements.exact(profiles, np.asarray(payoffs, dtype=float))
        else:
            episodes = np.full(len(profiles), samples) if episodes is None else episodes
            chunks = _chunks(profiles, episodes, batch_of(self.method.game))
            purpose = f"payoffs {len(self.batches)}"
            records = self._run(self._crew, tasks.simulate, purpose, list(chunks), "Simulating")
            batch = Measurements.pooled([Measurements(**record) for record in records])
        self.batches.append(batch)
        return batch

    def respond(self, assignments: Sequence[Assignment], purpose: str) -> list[dict[str, Any]]:
        """A record for each response: see `tasks.respond`."""
        earlier = () if self.method.exact_oracle else tuple(self.state.targets)
        arguments = [(assignment, earlier) for assignment in assignments]
        return self._run(self._responders, tasks.respond, purpose, arguments, "Responding")

    def _run(
        self,
        crew: _Crew,
        function: Callable[..., dict[str, Any]],
        purpose: str,
        arguments: Sequence[tuple[Any, ...]],
        activity: str,
    ) -> list[dict[str, Any]]:
        iteration, seed = len(self.state.history), self.state.settings.seed
        scene = crew.scene(self.population, iteration)
        keys = [f"{iteration} {purpose} {index}" for index in range(len(arguments))]
        records = [self.journal.recall(key) for key in keys]
        missing = [index for index, record in enumerate(records) if record is None]
        work = [(scene, *arguments[index], derive_seed(seed, keys[index])) for index in missing]
        for done, (position, record) in enumerate(crew.workers.map(function, work), start=1):
            self._check_storable(record)
            records[missing[position]] = record
            self.journal.remember(keys[missing[position]], record)
            report(activity, done, len(work))
        return records

    def _check_storable(self, record: dict[str, Any]) -> None:
        if self.journal.database is not None and "object" in record.get("stored", {}):
            raise InputError(
                f"A {type(record['stored']['object']).__name__} cannot be kept in a run directory. "
                "Have the oracle return arrays or JSON values, or give it save and load methods."
            )


def _chunks(profiles: Ints, episodes: Ints, size: int) -> Iterator[tuple[Ints, Ints]]:
    """The episodes in runs of `size`, each as its profiles and their shares of it."""
    ends = np.cumsum(episodes)
    for begin in range(0, int(ends[-1]), size):
        first, last = np.searchsorted(ends, (begin + 1, min(begin + size, ends[-1])))
        shares = np.diff(np.minimum(ends[first : last + 1], begin + size), prepend=begin)
        yield profiles[first : last + 1], shares
