"""A learned audit: exploiters train against a fixed answer, and the best of them are measured.

Each player's exploiters train for a short first stage, and the best goes on for three more. A trial
on new episodes follows each stage. The trials choose the exploiter, and other episodes measure it,
so that a lucky trial does not raise the result.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.assessment import AUDITING, Assessment
from sparring.core.failures import failures_named
from sparring.core.jobs import InProcess, Job, Shared, Workers
from sparring.core.protocols import Population, Request, Strategy, trait
from sparring.core.seeds import derive_seed
from sparring.core.steps import counting_steps
from sparring.evaluation.exploiters import Exploiter, exploiters_of
from sparring.evaluation.findings import Checkpoint, assessment_of, best_of
from sparring.evaluation.policies import Answer
from sparring.games.players import are_portable
from sparring.learning.devices import needs_accelerator
from sparring.learning.policy import NetworkPolicy
from sparring.oracles.gains import deviation_payoffs, within_steps
from sparring.store.tasks import TaskStore
from sparring.system.activity import report

DEFAULT_STEPS = 10_000_000

_MEASURING = 0.18  # of all the steps: for the answer's payoffs and the chosen exploiters'
_TRIALS = 0.1  # of a player's other steps
_STAGES = (0.0, 0.08, 0.35, 0.65, 1.0)  # where they end, as shares of the leader's training
_FEWEST_EPISODES = 4000  # that a player must afford for screening to be worth its cost
_TO_LEAD, _TO_OVERRULE = 2.0, 2.5  # standard errors, by which to beat the exploiter tried first


@dataclass(frozen=True, eq=False)
class Audit:
    """`steps` steps against an answer. `known` holds each player's responses that are at hand."""

    answer: Answer
    steps: int = DEFAULT_STEPS
    seed: int = 0
    known: Population = ()
    shards: int = 1

    @cached_property
    def exploiters(self) -> list[list[Exploiter]]:
        """Each player's exploiters."""
        known = self.known or [()] * self.answer.game.players
        return [
            exploiters_of(self.answer, player, responses) for player, responses in enumerate(known)
        ]


def run_audit(
    audit: Audit, workers: Workers | None = None, store: TaskStore | None = None
) -> Assessment:
    """The audit's findings, which are the same with any workers and after any interruption."""
    portable = are_portable(audit.answer.population)
    work = _Work(audit, workers if workers and portable else InProcess(), store or TaskStore())
    game, measuring = audit.answer.game, _MEASURING * audit.steps
    # With a constant sum, the total gain does not depend on the answer's own payoffs.
    share = 0.4 if trait(game, "constant_sum") else 1.0
    baseline_steps = round(measuring * share / (game.players + share))
    [baseline] = work.map(_measure, {"answer": (None, baseline_steps)})
    each = (audit.steps - measuring) / game.players
    checkpoints = _trained(
        work, each, each * len(baseline["payoffs"]) / baseline["steps"] >= _FEWEST_EPISODES
    )
    chosen = [_best(history) for history in checkpoints]
    left = max(audit.steps - work.steps, 0) // game.players
    measured = work.map(
        _measure, {f"deviation {checkpoint.player}": (checkpoint, left) for checkpoint in chosen}
    )
    deviating = [each["payoffs"][:, player] for player, each in enumerate(measured)]
    report(AUDITING, audit.steps, audit.steps)
    return assessment_of(game, baseline["payoffs"], checkpoints, chosen, deviating, work.steps)


class _Work:
    """Runs an audit's tasks, or recalls them, and counts their steps."""

    def __init__(self, audit: Audit, workers: Workers, store: TaskStore) -> None:
        self.audit, self.steps = audit, 0
        self._workers, self._tasks, self._shared = workers, store, workers.share(audit)
        report(AUDITING, 0, audit.steps)

    def map(
        self,
        function: Callable[..., Any],
        tasks: Mapping[str, tuple[Any, ...]],
        in_driver: bool = False,
    ) -> list[Any]:
        calls, results = {key: (self._shared, *rest) for key, rest in tasks.items()}, {}
        shards = self.audit.shards
        for key, result in self._tasks.map_jobs(self._workers, function, calls, shards, in_driver):
            results[key], self.steps = result, self.steps + result["steps"]
            report(AUDITING, min(self.steps, self.audit.steps), self.audit.steps)
        return [results[key] for key in tasks]

    def advance(
        self,
        checkpoints: Sequence[Checkpoint],
        span: tuple[float, float],
        training: Sequence[float],
        trial: int,
    ) -> list[Checkpoint]:
        """The next checkpoint of each. `training` has each player's steps in all stages."""
        steps = [max(round((span[1] - span[0]) * whole), 1) for whole in training]
        tasks = {
            f"training {checkpoint.player} {checkpoint.exploiter} {checkpoint.stage}": (
                checkpoint,
                span,
                steps[checkpoint.player],
                trial,
            )
            for checkpoint in checkpoints
        }
        in_driver = any(  # the exploiters have the answer's networks, or small ones
            isinstance(each, NetworkPolicy) and needs_accelerator(each.model)
            for strategies in self.audit.answer.population
            for each in strategies
        )
        done = zip(checkpoints, self.map(_train, tasks, in_driver), strict=True)
        return [
            checkpoint.next(each["trained"], each["learned"], each["payoffs"])
            for checkpoint, each in done
        ]


