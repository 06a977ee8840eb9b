"""The simulations of a search: taken from its directory if they are there, and otherwise run."""

import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TypeAlias

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.errors import InputError, SparringError
from sparring.core.jobs import Shared, Workers
from sparring.core.layout import Counts, Layout
from sparring.core.seeds import derive_seed
from sparring.core.system import activity
from sparring.empirical.replay import change_in
from sparring.games.simulator.replies import ProfileSimulator, Reply
from sparring.runtime.store.search import SearchStore, Simulation

_Key: TypeAlias = tuple[str, str, int]  # a purpose, a profile as JSON, and a number


class Simulations:
    """Hands out numbered samples of profiles, whose roles and strategies are in order of name.

    Each purpose has samples of its own, so that those which check an answer never chose it. A saved
    simulation is used only once it is asked for. So a search that is run again retraces its steps,
    and what it decides never depends on what else the directory holds.
    """

    def __init__(
        self,
        simulator: ProfileSimulator,
        workers: Workers,
        store: SearchStore | None,
        seed: int,
        budget: int | None = None,
    ) -> None:
        self.seed, self._budget = seed, budget or 0  # which only the progress line goes by
        self.new = self.retries = 0
        self.used: dict[_Key, Simulation] = {}
        self.profiles: set[str] = set()  # those in use, as JSON
        self.saved = list(store.simulations()) if store else []
        self._at_hand = {(s.purpose, json.dumps(s.counts), s.number): s for s in self.saved}
        self._drawn = Counter[tuple[str, str]]()
        self._simulator, self._workers, self._store = simulator, workers, store
        self._runner = workers.share(_Runner(simulator))

    def __len__(self) -> int:
        """The number in use, whether they were saved earlier or are new."""
        return len(self.used)

    def refuse_changed_simulator(self, is_listed: Callable[[str, str], bool]) -> None:
        """Replay a few saved simulations, among the roles and strategies that are still listed."""
        if self._store is None:
            return
        saved = [
            each
            for each in islice(self.saved, self._store.before_simulator, None)
            if all(is_listed(role, name) for role, own in each.counts.items() for name in own)
        ]
        renamed = self._store.simulator != self._simulator.name
        if saved and (change := change_in(saved, self._replayed, renamed)):
            raise InputError(
                f"The simulator has changed since these simulations were saved: {change}. Choose "
                "another --out. If you only mended or moved it, and the saved payoffs still hold, "
                "add --game-changed."
            )

    def draw(
        self,
        purpose: str,
        profiles: Sequence[Counts],
        budget: float = math.inf,
        samples: int | None = None,
    ) -> list[Simulation]:
        """The next sample of each profile, for as many of them as a total of `budget` allows.

        A profile that has had its `samples` is given those again, in turn.
        """
        wanted, fresh = [], set()
        for counts in profiles:
            profile = json.dumps(counts)
            number = self._drawn[purpose, profile]
            key = purpose, profile, number % samples if samples else number
            if key not in self.used:
                fresh.add(key)
            if fresh and len(self) + len(fresh) > budget:
                break
            self._drawn[purpose, profile] += 1
            wanted.append((key, counts))
        return self._taken(wanted)

    def numbered(
        self, purpose: str, wanted: Sequence[tuple[Counts, int]], budget: float = math.inf
    ) -> list[Simulation] | None:
        """The samples of these profiles and numbers, or None if they would pass the budget."""
        keyed = [((purpose, json.dumps(counts), number), counts) for counts, number in wanted]
        fresh = sum(key not in self.used for key, _ in keyed)
        return None if fresh and len(self) + fresh > budget else self._taken(keyed)

    def in_groups(self, purpose: str, profiles: Sequence[Counts], group: int) -> list[Simulation]:
        """A new sample of each profile, in whatever order it names its strategies.

        Each `group` of them in turn gets one seed, so that they share their luck.
        """
        first = self._drawn[purpose, ""]
        self._drawn[purpose, ""] += len(profiles)
        keyed = [((purpose, json.dumps(each), n), each) for n, each in enumerate(profiles, first)]
        return self._taken(keyed, lambda key: (purpose, first, (key[2] - first) // group))

    def adopt(self, saved: Sequence[Simulation]) -> None:
        """Count saved simulations as used, though they are not asked for again."""
        keyed = {(each.purpose, json.dumps(each.counts), each.number): each for each in saved}
        self.used |= keyed
        self.profiles.update(key[1] for key in keyed)

    def _taken(
        self,
        wanted: list[tuple[_Key, Counts]],
        luck_of: Callable[[_Key], Sequence[int | str]] = lambda key: key,
    ) -> list[Simulation]:
        missing = list({key: counts for key, counts in wanted if key not in self._at_hand}.items())
        tasks = [(counts, derive_seed(self.seed, *luck_of(key))) for key, counts in missing]
        for index, reply in self._replies(tasks):
            key, counts = missing[index]
            seed = tasks[index][1] if self._simulator.seeded else None
            simulation = Simulation(counts, key[0], key[2], reply.payoffs, seed, reply.features)
            self._at_hand[key] = simulation
            self.new, self.retries = self.new + 1, self.retries + reply.retries
            if self._store:
                self._store.save(simulation)
        self.used |= {key: self._at_hand[key] for key, _ in wanted}
        self.profiles.update(key[1] for key, _ in wanted)
        return [self.used[key] for key, _ in wanted]

    def _replayed(self, tasks: list[tuple[Counts, int]]) -> list[list[float]]:
        replies = dict(self._replies(tasks))
        return [replies[index].payoffs for index in range(len(tasks))]

    def _replies(self, tasks: list[tuple[Counts, int]]) -> Iterator[tuple[int, Reply]]:
        """After a failure, what other workers finish is still given before it is raised."""
        failure, total = None, max(self._budget, len(self) + len(tasks))
        replies = self._workers.map(_run, [(self._runner, *task) for task in tasks])
        for done, (index, reply) in enumerate(replies, start=1):
            if isinstance(reply, SparringError):
                failure = failure or reply
            else:
                yield index, reply
                activity.report("Simulating", len(self) + done, total)
        if failure:
            raise failure


def payoff_rows(layout: Layout, counts: Ints, simulations: Sequence[Simulation]) -> Floats:
    """The payoffs of the first rows of `counts`, in that shape. Unplayed strategies get 0."""
    payoffs = np.zeros((len(simulations), len(layout.labels)))
    payoffs[counts[: len(simulations)] > 0] = [pay for each in simulations for pay in each.payoffs]
    return payoffs


class _Runner:
    """A worker's simulator. Once it has failed it declines all work, so the search ends quickly."""

    def __init__(self, simulator: ProfileSimulator) -> None:
        self._simulator = simulator
        self._failure: SparringError | None = None

    def run(self, counts: Counts, seed: int) -> Reply | SparringError:
        if self._failure is None:
            try:
                return self._simulator(counts, seed)
            except SparringError as error:
                self._failure = error
        return self._failure


def _run(runner: Shared[_Runner], counts: Counts, seed: int) -> Reply | SparringError:
    return runner.get().run(counts, seed)
