"""The actors' side of self-play: a shard of episodes, with the targets that are learned from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from sparring.core.arrays import Arrays, Floats, Ints
from sparring.core.policy import Float32Array
from sparring.games.environment import Stepped
from sparring.games.episodes import Episodes
from sparring.games.players import OpenEpisodes
from sparring.learning.experience import (
    BehaviourPolicy,
    Experience,
    NetActor,
    OpponentPool,
    Recorder,
    TeacherActor,
)
from sparring.learning.losses import row_sums, spread_over
from sparring.learning.net import Net
from sparring.learning.returns import gains_lost, reach_ratios, retrace_targets
from sparring.learning.selfplay.seating import SeatGroup, Seating, ages_and_times
from sparring.learning.sparse import SparseRows, joined_columns

_ROWS_AT_ONCE = 256  # of the joint critic's inputs, which then stay in the cache

Phase: TypeAlias = Literal["calibration", "imitation", "self-play"]
"""Who plays: the learner alone, its teacher, or the learner with any opponents."""


@dataclass(frozen=True, eq=False)
class BatchPlan:
    """How a batch is played, and how its targets are formed."""

    phase: Phase
    exploration: Floats  # each seat's probability of a random action
    trace: float
    discount: float
    lenience: float  # the share of lost gains that is forgiven
    horizon: float  # the decisions of a usual episode
    bases: Floats  # with `units`, those of each player's values
    units: Floats


class Rollout(NamedTuple):
    """A row for each decision. Values are in the learner's units."""

    seats: Ints
    inputs: SparseRows
    actions: SparseRows
    ages: Ints  # (rows, players), for the joint critic
    times: Float32Array  # the share of a usual episode that has passed
    behaviour: SparseRows  # μ of each legal action, or the mean of each part of a continuous action
    values: SparseRows  # Q of each legal action, and for the one taken also the advantage over μ
    log_probs: Float32Array
    advantages: Float32Array  # the deciding seat's target, less its Q of the action taken
    targets: Float32Array  # (rows, players)
    weights: Float32Array  # which undo the other seats' exploration

    def rows_of(self, group: SeatGroup) -> Ints:
        """The decisions of a group's seats."""
        return np.flatnonzero(np.isin(self.seats, group.seats))


class Shard(NamedTuple):
    """What an actor's task gives back."""

    rollout: Rollout | None  # None if nothing was decided
    seated: Ints  # the episodes in which each seat was played
    imitating: bool  # whether a teacher played them
    paid_on_the_way: bool
    units: Floats  # of each player's values
    spreads: Floats  # of what each player went on to earn after a decision, in those units

    @classmethod
    def joined(cls, shards: Sequence["Shard"]) -> "Shard":
        """The shards of one batch, as one."""
        rollouts = [each.rollout for each in shards if each.rollout is not None]
        return shards[0]._replace(
            rollout=Rollout(*joined_columns(rollouts)) if rollouts else None,
            seated=np.sum([each.seated for each in shards], axis=0),
            paid_on_the_way=any(each.paid_on_the_way for each in shards),
            spreads=np.max([each.spreads for each in shards], axis=0),
        )

    def lengths(self, usual: Floats) -> Floats:
        """Each seat's decisions in an episode, or its `usual` number if it was not played."""
        seats = np.zeros(0, int) if self.rollout is None else self.rollout.seats
        means = np.bincount(seats, minlength=len(usual)) / np.maximum(self.seated, 1)
        return np.where(self.seated, np.maximum(means, 1), usual)


