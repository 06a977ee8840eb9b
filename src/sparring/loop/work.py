"""The loop's side of a round: payoffs, solutions and responses, and what they cost."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.budget import Budget
from sparring.core.failures import failures_named
from sparring.core.gains import Gains
from sparring.core.jobs import InProcess, Job
from sparring.core.protocols import (
    ExactGame,
    FullGame,
    Oracle,
    Population,
    Progress,
    Solver,
    Strategy,
    is_exact,
)
from sparring.core.seeds import derive_seed
from sparring.core.steps import StepCounter
from sparring.core.target import Assignment, Target, on_support
from sparring.empirical.measurements import Measurements
from sparring.empirical.selection import EmpiricalGame, Solved
from sparring.learning.devices import needs_accelerator
from sparring.learning.policy import NetworkPolicy
from sparring.learning.trainer import Learner, Trainer
from sparring.loop import tasks
from sparring.loop.allowance import Allowance
from sparring.loop.dispatch import Dispatcher, Task
from sparring.loop.method import Newcomer, Parts
from sparring.loop.sampling import Sampler
from sparring.loop.state import State
from sparring.loop.strategies import StoredStrategy
from sparring.loop.tasks import StoredResponse
from sparring.oracles import learner as oracles

_MEASURING = 0.4  # of the steps that a method gives for responses, as it will go by their gains


class Asking(NamedTuple):
    """How responses are asked for. See `Run.respond`."""

    oracle: Oracle | None = None
    start: Sequence[Strategy | None] | None = None
    steps: float | None = None
    population: Population | None = None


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
        self.spending: Counter[str] = Counter()
        self.responses: list[StoredResponse] = []
        self.training_episodes = 0
        self.diagnostics: dict[str, float] = {}
        self.opponents = {
            name: each.embedded(state.shape) for name, each in parts.opponents.items()
        }
        self.exact_responses = is_exact(parts.oracle)
        self.gains: dict[Target, Gains] = {}
        self.solved: dict[Target, Solved] = {}
        self.empirical_game: EmpiricalGame | None = None
        self.allowance = Allowance(state, parts, population)
        self.sampler = Sampler(
            state, parts.game, population, self.allowance, parts.shards, self._map
        )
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
        self, asking: Asking, assignments: Sequence[Assignment], place: str
    ) -> list[StoredResponse]:
        oracle, state = self._given(asking.oracle, self.parts.oracle), self.state
        # An exact response takes less time than sending it would.
        dispatcher = self._dispatcher.in_process if is_exact(oracle) else self._dispatcher
        handle = (dispatcher if oracle is self.parts.oracle else InProcess()).share(oracle)
        population, earlier = asking.population or self.population, tuple(state.targets)
        if is_exact(oracle) or asking.population:
            earlier = ()
        if asking.steps is not None:
            steps: int | None = max(round(asking.steps / len(assignments)), 2)
        else:
            made, on_payoffs = len(self.responses), self.spending["payoffs"]
            steps = self.allowance.of_responses(
                oracle, len(assignments), made, self.steps, on_payoffs
            )
        learns = isinstance(oracle, oracles.Learner)
        if oracles.needs_only_opponents(oracle):  # so no other strategy is sent to the workers
            population, targets = on_support(population, [each.target for each in assignments])
            assignments = [replace(a, target=t) for a, t in zip(assignments, targets, strict=True)]
            earlier = ()
        starts = asking.start or (self._first_weights() if learns else [None] * len(population))
        measuring = tasks.GAIN_SHARE if asking.steps is None else _MEASURING
        terms = steps, measuring, state.budget.steps is not None, dispatcher.stores
        calls = [
            Task("responses", tasks.respond, (handle, each, earlier, starts[each.player], *terms))
            for each in assignments
        ]
        in_driver = learns and self._needs_accelerator(oracle, starts)
        records = self._map(calls, population, place, "Responding", dispatcher, learns, in_driver)
        found = [StoredResponse.from_record(record) for record in records]
        self.responses += found
        self.training_episodes += sum(response.episodes for response in found)
        self.exact_responses &= is_exact(oracle)
        return found

    def _needs_accelerator(self, oracle: oracles.Learner, starts: Sequence[Strategy]) -> bool:
        models = [oracle.model(each) for each in oracles.spaces_in(self.parts.game, "A learner")]
        models += [each.model for each in starts if isinstance(each, NetworkPolicy)]
        return any(map(needs_accelerator, models))

    def _first_weights(self) -> list[Strategy | None]:
        """A run's first responses begin from the strategies of `--start`."""
        if self.state.history or (start := self.parts.start) is None:
            return [None] * len(self.population)
        pairs = zip(self.population, start.mixtures, strict=True)
        return [strategies[np.flatnonzero(mixture)[-1]] for strategies, mixture in pairs]

    def respond_directly(self, asking: Asking, target: Target, place: str) -> list[StoredResponse]:
        """Each player's response to the target itself, which shows what can be gained over it."""
        alike = self.state.options.symmetric and not asking.population and _is_symmetric(target)
        stands_for = Counter(0 if alike else player for player in range(len(target.shape)))
        found = self.respond(asking, [Assignment(i, target.plain()) for i in stands_for], place)
        pairs = list(zip(found, stands_for.values(), strict=True))
        if asking.population is None:
            self.gains[target] = Gains(
                tuple(players * each.gain for each, players in pairs),
                tuple(players * each.error for each, players in pairs),
            )
        return found

    def gains_over(self, target: Target, place: str) -> Gains:
        """What the oracle's responses gain over a profile, asking for them if nobody has."""
        if target not in self.gains:
            self.respond_directly(Asking(), target, place)
        return self.gains[target]

    def train(
        self, learner: Learner, steps: int, snapshots: int, shards: int | None, lag: int | None
    ) -> list[Newcomer]:
        """See `Run.train`."""
        saver, before, budget = self.parts.saver, self.steps, Budget.of(steps=steps)
        behind = (0 if self.state.exact else 1) if lag is None else lag
        if self.state.spending["learner"]:  # so that no round but the first begins with probes
            budget.expect(self.allowance.episode_steps)

        def snapshot() -> list[dict[str, Any]]:
            made = before + budget.steps
            return [
                self.stored(
                    Newcomer(i, each, f"snapshot at {made:,}", kind="snapshot", steps=made)
                ).to_record()
                for i, each in enumerate(learner.strategies())
            ]

        def trained(job: Job, seed: int) -> Trainer:
            trainer = Trainer(learner, budget, seed, behind, "Self-play", snapshot, snapshots)
            trainer.run(job)
            return trainer

        with failures_named(f"Iteration {len(self.state.history)}, the learner"):
            key = f"{len(self.state.history)} {self._numbered('learner')}"
            trainer = self._dispatcher.here(key, shards or self.parts.learner_shards, trained)
        self.spending["learner"] += budget.steps
        self.training_episodes += budget.episodes
        self.diagnostics |= trainer.diagnostics
        records = (record for taken in trainer.snapshots for record in taken or ())
        return [self._newcomer(StoredStrategy.from_record(record), saver) for record in records]

    def newcomer(self, response: StoredResponse, oracle: Oracle | None) -> Newcomer:
        stored = replace(response.strategy, kind="response", steps=self.steps)
        saver = self._given(oracle, self.parts.oracle)
        return self._newcomer(stored, saver, response.gain, response.error)

    def _newcomer(
        self, stored: StoredStrategy, saver: object, gain: float | None = None, error: float = 0.0
    ) -> Newcomer:
        about = stored.name, gain, error, stored.kind, stored.steps
        newcomer = Newcomer(stored.player, stored.load(saver), *about)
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

    def _map(
        self,
        calls: Sequence[Task],
        population: Population,
        place: str,
        doing: str,
        dispatcher: Dispatcher | None = None,
        resumable: bool = False,
        in_driver: bool = False,
    ) -> list[Any]:
        """The results of tasks. Their seeds follow from `place`, and `doing` is shown meanwhile."""
        results, spending = (dispatcher or self._dispatcher).run(
            calls,
            population,
            len(self.state.history),
            self._numbered(place),
            doing,
            self.parts.shards,
            resumable,
            in_driver,
        )
        self.spending.update(spending)
        return results

    def _numbered(self, place: str) -> str:
        self._calls[place] += 1
        return f"{place} #{self._calls[place]}" if self._calls[place] > 1 else place

    def _evaluate(self, profiles: Ints, episodes: Ints | None = None) -> Measurements:
        return self.sampler.evaluate(profiles, episodes, self.steps)

    @property
    def _solver_place(self) -> str:
        return f"Iteration {len(self.state.history)}, the solver"

    @staticmethod
    def _given(given: Any, default: Any) -> Any:
        return default if given is None else given


def _is_symmetric(target: Target) -> bool:
    if target.joint is None:
        views, first = target.mixtures[1:], target.mixtures[0]
    else:
        first = target.joint
        views = tuple(first.swapaxes(0, other) for other in range(1, first.ndim))
    return all(np.abs(view - first).max() <= 1e-14 for view in views)
