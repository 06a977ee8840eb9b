"""The tasks of an audit, which train and measure its exploiters on any worker."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.assessment import AUDITING
from sparring.core.failures import failures_named
from sparring.core.jobs import InProcess, Job, Shared, Workers
from sparring.core.protocols import Request
from sparring.core.seats import SeatRoles
from sparring.core.seeds import derive_seed
from sparring.core.steps import StepCounter, counting_steps
from sparring.core.system.activity import report
from sparring.core.system.threads import one_thread
from sparring.evaluation.advantages import Deviator
from sparring.evaluation.exploiters import (
    Deviation,
    Exploiter,
)
from sparring.evaluation.findings import (
    Checkpoint,
)
from sparring.evaluation.policies import Answer
from sparring.games.players import are_portable
from sparring.learning.devices import needs_accelerator
from sparring.learning.policy import NetworkPolicy
from sparring.oracles.gains import deviation_payoffs, within_steps
from sparring.runtime.store.tasks import TaskStore

_PLAYOUT_TASK = 400_000  # steps at most, so that an interruption loses little


@dataclass(frozen=True, eq=False)
class Contest:
    """Each player's exploiters. `unit` is that of their budgets, and `label` begins task keys.

    With `roles`, only the first seat of each has exploiters.
    """

    answer: Answer
    exploiters: Sequence[Sequence[Exploiter]]
    seed: int
    label: str = ""
    unit: Literal["steps", "episodes"] = "steps"
    roles: SeatRoles | None = None

    def seats_of(self, player: int) -> Sequence[int]:
        """See `Request.seats`."""
        seats = self.roles.like(player) if self.roles else ()
        return seats if len(seats) > 1 else ()

    @property
    def entrants(self) -> list[list[Checkpoint]]:
        return [
            [Checkpoint(player, k, each.name, each.learns) for k, each in enumerate(exploiters)]
            for player, exploiters in enumerate(self.exploiters)
        ]

    @property
    def portable(self) -> bool:
        exploiters = (each for own in self.exploiters for each in own)
        return are_portable(self.answer.population) and all(each.portable for each in exploiters)

    def payoffs(
        self, player: int, deviation: Deviation, amount: int, seed: int, job: Job
    ) -> Floats:
        """All players' payoffs when one deviates, or with no strategies when nobody does."""
        answer, rng = self.answer, np.random.default_rng(seed)
        setting = answer.game, answer.population, answer.target
        choices = [{player: strategy} for strategy in deviation.strategies] or [{}]

        seats = self.seats_of(player) if deviation.strategies else ()

        def batch(episodes: int) -> Floats:
            counts = rng.multinomial(episodes, deviation.weights).tolist()
            return np.concatenate(
                [
                    deviation_payoffs(*setting, choice, count, int(rng.integers(2**63)), job, seats)
                    for choice, count in zip(choices, counts, strict=True)
                    if count
                ]
            )

        if self.unit == "episodes":
            return batch(amount)
        return np.concatenate(list(within_steps(amount, batch)))


class _Progress(StepCounter):
    """Reports the steps that are played in this process, so that a long task shows its progress."""

    def __init__(self, done: int, total: int) -> None:
        self._before, self._shown, self._total = done, done, total

    def add(self, steps: int) -> None:
        self.steps += steps
        self.reach(self._before + self.steps)

    def reach(self, done: int) -> None:
        if self._total and min(done, self._total) > self._shown + self._total // 1000:
            self._shown = min(done, self._total)
            report(AUDITING, self._shown, self._total)