@dataclass(frozen=True, eq=False)
class SelfPlayCollector:
    """Plays shards. In some, `opponents` take all seats but one. A `teacher` takes every seat."""

    game: Stepped
    seating: Seating
    opponents: OpponentPool | None = None
    opponent_share: float = 0.0
    teacher: OpponentPool | None = None

    def __call__(self, given: tuple[Arrays, dict[str, Any]], count: int, seed: int) -> Shard:
        """`given` holds the nets' weights, and the fields of a `BatchPlan`."""
        game, rng = self.game, np.random.default_rng(seed)
        weights, plan = given[0], BatchPlan(**given[1])
        nets = self.seating.nets_from(weights, momentum=None)
        actors = {i: self._actor(i, nets, weights, plan) for i in range(game.players)}
        episodes: Episodes
        if plan.phase == "self-play" and self.opponents and rng.random() < self.opponent_share:
            seat = int(rng.integers(game.players))
            profiles = self.opponents.target.sample(rng, count)
            episodes = game.against(seat, self.opponents.population, profiles, seed)
            actors = {seat: actors[seat]}
        else:
            episodes = game.among_learners(count, seed)
            if plan.phase == "imitation" and self.teacher:
                actors = self._teachers(self.teacher, episodes, rng)
        recorder = Recorder(episodes, actors, rng)
        seated = count * np.isin(np.arange(game.players), list(actors))
        played, imitating = recorder.experience(), plan.phase == "imitation"
        if played is None:
            return Shard(None, seated, imitating, False, plan.units, 0 * plan.units)
        rollout = self._with_targets(played, recorder.payoffs, nets, plan)
        spreads = (recorder.payoffs[played.episodes] - played.earned).std(axis=0) / plan.units
        return Shard(rollout, seated, imitating, bool(played.earned.any()), plan.units, spreads)

    def _teachers(
        self, teacher: OpponentPool, episodes: OpenEpisodes, rng: np.random.Generator
    ) -> dict[int, BehaviourPolicy]:
        [profile], seed = teacher.target.sample(rng, 1), int(rng.integers(2**62))
        return {
            i: TeacherActor(episodes.seat(teacher.population[i][member], i, seed + i), model.memory)
            for i, (member, model) in enumerate(zip(profile, self.seating.models, strict=True))
        }

    def _actor(
        self, seat: int, nets: dict[str, Net], weights: Arrays, plan: BatchPlan
    ) -> BehaviourPolicy:
        group, leader = self.seating.group_of(seat), self.seating.roles.like(seat)[0]
        log_std = weights[f"log_std/{leader}"]
        first = int(group.policy_block(np.array(seat)))
        return NetActor(nets[group.actor], log_std, first, float(plan.exploration[seat]))

    def _with_targets(
        self, played: Experience, payoffs: Floats, nets: dict[str, Net], plan: BatchPlan
    ) -> Rollout:
        seats, policy, places = played.players, played.policy, played.places
        ages, times = ages_and_times(played.episodes, seats, self.game.players)
        times /= np.float32(plan.horizon)
        discrete = ~np.array([each.spaces.continuous for each in self.seating.models])[seats]
        exploration = (plan.exploration[seats] * discrete).astype(np.float32)
        floor = spread_over(policy, exploration / policy.lengths.astype(np.float32))
        behaviour = spread_over(policy, 1 - exploration) * policy.values + floor
        chosen = np.where(discrete, behaviour[places], 1)
        ratios = np.where(discrete, policy.values[places] / chosen, 1.0).astype(float)

        expected, taken = np.empty(played.earned.shape), np.empty(played.earned.shape)
        values = np.zeros_like(policy.values)
        for group in self.seating.groups:
            inside = np.isin(seats, group.seats)
            if len(rows := np.flatnonzero(inside)):
                found = self._values(group, nets[group.critic], played, ages, times, rows)
                expected[rows], taken[rows], values[spread_over(policy, inside)] = found

        if plan.lenience:
            payoffs = payoffs + plan.lenience * gains_lost(played.episodes, played.earned, payoffs)
        base, unit = plan.bases, plan.units
        traces = plan.trace * np.minimum(ratios, 1)
        raw = played.earned.astype(float), payoffs, base + unit * expected, base + unit * taken
        episodes = played.episodes.astype(np.int64)
        targets = (retrace_targets(episodes, *raw, traces, plan.discount) - base) / unit
        advantages = (targets - taken)[np.arange(len(seats)), seats].astype(np.float32)
        values[places] += advantages / chosen
        reach = reach_ratios(episodes, seats, ratios).astype(np.float32)
        return Rollout(
            *(seats, played.inputs, played.actions, ages, times),
            *(policy.holding(behaviour), policy.holding(values), played.log_probs),
            *(advantages, targets.astype(np.float32), reach),
        )

    def _values(
        self,
        group: SeatGroup,
        critic: Net,
        played: Experience,
        ages: Ints,
        times: Float32Array,
        rows: Ints,
    ) -> tuple[Float32Array, Float32Array, Float32Array]:
        """At these rows, each player's V and Q of the action taken, and the decider's every Q."""
        seats, policy = played.players[rows], played.policy.take(rows)
        if group.critic_model is None:
            features = critic.features(played.inputs.take(rows))
        else:
            joint = partial(self.seating.joint_inputs, played.inputs, played.actions, ages, times)
            parts = np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))
            features = np.concatenate([critic.features(joint(part)) for part in parts])
        blocks = group.value_blocks(seats)
        state = critic.outputs(features, SparseRows.grid(blocks + group.state_output)).reshape(
            blocks.shape
        )
        if group.model.spaces.continuous:
            return state, state, np.zeros_like(policy.values)
        leads = np.array([critic.outputs(features, policy.shifted(block)) for block in blocks.T])
        expected = np.array([row_sums(policy, policy.values * each) for each in leads]).T
        taken = leads[:, policy.starts[:-1] + played.ranks[rows]].T
        deciding = leads[spread_over(policy, seats), np.arange(leads.shape[1])]
        own_state = spread_over(policy, state[np.arange(len(rows)), seats])
        return state + expected, state + taken, deciding + own_state