def _trained(work: _Work, steps: float, screened: bool) -> list[list[Checkpoint]]:
    """Each player's checkpoints, in order. Unless `screened`, one learner trains in one stage."""
    entrants = [
        [
            Checkpoint(player, index, each.name, each.learns)
            for index, each in enumerate(exploiters)
            if screened or not index or not each.learns
        ]
        for player, exploiters in enumerate(work.audit.exploiters)
    ]
    first, *later = pairwise(_STAGES if screened else (0.0, 1.0))
    trial = round(_TRIALS * steps / (max(map(len, entrants)) + len(later)))
    rivals = [sum(checkpoint.learns for checkpoint in each) - 1 for each in entrants]
    training = [(1 - _TRIALS) * steps / (1 + count * first[1]) for count in rivals]
    ran = work.advance(
        [checkpoint for each in entrants for checkpoint in each], first, training, trial
    )
    checkpoints = [
        [checkpoint for checkpoint in ran if checkpoint.player == player]
        for player in range(len(entrants))
    ]
    leaders = [
        best_of([checkpoint for checkpoint in each if checkpoint.learns], _TO_LEAD)
        for each in checkpoints
    ]
    for span in later:
        leaders = work.advance(leaders, span, training, trial)
        for leader in leaders:
            checkpoints[leader.player].append(leader)
    return checkpoints


def _best(checkpoints: Sequence[Checkpoint]) -> Checkpoint:
    """Trials are noisy, so favour the longest trained, or in a brief audit a run's response."""
    if all(checkpoint.stage == 1 for checkpoint in checkpoints):
        return best_of(sorted(checkpoints, key=lambda checkpoint: checkpoint.learns), 0.5)
    return best_of(sorted(checkpoints, key=lambda checkpoint: -checkpoint.steps), _TO_OVERRULE)


def _train(
    job: Job,
    shared: Shared[Audit],
    checkpoint: Checkpoint,
    span: tuple[float, float],
    steps: int,
    trial: int,
) -> dict[str, Any]:
    """A task: one more stage of training, and its trial."""
    audit, player = shared.get(), checkpoint.player
    answer, exploiter = audit.answer, audit.exploiters[player][checkpoint.exploiter]
    seed = derive_seed(audit.seed, "audit", player, checkpoint.exploiter, checkpoint.stage)
    request = Request(
        answer.game, player, answer.target, answer.population, seed, steps=steps, job=job
    )
    with (
        failures_named(f"The audit, player {player + 1}, {checkpoint.name}"),
        counting_steps() as counter,
    ):
        learned = exploiter.train(request, checkpoint.learned, span)
        trained, seed = counter.steps, derive_seed(audit.seed, "trial", player, checkpoint.stage)
        deviation = {player: exploiter.strategy(learned)}
        payoffs = played_within(answer, deviation, trial, seed, job)[:, player]
    return {"learned": learned, "payoffs": payoffs, "trained": trained, "steps": counter.steps}


def _measure(
    job: Job, shared: Shared[Audit], checkpoint: Checkpoint | None, steps: int
) -> dict[str, Any]:
    """A task: all players' payoffs when an exploiter deviates, or when nobody does."""
    audit = shared.get()
    deviation = {} if checkpoint is None else {checkpoint.player: _strategy(audit, checkpoint)}
    seed = derive_seed(audit.seed, "measure", *deviation)
    with failures_named("The audit"), counting_steps() as counter:
        payoffs = played_within(audit.answer, deviation, steps, seed, job)
    return {"payoffs": payoffs, "steps": counter.steps}


def _strategy(audit: Audit, checkpoint: Checkpoint) -> Strategy:
    return audit.exploiters[checkpoint.player][checkpoint.exploiter].strategy(checkpoint.learned)


def played_within(
    answer: Answer, deviation: Mapping[int, Strategy], steps: int, seed: int, job: Job
) -> Floats:
    """The payoffs with a deviation, in about `steps` steps: (episodes, players)."""
    rng, setting = np.random.default_rng(seed), (answer.game, answer.population, answer.target)

    def batch(episodes: int) -> Floats:
        return deviation_payoffs(*setting, deviation, episodes, int(rng.integers(2**63)), job)

    return np.concatenate(list(within_steps(steps, batch)))
