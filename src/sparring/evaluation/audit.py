"""An audit: exploiters deviate from a fixed answer, and the best of them are measured.

Learners, searches and opponents are all `Exploiter`s. Their episodes differ in cost a thousandfold,
so each sort has a contest and a budget of its own. In a contest, trials choose one exploiter for
each player, and other episodes measure it, so that a lucky trial does not raise the result. A
player's gain is the strongest of the contests' findings.

Playouts need no contest: each of their choices is measured in fresh worlds as it is made.

Learners train for a short first stage, and each player's best goes on for three more.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.assessment import Assessment
from sparring.core.jobs import InProcess, Workers
from sparring.core.protocols import UNIFORM, Population, trait
from sparring.core.seats import SeatRoles
from sparring.core.seeds import derive_seed
from sparring.core.steps import counting_steps
from sparring.evaluation.advantages import affordable_simulations, can_improve
from sparring.evaluation.exploiters import (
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
from sparring.evaluation.tasks import AuditTasks, Contest
from sparring.methods.loop.payoffs import sampled_payoffs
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
    tasks = AuditTasks(workers or InProcess(), store or TaskStore(), audit.shards)
    tasks.expect(audit.steps + audit.search_allowance)
    searched, played_out = _by_searches(audit, tasks), _by_playouts(audit, tasks)
    left = audit.steps - max(tasks.steps - audit.search_allowance, 0)
    tasks.expect(steps := max(left, audit.steps // 10))
    learned = _by_learners(audit, tasks, steps)
    tasks.expect(0)
    return replace(surest(strongest(learned, searched), played_out), steps=tasks.steps)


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
    contest = Contest(answer, exploiters, seed, unit="episodes")
    trial, measure = max(games // (2 * players), 2), max(games // players, 2)
    shards = max(audit.shards, math.ceil(measure / _GAMES_A_SHARD))
    tasks = AuditTasks(workers or InProcess(), TaskStore(), shards)
    with counting_steps(apart=True):
        baseline = sampled_payoffs(answer.game, answer.population, answer.target, seed)
        hopeful = _hopeful(contest, tasks, baseline, trial, least_to_matter(found))
        return strongest(found, _measured(contest, tasks, baseline, hopeful, measure))


def _by_learners(audit: Audit, tasks: AuditTasks, steps: int) -> Assessment:
    answer, game, began = audit.answer, audit.answer.game, tasks.steps
    roles, known = audit.roles or SeatRoles.alone(game.players), audit.known or [()] * game.players
    learners = [
        learners_of(answer, i, known[i]) if i in roles.leaders else [] for i in range(game.players)
    ]
    contest, count = Contest(answer, learners, audit.seed, roles=roles), len(roles.names)
    # With a constant sum, the total gain does not depend on the answer's own payoffs.
    share, measuring = 0.4 if trait(game, "constant_sum") else 1.0, _MEASURING * steps
    baseline = tasks.baseline(contest, measuring * share / (count + share))
    baseline = np.stack(roles.spread([baseline[:, own].mean(axis=1) for own in roles.seats]), 1)
    each = (steps - measuring) / count
    screened = each * len(baseline) / (tasks.steps - began) >= _FEWEST_EPISODES
    histories = _trained(contest, tasks, each, screened)
    chosen = list(map(_best, histories))
    deviating = tasks.measure(contest, chosen, max(began + steps - tasks.steps, 0) // count)
    found = assessment_of(game, baseline, chosen, deviating, roles)
    rising = still_rising(histories, chosen, deviating, sum(roles.of_leaders(found.gains)))
    return replace(found, rising=rising, curves=learning_curves(histories, baseline))


def _by_searches(audit: Audit, tasks: AuditTasks) -> Assessment | None:
    """A search that gains nothing in its trial is not measured, and leaves its steps to others."""
    answer, game, seed = audit.answer, audit.answer.game, derive_seed(audit.seed, "search")
    steps = round(_SEARCH_SHARE * audit.steps) + audit.search_allowance
    if not can_search(answer, steps):
        return None
    at_random = tasks.baseline(Contest(answer_of(game, UNIFORM), (), seed, "length "), steps / 1000)
    length = tasks.steps / len(at_random)
    if not (searches := searches_of(answer, steps, length)):
        return None
    contest = Contest(answer, [searches] * game.players, seed, "search ")
    baseline = tasks.baseline(contest, min(_SEARCH_BASELINE * steps, _BASELINE_EPISODES * length))
    trial = round(_SEARCH_TRIAL * steps / game.players)
    hopeful = _hopeful(contest, tasks, baseline, trial, [0.0] * game.players)
    return _measured(contest, tasks, baseline, hopeful, max(steps - tasks.steps, 0) // game.players)


def _by_playouts(audit: Audit, tasks: AuditTasks) -> Assessment | None:
    """Playouts that gain nothing in their trial leave the other steps to the learners."""
    answer, steps = audit.answer, round(_PLAYOUT_SHARE * audit.steps)
    if not can_improve(answer, steps):
        return None
    contest = Contest(answer, (), derive_seed(audit.seed, "playouts"), "playouts ")
    began = tasks.steps
    episodes = len(tasks.baseline(contest, steps / 1000))
    length = (tasks.steps - began) / episodes
    if not (simulations := affordable_simulations(answer.game, steps, length)):
        return None
    players = answer.game.players
    trial = tasks.play_out(contest, simulations, round(_PLAYOUT_TRIAL * steps / players), "trial")
    if sum(gains.mean() for gains in trial) <= 0:
        return None
    rest = tasks.play_out(contest, simulations, max((steps - tasks.steps) // players, 1), "rest")
    gains = list(map(np.append, trial, rest))
    return assessment_of_gains(gains, f"playouts in {simulations} worlds")


def _hopeful(
    contest: Contest, tasks: AuditTasks, baseline: Floats, trial: int, least: Sequence[float]
) -> list[Checkpoint]:
    """Each player's best in one trial, if it gained more than the player's `least`."""
    tried = tasks.advance(contest, [each for own in contest.entrants for each in own], trial)
    best = [best_of([each for each in tried if each.player == i], 0.0) for i in range(len(least))]
    return [x for x in best if x.payoffs.mean() - baseline[:, x.player].mean() > least[x.player]]


def _measured(
    contest: Contest, tasks: AuditTasks, baseline: Floats, chosen: Sequence[Checkpoint], amount: int
) -> Assessment | None:
    if not chosen:
        return None
    return assessment_of(
        contest.answer.game, baseline, chosen, tasks.measure(contest, chosen, amount)
    )


def _trained(
    contest: Contest, tasks: AuditTasks, steps: float, screened: bool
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
    ran = tasks.advance(contest, [each for own in entrants for each in own], trial, training, first)
    histories = [[each for each in ran if each.player == i] for i in rivals]
    leaders = [best_of([each for each in own if each.learns], _TO_LEAD) for own in histories]
    for span in later:
        leaders = tasks.advance(contest, leaders, trial, training, span)
        for history, leader in zip(histories, leaders, strict=True):
            history.append(leader)
    return histories


def _best(checkpoints: Sequence[Checkpoint]) -> Checkpoint:
    """Trials are noisy, so favour the longest trained, or in a brief audit a run's response."""
    if all(checkpoint.stage == 1 for checkpoint in checkpoints):
        return best_of(sorted(checkpoints, key=lambda checkpoint: checkpoint.learns), 0.5)
    return best_of(sorted(checkpoints, key=lambda checkpoint: -checkpoint.steps), _TO_OVERRULE)
