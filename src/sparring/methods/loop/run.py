"""The seam of methods: a run as a method sees it during one round."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, cast

import numpy as np

from sparring.core.arrays import Arrays, Floats, Ints
from sparring.core.budget import Budget
from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.core.failures import failures_named
from sparring.core.gains import Gains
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
from sparring.core.seats import SeatRoles, is_symmetric
from sparring.core.seeds import derive_seed
from sparring.core.steps import counting_steps
from sparring.core.strategic import StrategicGame
from sparring.core.target import Assignment, Solution, Target, on_support
from sparring.empirical.measurements import Measurements
from sparring.empirical.selection import EmpiricalGame, Solved
from sparring.learning.trainer import Learner, Trainer
from sparring.methods.loop.method import Newcomer, Parts, Round
from sparring.methods.loop.pacing import Pacing, ResponseSteps
from sparring.methods.loop.payoffs import dealt_payoffs
from sparring.methods.loop.records import Iteration, StoredStrategy
from sparring.methods.loop.state import RunState
from sparring.methods.loop.tasks import ResponseTask, RunTasks
from sparring.oracles import learner as oracles


@dataclass(eq=False)
class Account:
    """What a round has measured and spent so far, from which the loop writes its record."""

    exact_responses: bool
    responses: int = 0
    training_episodes: int = 0
    spending: Counter[str] = field(default_factory=Counter)
    diagnostics: dict[str, float] = field(default_factory=dict)
    gains: dict[Target, Gains] = field(default_factory=dict)
    solved: dict[Target, Solved] = field(default_factory=dict)
    empirical_game: EmpiricalGame | None = None
    batches: list[Measurements] = field(default_factory=list)
    """The payoffs of the empirical game."""
    other_batches: list[Measurements] = field(default_factory=list)
    """All other payoffs, which `Run.sample` measured."""


@dataclass(frozen=True, eq=False)
class _Asking:
    """How responses are asked for. See `Run.respond`."""

    oracle: Any
    start: Sequence[Strategy | None] | None = None
    steps: float | None = None
    population: Population | None = None


class Run:
    """What a `Method` is given: the run so far, and ways to solve it, respond, measure and train.

    Attributes:
        game: The full game. Episodes that a method plays in it count toward the run's steps.
        population: Each player's strategies, in the order in which they joined. The players of a
            role share theirs.
        roles: The seats of each role, as `roles.seats`. By default each seat is a role of one.
        iteration: The number of rounds before this one.
        seed: A seed for this round.
        carried: What the round before gave as `carry`. It is empty in the first.
        history: An `Iteration` for each earlier round.
        opponents: The players of `--against` by name, each as a profile over the population.
        start: The player of `--start` as such a profile, or None.
        account: What the round has measured and spent so far.
    """

    def __init__(
        self, state: RunState, parts: Parts, population: Population, pacing: Pacing, tasks: RunTasks
    ) -> None:
        self._state, self._parts, self._pacing, self._tasks = state, parts, pacing, tasks
        self._stored: dict[Newcomer, StoredStrategy] = {}
        self.game, self.population, self.iteration = parts.game, population, len(state.history)
        self.roles, self.seed = state.roles, self._seed_for("method")
        self.carried: Arrays = {name: array.copy() for name, array in state.carried.items()}
        self.history: Sequence[Iteration] = tuple(state.history)
        self.opponents: Mapping[str, Target] = {
            name: each.embedded(state.shape) for name, each in parts.opponents.items()
        }
        self.start = parts.start and parts.start.embedded(state.shape)
        self.account = Account(is_exact(parts.oracle))

    @cached_property
    def members(self) -> Sequence[Sequence[Newcomer]]:
        """The population, with each strategy's `name`, `kind` and `steps`."""

        def members_of(player: int) -> list[Newcomer]:
            kept = self._state.populations[player]
            rows = zip(self.population[player], kept.names, kept.stored, strict=True)
            return [
                Newcomer(player, strategy, name, kind=each.kind, steps=each.steps)
                for strategy, name, each in rows
            ]

        return self.roles.spread([members_of(player) for player in self.roles.leaders])

    @property
    def steps(self) -> int:
        """The steps so far, including this round's."""
        return self._pacing.budget.steps

    @property
    def steps_left(self) -> float:
        """The steps that are left: estimated under minutes, and infinite under iterations alone."""
        return self._pacing.steps_left

    @property
    def episode_steps(self) -> float:
        """The steps that an episode is expected to take."""
        return self._pacing.episode_steps

    @property
    def rounds_left(self) -> int | None:
        """The rounds that `--iterations` allows after this one, or None if it was not given."""
        iterations = self._state.options.iterations
        return None if iterations is None else iterations - self.iteration

    @property
    def empirical_game(self) -> StrategicGame:
        """The game among the population. See its `role_sizes` in a run with roles."""
        return self._empirical(self._parts.solver).game

    @cached_property
    def full_game(self) -> FullGame | None:
        """The full game as seen from the population, if it can be enumerated."""
        return FullGame(cast(ExactGame, self.game), self.population) if self._state.exact else None

    def solve(self, solver: Solver | None = None) -> Solution:
        """Evaluate the profiles that are missing, and solve the empirical game.

        Args:
            solver: By default, the run's.
        """
        solver = self._parts.solver if solver is None else solver
        game = self._empirical(solver)
        with failures_named(f"Iteration {self.iteration}, the solver"):
            solved = game.solve(cast(Solver, solver), self._progress)
        self.account.solved[solved.solution] = solved
        return solved.solution

    def respond(
        self,
        oracle: Oracle | None,
        target: Target,
        players: Sequence[int] | None = None,
        *,
        start: Sequence[Strategy | None] | None = None,
        steps: float | None = None,
        population: Population | None = None,
    ) -> list[Newcomer]:
        """Find responses, side by side on the run's workers. None joins unless the round says so.

        Args:
            oracle: None for the run's.
            target: What to respond to: a distribution over the population's profiles.
            players: Who responds. By default the first player of each role, or as the solver
                assigned.
            start: For each player, a network from whose weights a learner begins, or None.
            steps: For all these responses and the measuring of their gains. By default the oracle
                takes its course, as far as the budget allows.
            population: The strategies that `target` is over, if they are not the run's.
        """
        _check_shape(target, self.population if population is None else population)
        if start is not None and len(start) != self.game.players:
            raise InputError(
                f"start has {len(start)} entries for {self.game.players} players. Give a strategy "
                "or None for each player."
            )
        asking = _Asking(self._parts.oracle if oracle is None else oracle, start, steps, population)
        if players is not None:
            asked = [Assignment(player, target.plain()) for player in players]
            return self._responses(asking, asked, "response")
        found = self._direct_responses(asking, target, "response")
        if isinstance(target, Solution) and target.assignments:  # `found` only measured it
            return self._responses(asking, target.assignments, "assigned")
        return found

    def gains(self, profile: Target, name: str) -> Gains:
        """What responses gain over a profile. The run's oracle finds them, if nobody has.

        Args:
            profile: A distribution over the population's profiles.
            name: What it is, from which the responses' seeds follow.
        """
        if profile not in self.account.gains:
            self._direct_responses(_Asking(self._parts.oracle), profile, name)
        return self.account.gains[profile]

    def payoffs(self, profiles: Sequence[Target], steps: float) -> tuple[Floats, Floats]:
        """Play mixed profiles over the population, for about `steps` steps in all.

        Returns:
            The mean payoffs and their standard errors, each of shape (profiles, players).
        """
        for profile in profiles:
            _check_shape(profile, self.population)
        each = max(round(steps / self.episode_steps / len(profiles)), 2)
        rng = np.random.default_rng(self._seed_for(len(self.account.other_batches), "draws"))
        drawn = np.concatenate([profile.sample(rng, each) for profile in profiles])
        distinct, rows, episodes = np.unique(drawn, False, True, True, axis=0)
        batch = self.sample(distinct, episodes)
        means = batch.means[rows.ravel()].reshape(len(profiles), each, -1)
        within = (batch.squares / episodes[:, None])[rows.ravel()].reshape(means.shape)
        return means.mean(axis=1), np.sqrt((means.var(axis=1) + within.mean(axis=1)) / (each - 1))

    def sample(self, profiles: Ints, episodes: Ints) -> Measurements:
        """Play distinct pure profiles, a row each, for their numbers of episodes."""
        used, places = zip(
            *(np.unique(column, return_inverse=True) for column in profiles.T), strict=True
        )
        playing = [
            [each[k] for k in kept] for each, kept in zip(self.population, used, strict=True)
        ]
        batch = self._simulate(playing, np.array(places).T, episodes, "samples", ())
        members = [kept[column] for kept, column in zip(used, batch.profiles.T, strict=True)]
        batch = replace(batch, profiles=np.array(members).T)
        self.account.other_batches.append(batch)
        self._state.other_ledger.add(batch)
        return batch

    def train(
        self,
        learner: Learner,
        steps: float,
        snapshots: int = 1,
        shards: int | None = None,
        lag: int | None = None,
    ) -> list[Newcomer]:
        """Train a learner here, with its actors on the run's workers.

        An interrupted run goes on from a checkpoint. To keep the learner for the next round, carry
        its `to_arrays()`.

        Args:
            learner: What to train.
            steps: The steps to spend.
            snapshots: How many times to take the learner's strategies, at even intervals.
            shards: The tasks into which a batch is split. By default the method's option `shards`,
                or else the game's trait, but at least 2.
            lag: How many batches the actors may be ahead of the learner. By default 1. An
                enumerated game is too quick to gain from workers: its defaults are 1 shard, no lag.

        Returns:
            The snapshots, oldest first, as newcomers of the kind `snapshot`.
        """
        check_count("snapshots", snapshots)
        check_count("shards", 1 if shards is None else shards, 1)
        check_count("lag", lag or 0)
        budget, before = Budget.of(steps=max(round(steps), 1)), self.steps
        if self._state.spending["learner"]:  # so that no round but the first begins with probes
            budget.expect(self.episode_steps)
        if lag is None:
            lag = 0 if self._state.exact else 1

        def snapshot() -> list[dict[str, Any]]:
            made, taken = before + budget.steps, learner.strategies()
            return [
                self.stored(
                    Newcomer(i, each, f"snapshot at {made:,}", kind="snapshot", steps=made)
                ).to_record()
                for i, each in enumerate(taken)
                if i in self.roles.leaders or each is not taken[self.roles.like(i)[0]]
            ]

        with (
            failures_named(f"Iteration {self.iteration}, the learner"),
            self._tasks.training(shards or self._parts.learner_shards) as (job, seed),
        ):
            trainer = Trainer(learner, budget, seed, lag, "Self-play", snapshot, snapshots)
            trainer.run(job)
        self.account.spending["learner"] += budget.steps
        self.account.training_episodes += budget.episodes
        self.account.diagnostics |= trainer.diagnostics
        records = (record for taken in trainer.snapshots for record in taken or ())
        return [
            self._newcomer(StoredStrategy.from_record(each), self._parts.saver) for each in records
        ]

    def stored(self, newcomer: Newcomer) -> StoredStrategy:
        """A newcomer in the form in which it joins the population."""
        if newcomer in self._stored:
            return self._stored[newcomer]
        stored = StoredStrategy.of_newcomer(self.game, newcomer, self._parts.saver)
        if self._tasks.are_stored:
            stored.check_storable()
        return stored

    def _seed_for(self, *purpose: str | int) -> int:
        return derive_seed(self._state.options.seed, self.iteration, *purpose)

    @cached_property
    def _progress(self) -> Progress:
        """What a solver may know."""
        state = self._state
        return Progress(
            iteration=self.iteration,
            regrets=tuple(line.gain for line in state.history),
            exact=is_exact(self._parts.oracle) or getattr(self._parts.oracle, "thorough", False),
            counts=[np.array(own.counts) for own in state.populations],
            latest=tuple(own.latest for own in state.populations),
            earlier_targets=tuple(state.targets),
            full_game=self.full_game,
            seed=self._seed_for("solver"),
        )

    def _empirical(self, solver: Any) -> EmpiricalGame:
        """The empirical game, with the profiles evaluated that this solver leads to."""
        if self.account.empirical_game is None:
            guide = failures_named(f"Iteration {self.iteration}, the solver")(solver)
            self.account.empirical_game = self._state.selection.view(
                self._state.names, self._evaluate, guide, self._progress
            )
        return self.account.empirical_game

    def _evaluate(self, profiles: Ints, episodes: Ints | None = None) -> Measurements:
        """The payoffs of distinct profiles of the empirical game, exact or sampled."""
        if (samples := self._state.options.samples) is None:
            payoffs = dealt_payoffs(
                cast(ExactGame, self.game), self.population, profiles, self.roles
            )
            batch = Measurements.exact(profiles, payoffs)
        else:
            asked = np.full(len(profiles), samples) if episodes is None else episodes
            fitting = self._pacing.payoff_episodes(asked)
            place = f"payoffs {len(self.account.batches)}"
            batch = self._simulate(self.population, profiles, fitting, place, self.roles.seats)
        self.account.batches.append(batch)
        return batch

    def _simulate(
        self,
        population: Population,
        profiles: Ints,
        episodes: Ints,
        place: str,
        roles: Sequence[Sequence[int]],
    ) -> Measurements:
        with counting_steps() as counter:
            batch = self._tasks.simulate(population, profiles, episodes, place, roles)
        self.account.spending["payoffs"] += counter.steps
        return batch

    def _direct_responses(self, asking: _Asking, target: Target, place: str) -> list[Newcomer]:
        """Each role's response to the target itself, which shows what can be gained over it."""
        roles = self._roles_in(asking, target)
        found = self._responses(
            asking, [Assignment(i, target.plain()) for i in roles.leaders], place
        )
        if asking.population is None:
            gains = Gains(
                tuple(each.gain or 0.0 for each in found), tuple(each.error for each in found)
            )
            self.account.gains[target] = gains.times(roles.sizes)
        return found

    def _roles_in(self, asking: _Asking, target: Target) -> SeatRoles:
        """The run's roles, unless the target tells the seats of one apart."""
        if self.roles.shared and (asking.population or not is_symmetric(target, self.roles)):
            return SeatRoles.alone(self.game.players)
        return self.roles

    def _responses(
        self, asking: _Asking, assignments: Sequence[Assignment], place: str
    ) -> list[Newcomer]:
        oracle, account = asking.oracle, self.account
        population, earlier = asking.population or self.population, tuple(self._state.targets)
        if is_exact(oracle) or asking.population:
            earlier = ()
        seats = [self._roles_in(asking, each.target).like(each.player) for each in assignments]
        if oracles.needs_only_opponents(oracle):  # so no other strategy is sent to the workers
            population, targets = on_support(population, [each.target for each in assignments])
            assignments = [replace(a, target=t) for a, t in zip(assignments, targets, strict=True)]
            earlier = ()
        if asking.steps is None:
            so_far = account.responses, account.spending["payoffs"]
            steps = self._pacing.response_steps(oracle, len(assignments), *so_far)
        else:
            steps = ResponseSteps.asked(asking.steps, len(assignments))
        starts = asking.start or self._first_weights(oracle)
        tasks = [
            ResponseTask(each, earlier, starts[each.player], steps, own if len(own) > 1 else ())
            for each, own in zip(assignments, seats, strict=True)
        ]
        with counting_steps() as counter:
            found = self._tasks.respond(oracle, tasks, population, place)
        account.spending["responses"] += counter.steps
        account.responses += len(found)
        account.training_episodes += sum(each.episodes for each in found)
        account.exact_responses &= is_exact(oracle)
        made = [replace(each.strategy, kind="response", steps=self.steps) for each in found]
        pairs = zip(made, found, strict=True)
        return [self._newcomer(stored, oracle, each.gain, each.error) for stored, each in pairs]

    def _first_weights(self, oracle: Oracle) -> Sequence[Strategy | None]:
        """A learner's first responses in a run begin from the strategies of `--start`."""
        if self.history or self.start is None or not isinstance(oracle, oracles.LearningOracle):
            return [None] * self.game.players
        pairs = zip(self.population, self.start.mixtures, strict=True)
        return [strategies[np.flatnonzero(mixture)[-1]] for strategies, mixture in pairs]

    def _newcomer(
        self, stored: StoredStrategy, saver: object, gain: float | None = None, error: float = 0.0
    ) -> Newcomer:
        about = stored.name, gain, error, stored.kind, stored.steps
        newcomer = Newcomer(stored.player, stored.load(saver), *about)
        self._stored[newcomer] = stored
        return newcomer


class Method(Protocol):
    """What one round does. The same `Run` must give the same `Round`.

    A dataclass's fields are its options. Fields named `solver` and `oracle` are filled with the
    run's. It may also have `check(game)`, `save(strategy)` and `load(arrays)`, as an `Oracle` may.
    """

    def __call__(self, run: Run, /) -> Round:
        """Do one round."""


def _check_shape(target: Target, population: Population) -> None:
    if target.shape != (shape := tuple(map(len, population))):
        raise InputError(
            f"A target over {target.shape} strategies was given for a population of {shape}. "
            "Give each strategy a probability."
        )