class AuditTasks:
    """Runs the tasks of contests, or recalls them, and counts their steps."""

    def __init__(self, workers: Workers, store: TaskStore, shards: int) -> None:
        self._workers, self._store, self._shards = workers, store, shards
        self._shared: dict[Contest, Shared[Contest]] = {}
        self.steps = self._total = 0

    def expect(self, steps: int) -> None:
        """Say that so many steps are still to come."""
        self._total = self.steps + steps
        report(AUDITING, self.steps, self._total)

    def baseline(self, contest: Contest, amount: float) -> Floats:
        """The answer's own payoffs: (episodes, players)."""
        [result] = self._map(contest, _measure, {"answer": (None, round(amount))})
        payoffs: Floats = result["payoffs"]
        return payoffs

    def measure(self, contest: Contest, chosen: Sequence[Checkpoint], amount: int) -> list[Floats]:
        """Each exploiter's payoffs in new episodes."""
        tasks = {f"deviation {each.player}": (each, amount) for each in chosen}
        results = zip(chosen, self._map(contest, _measure, tasks), strict=True)
        return [result["payoffs"][:, each.player] for each, result in results]

    def play_out(self, contest: Contest, simulations: int, steps: int, label: str) -> list[Floats]:
        """Each player's gains by playouts, in the episodes that so many steps allow it."""
        players, parts = range(contest.answer.game.players), math.ceil(steps / _PLAYOUT_TASK)
        tasks = {
            f"{label} {i} {k}": (
                i,
                simulations,
                steps // parts,
                derive_seed(contest.seed, label, i, k),
            )
            for i in players
            for k in range(parts)
        }
        gains = [result["gains"] for result in self._map(contest, _improve, tasks, shards=1)]
        return [np.concatenate(gains[i * parts : (i + 1) * parts]) for i in players]

    def advance(
        self,
        contest: Contest,
        checkpoints: Sequence[Checkpoint],
        trial: int,
        training: Mapping[int, float] | None = None,
        span: tuple[float, float] = (0.0, 1.0),
    ) -> list[Checkpoint]:
        """The next checkpoint of each. `training` has each player's steps in all stages."""
        tasks = {
            f"training {each.player} {each.exploiter} {each.stage}": (
                each,
                span,
                max(round((span[1] - span[0]) * training[each.player]), 1)
                if training and each.learns
                else 0,
                trial,
            )
            for each in checkpoints
        }
        in_driver = bool(training) and any(  # learners have the answer's networks, or small ones
            isinstance(each, NetworkPolicy) and needs_accelerator(each.model)
            for strategies in contest.answer.population
            for each in strategies
        )
        results = zip(checkpoints, self._map(contest, _train, tasks, in_driver), strict=True)
        return [each.next(x["trained"], x["learned"], x["payoffs"]) for each, x in results]

    def _map(
        self,
        contest: Contest,
        function: Callable[..., Any],
        tasks: Mapping[str, tuple[Any, ...]],
        in_driver: bool = False,
        shards: int | None = None,
    ) -> list[Any]:
        workers = self._workers if contest.portable else InProcess()
        if contest not in self._shared:
            self._shared[contest] = workers.share(contest)
        calls = {contest.label + key: (self._shared[contest], *rest) for key, rest in tasks.items()}
        results, shards = {}, shards or self._shards
        with counting_steps(progress := _Progress(self.steps, self._total)):
            for key, result in self._store.map_jobs(workers, function, calls, shards, in_driver):
                results[key], self.steps = result, self.steps + result["steps"]
                progress.reach(self.steps)
        return [results[key] for key in calls]


def _train(
    job: Job,
    shared: Shared[Contest],
    checkpoint: Checkpoint,
    span: tuple[float, float],
    steps: int,
    trial: int,
) -> dict[str, Any]:
    """A task: one more stage of training, and its trial."""
    contest, player = shared.get(), checkpoint.player
    answer, exploiter = contest.answer, contest.exploiters[player][checkpoint.exploiter]
    seed = derive_seed(contest.seed, "audit", player, checkpoint.exploiter, checkpoint.stage)
    request = Request(
        answer.game, player, answer.target, answer.population, seed, steps=steps, job=job
    )
    request = replace(request, seats=contest.seats_of(player))
    with (
        failures_named(f"The audit, player {player + 1}, {checkpoint.name}"),
        counting_steps() as counter,
    ):
        learned = exploiter.train(request, checkpoint.learned, span)
        trained, seed = counter.steps, derive_seed(contest.seed, "trial", player, checkpoint.stage)
        payoffs = contest.payoffs(player, exploiter.deviation(learned), trial, seed, job)[:, player]
    return {"learned": learned, "payoffs": payoffs, "trained": trained, "steps": counter.steps}


def _improve(
    job: Job, shared: Shared[Contest], player: int, simulations: int, steps: int, seed: int
) -> dict[str, Any]:
    """A task: what a player gains in each episode by playouts."""
    name = f"The audit, player {player + 1}, playouts"
    with failures_named(name), counting_steps() as counter, one_thread():
        deviator = Deviator(shared.get().answer, player, simulations, seed)
        gains = np.concatenate(list(within_steps(steps, deviator.gains)))
    return {"gains": gains, "steps": counter.steps}


def _measure(
    job: Job, shared: Shared[Contest], checkpoint: Checkpoint | None, amount: int
) -> dict[str, Any]:
    """A task: all players' payoffs when an exploiter deviates, or when nobody does."""
    contest = shared.get()
    player, deviation, seed = 0, Deviation(()), derive_seed(contest.seed, "measure")
    if checkpoint is not None:
        player, seed = checkpoint.player, derive_seed(contest.seed, "measure", checkpoint.player)
        deviation = contest.exploiters[player][checkpoint.exploiter].deviation(checkpoint.learned)
    with failures_named("The audit"), counting_steps() as counter:
        payoffs = contest.payoffs(player, deviation, amount, seed, job)
    return {"payoffs": payoffs, "steps": counter.steps}
