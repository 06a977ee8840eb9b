"""The actors' side of self-play: a shard of episodes, with the targets that are learned from it."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Arrays, Floats, Ints, within
from sparring.core.memory import Memory
from sparring.core.policy import Actions, Float32Array
from sparring.core.protocols import Population
from sparring.core.target import Target, on_support
from sparring.games.environment import Stepped
from sparring.games.episodes import Episodes, Turn
from sparring.games.players import OpenEpisodes, Seat
from sparring.learning.actors import NetActor
from sparring.learning.experience import Actor, Choices, Collector, Experience
from sparring.learning.losses import row_sums, spread_over
from sparring.learning.net import Net
from sparring.learning.returns import gains_lost, reach_ratios, retrace_targets
from sparring.learning.seating import Group, Seating, ages_and_times
from sparring.learning.sparse import Rows

_ROWS_AT_ONCE = 256  # of the joint critic's inputs, which then stay in the cache
_UNLESS_GIVEN = {"alone": np.array(False), "discount": np.array(1.0), "lenience": np.array(0.0)}
"""Some stored checkpoints of format 3 lack these."""


class Rollout(NamedTuple):
    """A row for each decision. Values are in the learner's units."""

    seats: Ints
    inputs: Rows
    actions: Rows
    ages: Ints  # (rows, players), for the joint critic
    times: Float32Array  # the share of a usual episode that has passed
    behaviour: Rows  # μ of each legal action, or the mean of each part of a continuous action
    values: Rows  # Q of each legal action, and for the one taken also the advantage over μ
    log_probs: Float32Array
    advantages: Float32Array  # the deciding seat's target, less its Q of the action taken
    targets: Float32Array  # (rows, players)
    weights: Float32Array  # which undo the other seats' exploration


class Shard(NamedTuple):
    """What an actor's task gives back."""

    rollout: Rollout | None  # None if nothing was decided
    seated: Ints  # the episodes in which each seat was played
    taught: bool  # whether a teacher played them
    paid_on_the_way: bool
    unit: Floats  # of each player's values
    spread: Floats  # of what each player went on to earn after a decision, in that unit


@dataclass(frozen=True, eq=False)
class Others:
    """Players who are not the learner, and the share of the shards in which they play."""

    population: Population
    target: Target
    share: float

    @classmethod
    def of(cls, population: Population, target: Target, share: float = 1.0) -> "Others":
        """With only the strategies that are played, as all are sent to the workers."""
        played, [narrowed] = on_support(population, [target])
        return cls(played, narrowed, share)


@dataclass(frozen=True, eq=False)
class Rollouts:
    """Plays shards. In some, `opponents` take all seats but one. A `teacher` takes every seat."""

    game: Stepped
    seating: Seating
    opponents: Others | None = None
    teacher: Others | None = None

    def __call__(self, weights: Arrays, count: int, seed: int) -> Shard:
        game, seating, rng = self.game, self.seating, np.random.default_rng(seed)
        weights = _UNLESS_GIVEN | weights
        nets = {
            name: Net.from_arrays(seating.model_of(name), within(name, weights), momentum=None)
            for name in seating.nets
        }
        actors: dict[int, Actor] = {i: self._actor(i, nets, weights) for i in range(game.players)}
        episodes: Episodes
        teacher = self.teacher if weights["teaching"] else None
        others = None if weights["alone"] else self.opponents
        if teacher is None and others is not None and rng.random() < others.share:
            seat, profiles = int(rng.integers(game.players)), others.target.sample(rng, count)
            episodes = game.against(seat, others.population, profiles, seed)
            actors = {seat: actors[seat]}
        else:
            episodes = game.among_learners(count, seed)
            if teacher is not None:
                actors = self._teachers(teacher, episodes, rng)
        collector = Collector(episodes, actors, rng)
        seated = count * np.isin(np.arange(game.players), list(actors))
        played = collector.experience()
        unit, taught = weights["units"][1], teacher is not None
        if played is None:
            return Shard(None, seated, taught, False, unit, 0 * unit)
        rollout = self._with_targets(played, collector.payoffs, nets, weights)
        spread = (collector.payoffs[played.episodes] - played.earned).std(axis=0) / unit
        return Shard(rollout, seated, taught, bool(played.earned.any()), unit, spread)

    def _teachers(
        self, teacher: Others, episodes: OpenEpisodes, rng: np.random.Generator
    ) -> dict[int, Actor]:
        [profile], seed = teacher.target.sample(rng, 1), int(rng.integers(2**62))
        return {
            i: _Teacher(episodes.seat(teacher.population[i][member], i, seed + i), model.memory)
            for i, (member, model) in enumerate(zip(profile, self.seating.models, strict=True))
        }

    def _actor(self, seat: int, nets: dict[str, Net], weights: Arrays) -> Actor:
        group = self.seating.group_of(seat)
        log_std = weights[f"log_std/{seat}"]
        first, exploration = int(group.policy_block(np.array(seat))), weights["exploration"][seat]
        return NetActor(nets[group.actor], log_std, first, float(exploration))

    def _with_targets(
        self, played: Experience, payoffs: Floats, nets: dict[str, Net], weights: Arrays
    ) -> Rollout:
        seats, policy, places = played.players, played.policy, played.places
        ages, times = ages_and_times(played.episodes, seats, self.game.players)
        times /= np.float32(weights["horizon"])
        discrete = ~np.array([each.spaces.continuous for each in self.seating.models])[seats]
        exploration = (weights["exploration"][seats] * discrete).astype(np.float32)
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

        if lenience := float(weights["lenience"]):
            payoffs = payoffs + lenience * gains_lost(played.episodes, played.earned, payoffs)
        base, unit = weights["units"]
        traces = float(weights["trace"]) * np.minimum(ratios, 1)
        raw = played.earned.astype(float), payoffs, base + unit * expected, base + unit * taken
        episodes = played.episodes.astype(np.int64)
        targets = (
            retrace_targets(episodes, *raw, traces, float(weights["discount"])) - base
        ) / unit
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
        group: Group,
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
        state = critic.outputs(features, Rows.grid(blocks + group.state_output)).reshape(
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


@dataclass(frozen=True, eq=False)
class _Teacher:
    """Another player as an actor. Its action is recorded as if it had been certain."""

    seat: Seat
    memory: Memory | None

    def choose(self, turn: Turn, inputs: Rows, rng: np.random.Generator) -> tuple[Actions, Choices]:
        actions, legal = np.asarray(self.seat(turn)), Rows.of(turn.legal)
        certain = np.zeros(legal.size, np.float32)
        if actions.ndim > 1:
            vectors = legal.holding(actions.astype(np.float32).ravel())
            return actions, Choices(vectors, vectors, np.zeros(legal.size, int), certain)
        chosen = legal.columns == actions.repeat(legal.lengths)
        ranks = np.flatnonzero(chosen) - legal.starts[:-1]
        policy = legal.holding(chosen.astype(np.float32))
        return actions, Choices(policy, Rows.grid(actions[:, None]), ranks, certain)
