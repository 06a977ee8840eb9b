"""The loop's side of a round: payoffs, solutions and responses, and what they cost."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, cast

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.failures import failures_named
from sparring.core.gains import Gains
from sparring.core.protocols import (
    ExactGame,
    FullGame,
    Oracle,
    Population,
    Progress,
    Solver,
    is_exact,
    trait,
)
from sparring.core.seeds import derive_seed
from sparring.core.steps import StepCounter
from sparring.core.target import Assignment, Target
from sparring.empirical.measurements import Measurements
from sparring.empirical.selection import EmpiricalGame, Solved
from sparring.loop import tasks
from sparring.loop.allowance import Allowance
from sparring.loop.dispatch import Dispatcher, Task
from sparring.loop.method import Newcomer, Parts
from sparring.loop.state import State
from sparring.loop.strategies import StoredStrategy
from sparring.loop.tasks import StoredResponse
from sparring.workers.interface import InProcess


class RoundWork:
    """The loop's side of a round: it does what the method asks, and keeps account of it."""

    def __init__(
        self,
        state: State,
        parts: Parts,
        population: Population,
        dispatcher: Dispatcher,
        counter: StepCounter,
        began: float,
    ) -> None:
        self.state, self.parts, self.population = state, parts, population
        self._dispatcher, self._counter, self._began = dispatcher, counter, began
        self.batches: list[Measurements] = []
        self.samples: list[Measurements] = []
        self.spending: Counter[str] = Counter()
        self.responses: list[StoredResponse] = []
        self.exact_responses = is_exact(parts.oracle)
        self.gains: dict[Target, Gains] = {}
        self.solved: dict[Target, Solved] = {}
        self.empirical_game: EmpiricalGame | None = None
        self.allowance = Allowance(state, parts, population)
        self._stored: dict[Newcomer, StoredStrategy] = {}
        self._calls: Counter[str] = Counter()

    @property
    def steps(self) -> int:
        """The run's steps so far."""
        history = self.state.history
        return (history[-1].steps if history else 0) + self._counter.steps

    @property
    def seconds(self) -> float:
        """The run's time so far."""
        return time.perf_counter() - self._began

    @cached_property
    def full_game(self) -> FullGame | None:
        """The full game, if it can be computed on."""
        exact = self.state.exact
        return FullGame(cast(ExactGame, self.parts.game), self.population) if exact else None

    @cached_property
    def progress(self) -> Progress:
        """What a solver may know."""
        state = self.state
        return Progress(
            iteration=len(state.history),
            regrets=tuple(line.gain for line in state.history),
            exact=is_exact(self.parts.oracle),
            counts=[np.array(own.counts) for own in state.populations],
            latest=tuple(own.latest for own in state.populations),
            earlier_targets=tuple(state.targets),
            full_game=self.full_game,
            seed=derive_seed(state.options.seed, len(state.history), "solver"),
        )

    def empirical(self, solver: Solver | None) -> EmpiricalGame:
        """The empirical game, with the profiles evaluated that this solver leads to."""
        if self.empirical_game is None:
            guide = failures_named(self._solver_place)(self._given(solver, self.parts.solver))
            self.empirical_game = self.state.selection.view(
                self.state.names, self._evaluate, guide, self.progress
            )
        return self.empirical_game

    def solve(self, solver: Solver | None) -> Solved:
        game = self.empirical(solver)
        with failures_named(self._solver_place):
            solved = game.solve(self._given(solver, self.parts.solver), self.progress)
        self.solved[solved.solution] = solved
        return solved

    def respond(
        self, oracle: Oracle | None, assignments: Sequence[Assignment], place: str
    ) -> list[StoredResponse]:
        oracle = self._given(oracle, self.parts.oracle)
        # An exact response takes less time than sending it would.
        dispatcher = self._dispatcher.in_process if is_exact(oracle) else self._dispatcher
        handle = (
            dispatcher.share(oracle) if oracle is self.parts.oracle else InProcess().share(oracle)
        )
        earlier = () if is_exact(oracle) else tuple(self.state.targets)
        steps = self.allowance.of_responses(
            oracle, len(assignments), len(self.responses), self.steps, self.spending["payoffs"]
        )
        terms = tasks.Terms(steps, self.state.budget.steps is not None, dispatcher.stores)
        calls = [
            Task("responses", tasks.respond, (handle, each, earlier, terms)) for each in assignments
        ]
        found = list(
            map(StoredResponse.from_record, self.map(calls, place, "Responding", dispatcher))
        )
        self.responses += found
        self.exact_responses &= is_exact(oracle)
        return found

    def respond_directly(
        self, oracle: Oracle | None, target: Target, place: str
    ) -> list[StoredResponse]:
        """Each player's response to the target itself, which shows what can be gained over it."""
        alike = self.state.options.symmetric and _is_symmetric(target)
        stands_for = Counter(0 if alike else player for player in range(len(target.shape)))
        found = self.respond(oracle, [Assignment(i, target.plain()) for i in stands_for], place)
        pairs = list(zip(found, stands_for.values(), strict=True))
        self.gains[target] = Gains(
            tuple(players * each.gain for each, players in pairs),
            tuple(players * each.error for each, players in pairs),
        )
        return found

    def gains_over(self, target: Target, place: str) -> Gains:
        """What the oracle's responses gain over a profile, asking for them if nobody has."""
        if target not in self.gains:
            self.respond_directly(None, target, place)
        return self.gains[target]

    def newcomer(self, response: StoredResponse, oracle: Oracle | None) -> Newcomer:
        stored = response.strategy
        strategy = stored.load(self.parts.oracle if oracle is None else oracle)
        newcomer = Newcomer(stored.player, strategy, stored.name, response.gain)
        self._stored[newcomer] = stored
        return newcomer

    def stored(self, newcomer: Newcomer) -> StoredStrategy:
        """A newcomer in its stored form."""
        if newcomer in self._stored:
            return self._stored[newcomer]
        stored = StoredStrategy.of_newcomer(self.parts.game, newcomer, self.parts.saver)
        if self._dispatcher.stores:
            stored.check_storable()
        return stored

    def sample(self, profiles: Ints, episodes: Ints) -> Measurements:
        """Play episodes of distinct profiles, and add them to `state.samples`."""
        batch = self._simulate(profiles, episodes, "samples")
        self.samples.append(batch)
        self.state.samples.add(batch)
        return batch

    def map(
        self, calls: Sequence[Task], place: str, doing: str, dispatcher: Dispatcher | None = None
    ) -> list[Any]:
        """The results of tasks. Their seeds follow from `place`, and `doing` is shown meanwhile."""
        self._calls[place] += 1
        place += f" #{self._calls[place]}" * (self._calls[place] > 1)
        results, spending = (dispatcher or self._dispatcher).run(
            calls, self.population, len(self.state.history), place, doing
        )
        self.spending.update(spending)
        return results

    def _evaluate(self, profiles: Ints, episodes: Ints | None = None) -> Measurements:
        """The payoffs of distinct profiles, exact or sampled as the run asks."""
        if (samples := self.state.options.samples) is None:
            payoffs = cast(ExactGame, self.parts.game).payoffs(self.population, profiles)
            batch = Measurements.exact(profiles, np.asarray(payoffs, dtype=float))
        else:
            episodes = np.full(len(profiles), samples) if episodes is None else episodes
            episodes = self.allowance.of_payoffs(episodes, self.steps)
            batch = self._simulate(profiles, episodes, f"payoffs {len(self.batches)}")
        self.batches.append(batch)
        return batch

    def _simulate(self, profiles: Ints, episodes: Ints, place: str) -> Measurements:
        chunks = _chunks(profiles, episodes, trait(self.parts.game, "batch"))
        calls = [Task("payoffs", tasks.simulate, chunk) for chunk in chunks]
        records = self.map(calls, place, "Simulating")
        return Measurements.pooled([Measurements(**record) for record in records])

    @property
    def _solver_place(self) -> str:
        return f"Iteration {len(self.state.history)}, the solver"

    @staticmethod
    def _given(given: Any, default: Any) -> Any:
        return default if given is None else given


def _chunks(profiles: Ints, episodes: Ints, size: int) -> Iterator[tuple[Ints, Ints]]:
    """The episodes in runs of `size`, each as its profiles and their shares of it."""
    ends = np.cumsum(episodes)
    for begin in range(0, int(ends[-1]), size):
        first, last = np.searchsorted(ends, (begin + 1, min(begin + size, ends[-1])))
        shares = np.diff(np.minimum(ends[first : last + 1], begin + size), prepend=begin)
        yield profiles[first : last + 1], shares


def _is_symmetric(target: Target) -> bool:
    if target.joint is None:
        views, first = target.mixtures[1:], target.mixtures[0]
    else:
        first = target.joint
        views = tuple(first.swapaxes(0, other) for other in range(1, first.ndim))
    return all(np.abs(view - first).max() <= 1e-14 for view in views)
