"""An audit: exploiters deviate from a fixed answer, and the best of them are measured.

Learners, searches and opponents are all `Exploiter`s. Their episodes differ in cost a thousandfold,
so each sort has a contest and a budget of its own. In a contest, trials choose one exploiter for
each player, and other episodes measure it, so that a lucky trial does not raise the result. A
player's gain is the strongest of the contests' findings.

Playouts need no contest: each of their choices is measured in fresh worlds as it is made.

Learners train for a short first stage, and each player's best goes on for three more.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.assessment import AUDITING, Assessment
from sparring.core.failures import failures_named
from sparring.core.jobs import InProcess, Job, Shared, Workers
from sparring.core.protocols import UNIFORM, Population, Request, trait
from sparring.core.seats import SeatRoles
from sparring.core.seeds import derive_seed
from sparring.core.steps import StepCounter, counting_steps
from sparring.core.system.activity import report
from sparring.core.system.threads import one_thread
from sparring.evaluation.advantages import Deviator, affordable_simulations, can_improve
from sparring.evaluation.exploiters import (
    Deviation,
    Exploiter,
    can_search,
    learners_of,
    opponents_in,
    searches_of,
)
from sparring.evaluation.findings import (
    Checkpoint,
    assessment_of,
    assessment_of_gains,
    best_of,
    learning_curves,
    least_to_matter,
    still_rising,
    strongest,
    surest,
)
from sparring.evaluation.matches import MatchResult
from sparring.evaluation.policies import Answer, answer_of
from sparring.games.players import are_portable
from sparring.learning.devices import needs_accelerator
from sparring.learning.policy import NetworkPolicy
from sparring.methods.loop.payoffs import sampled_payoffs
from sparring.oracles.gains import deviation_payoffs, within_steps
from sparring.runtime.store.tasks import TaskStore

DEFAULT_STEPS = 10_000_000

_MEASURING = 0.18  # of the learners' steps: for the answer's payoffs and the chosen exploiters'
_TRIALS = 0.1  # of a player's other steps
_STAGES = (0.0, 0.08, 0.35, 0.65, 1.0)  # where they end, as shares of the leader's training
_FEWEST_EPISODES = 4000  # that a player must afford for screening to be worth its cost
_TO_LEAD, _TO_OVERRULE = 2.0, 2.5  # standard errors, by which to beat the exploiter tried first

_SEARCH_SHARE = 0.25  # of an audit's steps
_SEARCH_BASELINE, _SEARCH_TRIAL = 0.03, 0.25  # shares of those. The rest measure the best.
_BASELINE_EPISODES = 4000  # the most that a search's contest plays
_PLAYOUT_SHARE = 0.8  # of an audit's steps
_PLAYOUT_TRIAL = 0.2  # of those
_PLAYOUT_TASK = 400_000  # steps at most, so that an interruption loses little
_GAMES_A_SHARD = 50  # of an opponent, which may be slow


@dataclass(frozen=True, eq=False)
class Audit:
    """`steps` steps against an answer. `known` holds each player's responses that are at hand.

    A search may take `search_allowance` steps more than its share. If the answer plays alike in
    the seats of some `roles`, one learner stands for each role, and is dealt to its seats.
    """

    answer: Answer
    steps: int = DEFAULT_STEPS
    seed: int = 0
    known: Population = ()
    shards: int = 1
    search_allowance: int = 0
    roles: SeatRoles | None = None


def run_audit(
    audit: Audit, workers: Workers | None = None, store: TaskStore | None = None
) -> Assessment:
    """What searches and learners find: the same with any workers, and after any interruption."""
    work = _Work(workers or InProcess(), store or TaskStore(), audit.shards)
    work.expect(audit.steps + audit.search_allowance)
    searched, played_out = _by_searches(audit, work), _by_playouts(audit, work)
    left = audit.steps - max(work.steps - audit.search_allowance, 0)
    work.expect(steps := max(left, audit.steps // 10))
    learned = _by_learners(audit, work, steps)
    work.expect(0)
    return replace(surest(strongest(learned, searched), played_out), steps=work.steps)


def with_opponents(
    found: Assessment,
    audit: Audit,
    opponents: Mapping[str, Answer],
    matches: Mapping[str, MatchResult],
    workers: Workers | None = None,
) -> Assessment:
    """An estimate, after each opponent that does not peek has been tried as one player's deviation.

    The trials take half as many games as a match, and the measure as many. Like the matches, they
    are not among the audit's steps. They are not stored, as a user's code may change.
    """
    opponents = {name: each for name, each in opponents.items() if matches[name].peeks is False}
    if found.kind == "exact" or not opponents:
        return found
    games = min(matches[name].games for name in opponents)
    answer, seed = audit.answer, derive_seed(audit.seed, "opponents")
    players = answer.game.players
    exploiters = [opponents_in(player, opponents) for player in range(players)]
    contest = _Contest(answer, exploiters, seed, unit="episodes")
    trial, measure = max(games // (2 * players), 2), max(games // players, 2)
    shards = max(audit.shards, math.ceil(measure / _GAMES_A_SHARD))
    work = _Work(workers or InProcess(), TaskStore(), shards)
    with counting_steps(apart=True):
        baseline = sampled_payoffs(answer.game, answer.population, answer.target, seed)
        hopeful = _hopeful(contest, work, baseline, trial, least_to_matter(found))
        return strongest(found, _measured(contest, work, baseline, hopeful, measure))


@dataclass(frozen=True, eq=False)
class _Contest:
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


class _Work:
    """Runs the tasks of contests, or recalls them, and counts their steps."""

    def __init__(self, workers: Workers, store: TaskStore, shards: int) -> None:
        self._workers, self._store, self._shards = workers, store, shards
        self._shared: dict[_Contest, Shared[_Contest]] = {}
        self.steps = self._total = 0

    def expect(self, steps: int) -> None:
        """Say that so many steps are still to come."""
        self._total = self.steps + steps
        report(AUDITING, self.steps, self._total)

    def baseline(self, contest: _Contest, amount: float) -> Floats:
        """The answer's own payoffs: (episodes, players)."""
        [result] = self._map(contest, _measure, {"answer": (None, round(amount))})
        payoffs: Floats = result["payoffs"]
        return payoffs

    def measure(self, contest: _Contest, chosen: Sequence[Checkpoint], amount: int) -> list[Floats]:
        """Each exploiter's payoffs in new episodes."""
        tasks = {f"deviation {each.player}": (each, amount) for each in chosen}
        results = zip(chosen, self._map(contest, _measure, tasks), strict=True)
        return [result["payoffs"][:, each.player] for each, result in results]

    def play_out(self, contest: _Contest, simulations: int, steps: int, label: str) -> list[Floats]:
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
        contest: _Contest,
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
        contest: _Contest,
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


