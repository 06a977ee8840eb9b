"""Samples for a search: taken from its directory if they are there, and otherwise simulated."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from sparring.core.errors import InputError, SparringError
from sparring.core.jobs import Shared, Workers
from sparring.core.layout import Layout, Profile
from sparring.core.seeds import derive_seed
from sparring.core.system import activity
from sparring.games.simulator.replies import ProfileSimulator, Reply
from sparring.methods.search.replay import change_in
from sparring.methods.search.role_samples import RoleSamples
from sparring.runtime.store.search import Purpose, Saved, SearchStore, Simulation


class OutOfReachError(Exception):
    """The search needs more than it may have. It lacks the samples of `profiles`, at least."""

    def __init__(self, reason: str, profiles: Sequence[Profile] = ()) -> None:
        super().__init__(reason)
        self.profiles = profiles


class SampleSource:
    """Fills two separate sets of samples: one to choose a solution, and one to check it.

    A saved simulation joins them only once it is asked for. So a search that is run again retraces
    its steps, and what it decides never depends on what else the directory holds.
    """

    def __init__(
        self,
        layout: Layout,
        simulator: ProfileSimulator,
        workers: Workers,
        store: SearchStore | None,
        seed: int,
    ) -> None:
        self.layout, self.seed = layout, seed
        self.choosing, self.checking = RoleSamples(layout), RoleSamples(layout)
        self.new_simulations = self.retries = 0
        self._workers, self._store = workers, store
        self._runner = workers.share(_Runner(layout, simulator))
        self._seeded = simulator.seeded
        earlier, latest = store.simulations(layout) if store else ({}, {})
        renamed = store is not None and store.simulator != simulator.name
        if latest and (change := change_in(layout, latest, self._replayed, renamed)):
            raise InputError(
                f"The simulator has changed since these simulations were saved: {change}. Choose "
                "another --out. If you only mended or moved it, and the saved payoffs still hold, "
                "add --game-changed."
            )
        self._at_hand = {one: saved.payoffs for one, saved in (earlier | latest).items()}

    @property
    def simulations(self) -> int:
        """The number in use, whether they were saved earlier or are new."""
        return self.choosing.simulations + self.checking.simulations

    def fill(self, purpose: Purpose, plan: Mapping[Profile, int], budget: float) -> None:
        """Bring each profile up to its number of samples, or, if that would cost too much, none."""
        samples = self.choosing if purpose == "choose" else self.checking
        wanted = [
            Simulation(profile, purpose, number)
            for profile, count in plan.items()
            for number in range(samples.count(profile), count)
        ]
        if wanted and self.simulations + len(wanted) > budget:
            raise OutOfReachError("the budget does not cover its next step", list(plan))
        if missing := [one for one in wanted if one not in self._at_hand]:
            self._simulate(missing)
        by_profile = defaultdict(list)
        for simulation in wanted:
            by_profile[simulation.profile].append(self._at_hand.pop(simulation))
        for profile, payoffs in by_profile.items():
            samples.add(profile, np.array(payoffs))

    def _simulate(self, missing: list[Simulation]) -> None:
        """Run and save them. After a failure, what other workers finish is still kept."""
        failure = None
        activity.report("Simulating", 0, len(missing))
        replies = self._workers.map(
            _run, [(self._runner, one.profile, self._seed(one)) for one in missing]
        )
        for done, (index, reply) in enumerate(replies, start=1):
            if isinstance(reply, SparringError):
                failure = failure or reply
            else:
                self._keep(missing[index], reply)
                activity.report("Simulating", done, len(missing))
        if failure:
            raise failure

    def _replayed(self, seeded_profiles: list[tuple[Profile, int]]) -> list[list[float]]:
        tasks = [(self._runner, profile, seed) for profile, seed in seeded_profiles]
        payoffs = {}
        for index, reply in self._workers.map(_run, tasks):
            if isinstance(reply, SparringError):
                raise reply
            payoffs[index] = reply.payoffs
        return [payoffs[index] for index in range(len(tasks))]

    def _seed(self, simulation: Simulation) -> int:
        profile, purpose, number = simulation
        return derive_seed(self.seed, purpose, json.dumps(self.layout.counts(profile)), number)

    def _keep(self, simulation: Simulation, reply: Reply) -> None:
        if self._store:
            seed = self._seed(simulation) if self._seeded else None
            self._store.save(self.layout, simulation, Saved(reply.payoffs, seed))
        self._at_hand[simulation] = reply.payoffs
        self.new_simulations += 1
        self.retries += reply.retries


class _Runner:
    """A worker's simulator. Once it has failed it declines all work, so the search ends quickly."""

    def __init__(self, layout: Layout, simulator: ProfileSimulator) -> None:
        self._layout, self._simulator = layout, simulator
        self._failure: SparringError | None = None

    def run(self, profile: Profile, seed: int) -> Reply | SparringError:
        if self._failure is None:
            try:
                return self._simulator(self._layout.counts(profile), seed)
            except SparringError as error:
                self._failure = error
        return self._failure


def _run(runner: Shared[_Runner], profile: Profile, seed: int) -> Reply | SparringError:
    return runner.get().run(profile, seed)