def _by_learners(audit: Audit, work: _Work, steps: int) -> Assessment:
    answer, game, began = audit.answer, audit.answer.game, work.steps
    roles, known = audit.roles or SeatRoles.alone(game.players), audit.known or [()] * game.players
    learners = [
        learners_of(answer, i, known[i]) if i in roles.leaders else [] for i in range(game.players)
    ]
    contest, count = _Contest(answer, learners, audit.seed, roles=roles), len(roles.names)
    # With a constant sum, the total gain does not depend on the answer's own payoffs.
    share, measuring = 0.4 if trait(game, "constant_sum") else 1.0, _MEASURING * steps
    baseline = work.baseline(contest, measuring * share / (count + share))
    baseline = np.stack(roles.spread([baseline[:, own].mean(axis=1) for own in roles.seats]), 1)
    each = (steps - measuring) / count
    screened = each * len(baseline) / (work.steps - began) >= _FEWEST_EPISODES
    histories = _trained(contest, work, each, screened)
    chosen = list(map(_best, histories))
    deviating = work.measure(contest, chosen, max(began + steps - work.steps, 0) // count)
    found = assessment_of(game, baseline, chosen, deviating, roles)
    rising = still_rising(histories, chosen, deviating, sum(roles.of_leaders(found.gains)))
    return replace(found, rising=rising, curves=learning_curves(histories, baseline))


def _by_searches(audit: Audit, work: _Work) -> Assessment | None:
    """A search that gains nothing in its trial is not measured, and leaves its steps to others."""
    answer, game, seed = audit.answer, audit.answer.game, derive_seed(audit.seed, "search")
    steps = round(_SEARCH_SHARE * audit.steps) + audit.search_allowance
    if not can_search(answer, steps):
        return None
    at_random = work.baseline(_Contest(answer_of(game, UNIFORM), (), seed, "length "), steps / 1000)
    length = work.steps / len(at_random)
    if not (searches := searches_of(answer, steps, length)):
        return None
    contest = _Contest(answer, [searches] * game.players, seed, "search ")
    baseline = work.baseline(contest, min(_SEARCH_BASELINE * steps, _BASELINE_EPISODES * length))
    trial = round(_SEARCH_TRIAL * steps / game.players)
    hopeful = _hopeful(contest, work, baseline, trial, [0.0] * game.players)
    return _measured(contest, work, baseline, hopeful, max(steps - work.steps, 0) // game.players)


def _by_playouts(audit: Audit, work: _Work) -> Assessment | None:
    """Playouts that gain nothing in their trial leave the other steps to the learners."""
    answer, steps = audit.answer, round(_PLAYOUT_SHARE * audit.steps)
    if not can_improve(answer, steps):
        return None
    contest = _Contest(answer, (), derive_seed(audit.seed, "playouts"), "playouts ")
    began = work.steps
    episodes = len(work.baseline(contest, steps / 1000))
    length = (work.steps - began) / episodes
    if not (simulations := affordable_simulations(answer.game, steps, length)):
        return None
    players = answer.game.players
    trial = work.play_out(contest, simulations, round(_PLAYOUT_TRIAL * steps / players), "trial")
    if sum(gains.mean() for gains in trial) <= 0:
        return None
    rest = work.play_out(contest, simulations, max((steps - work.steps) // players, 1), "rest")
    gains = list(map(np.append, trial, rest))
    return assessment_of_gains(gains, f"playouts in {simulations} worlds")


def _hopeful(
    contest: _Contest, work: _Work, baseline: Floats, trial: int, least: Sequence[float]
) -> list[Checkpoint]:
    """Each player's best in one trial, if it gained more than the player's `least`."""
    tried = work.advance(contest, [each for own in contest.entrants for each in own], trial)
    best = [best_of([each for each in tried if each.player == i], 0.0) for i in range(len(least))]
    return [x for x in best if x.payoffs.mean() - baseline[:, x.player].mean() > least[x.player]]


def _measured(
    contest: _Contest, work: _Work, baseline: Floats, chosen: Sequence[Checkpoint], amount: int
) -> Assessment | None:
    if not chosen:
        return None
    return assessment_of(
        contest.answer.game, baseline, chosen, work.measure(contest, chosen, amount)
    )


def _trained(
    contest: _Contest, work: _Work, steps: float, screened: bool
) -> list[list[Checkpoint]]:
    """Each player's checkpoints, in order. Unless `screened`, one learner trains in one stage."""
    entrants = [
        [each for each in own if screened or not each.exploiter or not each.learns]
        for own in contest.entrants
        if own
    ]
    first, *later = pairwise(_STAGES if screened else (0.0, 1.0))
    trial = round(_TRIALS * steps / (max(map(len, entrants)) + len(later)))
    rivals = {own[0].player: sum(each.learns for each in own) - 1 for own in entrants}
    training = {i: (1 - _TRIALS) * steps / (1 + count * first[1]) for i, count in rivals.items()}
    ran = work.advance(contest, [each for own in entrants for each in own], trial, training, first)
    histories = [[each for each in ran if each.player == i] for i in rivals]
    leaders = [best_of([each for each in own if each.learns], _TO_LEAD) for own in histories]
    for span in later:
        leaders = work.advance(contest, leaders, trial, training, span)
        for history, leader in zip(histories, leaders, strict=True):
            history.append(leader)
    return histories


def _best(checkpoints: Sequence[Checkpoint]) -> Checkpoint:
    """Trials are noisy, so favour the longest trained, or in a brief audit a run's response."""
    if all(checkpoint.stage == 1 for checkpoint in checkpoints):
        return best_of(sorted(checkpoints, key=lambda checkpoint: checkpoint.learns), 0.5)
    return best_of(sorted(checkpoints, key=lambda checkpoint: -checkpoint.steps), _TO_OVERRULE)


def _train(
    job: Job,
    shared: Shared[_Contest],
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
    job: Job, shared: Shared[_Contest], player: int, simulations: int, steps: int, seed: int
) -> dict[str, Any]:
    """A task: what a player gains in each episode by playouts."""
    name = f"The audit, player {player + 1}, playouts"
    with failures_named(name), counting_steps() as counter, one_thread():
        deviator = Deviator(shared.get().answer, player, simulations, seed)
        gains = np.concatenate(list(within_steps(steps, deviator.gains)))
    return {"gains": gains, "steps": counter.steps}


def _measure(
    job: Job, shared: Shared[_Contest], checkpoint: Checkpoint | None, amount: int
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
