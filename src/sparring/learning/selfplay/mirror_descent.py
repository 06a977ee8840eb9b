"""The learner of self-play: it trains every seat at once, and can go on for a whole run.

Each seat climbs its action values less a penalty on its log-probabilities, as in magnetic mirror
descent with a uniform magnet (Sokota et al., 2023). Three things let it learn from few episodes:

- A critic that is shown what every seat knows gives every seat's value of every action. Targets
  follow Retrace, so hidden cards and later random moves add little noise.
- The step is taken on the logits, so that an action that has fallen out of use can come back.
- Adam keeps no momentum, which would make the seats circle an equilibrium ever more widely.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparring.core.arrays import Arrays, Floats, Ints
from sparring.core.policy import Float32Array
from sparring.core.protocols import Population, Strategy, trait
from sparring.core.seats import SeatRoles
from sparring.core.target import Target
from sparring.games.environment import Stepped
from sparring.learning import losses
from sparring.learning.experience import OpponentPool
from sparring.learning.policy import NetworkPolicy
from sparring.learning.scaling import check_loss
from sparring.learning.selfplay.actor_critic import ActorCritic, AdamStep, PolicyLoss
from sparring.learning.selfplay.hyperparameters import Hyperparameters
from sparring.learning.selfplay.imitation import Imitation
from sparring.learning.selfplay.partners import PartnerCurriculum
from sparring.learning.selfplay.regrets import RegretMeter
from sparring.learning.selfplay.rollouts import BatchPlan, Phase, Rollout, SelfPlayCollector, Shard
from sparring.learning.selfplay.seating import SeatGroup, Seating
from sparring.learning.selfplay.value_scale import ValueScale
from sparring.learning.sparse import SparseRows
from sparring.learning.trainer import overall

_BATCH_STEPS, _BATCH_EPISODES = 8192, (16, 256)  # the default batch, and its bounds
_RECENTRING = 16  # batches
_SPARSE_SCALE = 4.0  # a unit sums few of a sparse layer's weights, so each has further to go
_FORECAST = 2.0  # returns tell an actor more about a state than the gaps between its actions do
_CROWD = 3  # players of a role, beyond which each is less random


class MirrorDescent:
    """A `Learner` for one part of a run's training. Its first batch only sets its units.

    Args:
        game: A game that is played in steps.
        options: A `League` or a `SelfPlay`, whose options it takes.
        seed: Decides its first weights and the order of its updates.
        span: The shares of all the training that are done before this part and after it.
        temperature_scale: A factor on the temperature.
        population: The strategies that the next two are over.
        opponents: A profile to play against, and the share of the episodes in which to do so.
        teacher: A profile to imitate at first, unless the learner starts from its networks.
        warm_started: Whether the training began from another player, whose skill is worth keeping.
        batch_share: A factor on the default number of episodes in a batch.
        roles: The seats that share a whole network, as `Run.roles` has them.
        metered: Whether its `regrets` are measured.
    """

    def __init__(
        self,
        game: Stepped,
        options: Hyperparameters,
        seed: int,
        span: tuple[float, float] = (0.0, 1.0),
        temperature_scale: float = 1.0,
        population: Population = (),
        opponents: tuple[Target, float] | None = None,
        teacher: Target | None = None,
        warm_started: bool = False,
        batch_share: float = 1.0,
        roles: SeatRoles | None = None,
        metered: bool = False,
    ) -> None:
        self._game, self._options, self._seed, self._span = game, options, seed, span
        self._temperature_scale, self._batch_share = temperature_scale, batch_share
        self._warm_started, self._start = warm_started, dict[SeatGroup, list[NetworkPolicy]]()
        self._seating = Seating.of(game, options, roles)
        self._value_scale = ValueScale(self._seating.roles)
        self._imitation = Imitation(options, has_teacher=teacher is not None)
        self._partners = PartnerCurriculum(options)
        self.regrets, self._metered = RegretMeter(self._seating.groups), metered
        self._lengths, self._batches = np.ones(game.players), 0  # each seat's decisions an episode
        rivals, share = opponents or (None, 0.0)
        self.collector = SelfPlayCollector(
            game,
            self._seating,
            opponents=None if rivals is None else OpponentPool.of(population, rivals),
            opponent_share=share,
            teacher=None if teacher is None else OpponentPool.of(population, teacher),
        )

    def batch(self, length: float) -> int:
        usual = int(np.clip(round(_BATCH_STEPS / length), *_BATCH_EPISODES))
        return self._options.batch or math.ceil(self._batch_share * min(usual, self._game.batch))

    def weights(self, done: float) -> tuple[Arrays, dict[str, Any]]:
        return self._nets.weights(), asdict(self._plan(overall(self._span, done)))

    def learn(self, shards: Sequence[Shard], done: float, share: float) -> Mapping[str, float]:
        """Learn from each decision about once."""
        batch = Shard.joined(shards)
        if (rollout := batch.rollout) is None:
            return {}
        self._batches += 1
        if self._batches == 1:
            self._calibrate(batch, rollout)
            return {}
        if not self._value_scale.admits(batch, rollout, self._nets):
            return {}

        done, rng = overall(self._span, done), np.random.default_rng([self._seed, self._batches])
        self._imitation.begin_batch(batch.imitating, self._nets, self._noise_scale)
        temperature = self._temperature(done)
        reports = [
            report
            for group in self._seating.groups
            for report in self._train(group, rollout, done, rng)
        ]
        entropy, value_loss = np.mean(reports, axis=0).tolist()
        check_loss(value_loss)
        self._imitation.end_batch(entropy)
        self._lengths += 0.1 * (batch.lengths(self._lengths) - self._lengths)
        return {"entropy": entropy, "value_loss": value_loss, "temperature": temperature}

    def _plan(self, done: float) -> BatchPlan:
        """How the next batch is played. The first has nothing that would change the units."""
        options, horizon_scales = self._options, self._horizon_scales
        explored = np.minimum(options.explored * horizon_scales, 1) * self._noise_scale
        exploration = options.exploration * 0.5**done * explored * self._crowd_scales
        trace = options.trace ** (1 if self._partners.applies else min(horizon_scales.min(), 1))
        phase: Phase = "self-play"
        if not self._batches:
            phase, exploration, trace = "calibration", 0 * exploration, 1.0
        elif self._imitation.is_due(done):
            phase, exploration = "imitation", 0 * exploration
        return BatchPlan(
            phase,
            exploration,
            float(trace),
            self._partners.discount(done),
            self._partners.lenience(done),
            float(self._lengths.sum()),
            self._value_scale.bases,
            self._value_scale.units,
        )

    def _calibrate(self, batch: Shard, rollout: Rollout) -> None:
        """Take the units of inputs and values from the first batch, and make the nets in them."""
        self._lengths = batch.lengths(self._lengths)
        self._partners.calibrate(self._game, batch)
        self._value_scale.calibrate(rollout)
        self._nets = ActorCritic.new(self._seating, self._seed, self._start, rollout)

    def _train(
        self, group: SeatGroup, rollout: Rollout, done: float, rng: np.random.Generator
    ) -> list[tuple[float, float]]:
        """A pass over the decisions of some seats. Returns each update's entropy and value loss."""
        options, rows = self._options, rollout.rows_of(group)
        if not len(rows):
            return []
        horizon_scale = min(float(self._horizon_scales[list(group.seats)].mean()), 1)
        centred = horizon_scale < 1  # short games gained nothing by it
        if centred and not self._batches % _RECENTRING:
            self._nets.recentre(group, rollout, rows[::3])

        first_rate = options.learning_rate or 0.025 / math.sqrt(self._seating.width)
        decay = horizon_scale ** (1 if self._warm_started else 0.25) * (1 - done)
        temperature, floor = horizon_scale * self._temperature(done), horizon_scale * options.floor
        crowd_scale = float(self._crowd_scales[list(group.seats)].mean() ** done)
        temperature, push = crowd_scale * temperature, crowd_scale * options.push
        loss: PolicyLoss = _MirrorLoss(rollout, temperature, floor, push, options.clip)
        step, passes = AdamStep(float(first_rate * decay), centred), 1
        if group.critic_model is not None and not (centred or self._warm_started):
            left = 1 - done  # both help to find features, but not to settle or to keep a skill
            step = step._replace(sparse_scale=_SPARSE_SCALE**left, forecast=_FORECAST * left)
        if self._imitation.active:
            loss, step, passes = self._imitation.lesson(step, first_rate, done)
        elif self._metered:
            actor = self._nets.actor(group)
            self.regrets.measure(self._batches, group, actor, rollout, temperature)

        shape = max(round(len(rows) / options.minibatch), 1), options.minibatch
        return [
            self._nets.update(group, rollout, minibatch, loss, step)
            for _ in range(passes)
            for minibatch in np.resize(rng.permutation(rows), shape)
        ]

    def _temperature(self, done: float) -> float:
        options = self._options
        first = self._temperature_scale * self._noise_scale * options.temperature
        return float(first * options.cooling**done)

    @property
    def _horizon_scales(self) -> Floats:
        """A short episode over each seat's own. Randomness is scaled by it where it is below 1.

        A policy that will be played greedily loses nothing by training with more randomness.
        """
        options, greedy = self._options, trait(self._game, "perfect_information")
        return (options.short_greedy_episode if greedy else options.short_episode) / self._lengths

    @cached_property
    def _crowd_scales(self) -> Floats:
        """For each seat, a small role over its own. It scales exploration, and the last entropy.

        If a crowd explored as a pair does, no episode would be typical. And where many share a
        prize, their gains fall faster than the spread of their payoffs. The entropy starts as
        usual, or actions that random play punishes would be lost for long.
        """
        roles = self._seating.roles
        shares: Floats = np.minimum(_CROWD / np.array(roles.spread(roles.sizes)), 1)
        return shares

    @property
    def _noise_scale(self) -> float:
        """In a long episode, a little randomness at each move undoes much of a start's skill."""
        return min(float(self._horizon_scales.mean()), 1) if self._warm_started else 1.0

    @cached_property
    def _nets(self) -> ActorCritic:
        """Until `restore` or the first batch replaces them."""
        return ActorCritic.new(self._seating, self._seed, self._start)

    @property
    def spread(self) -> float:
        """The sum of the players' units, which begin as the spreads of their first returns."""
        return float(self._value_scale.units.sum())

    def start_from(self, policies: Sequence[Strategy]) -> None:
        """Take these networks' weights, in each group whose seats share a network that fits."""
        for group in self._seating.groups:
            first, *_ = found = [policies[seat] for seat in group.leaders]
            if all(group.model.takes(each) and each.shares_network(first) for each in found):
                self._start[group] = found
        if len(self._start) == len(self._seating.groups):
            self._imitation.has_teacher = False

    def strategies(self) -> list[NetworkPolicy]:
        """With perfect information there is a pure equilibrium, and no reason to play at random."""
        greedy = trait(self._game, "perfect_information")
        return self._nets.policies("greedy" if greedy else "softmax")

    def to_arrays(self) -> Arrays:
        arrays = {"lengths": self._lengths.copy(), "batches": np.array(self._batches)}
        for part in (self._nets, self._value_scale, self._imitation, self._partners, self.regrets):
            arrays |= part.to_arrays()
        return arrays

    def restore(self, arrays: Arrays) -> None:
        self._lengths, self._batches = arrays["lengths"].copy(), int(arrays["batches"])
        self._nets = ActorCritic.from_arrays(self._seating, arrays)
        for part in (self._value_scale, self._imitation, self._partners, self.regrets):
            part.restore(arrays)


@dataclass(frozen=True, eq=False)
class _MirrorLoss:
    """L = −(payoff + `temperature` × entropy), with the other seats' exploration undone."""

    rollout: Rollout
    temperature: float
    floor: float
    push: float
    clip: float

    def by_logits(self, rows: Ints, legal: SparseRows, log_probs: Float32Array) -> Float32Array:
        values = self.rollout.values.take(rows).values
        step = losses.logit_step(legal, log_probs, values, self.temperature, self.floor, self.push)
        step *= losses.spread_over(legal, self.rollout.weights[rows])
        return step

    def by_gaussian(
        self, rows: Ints, means: Float32Array, log_std: Float32Array, actions: Float32Array
    ) -> tuple[Float32Array, Float32Array]:
        """PPO's step, which also moves the spreads. Actions are clipped, so none grows past 1."""
        log_probs, weights = losses.log_density(means, log_std, actions), self.rollout.weights[rows]
        old = self.rollout.log_probs[rows], self.rollout.advantages[rows]
        slopes = weights * losses.clipped_surrogate(log_probs, *old, self.clip)
        by_means, by_std = losses.through_gaussian(means, log_std, actions, slopes)
        return by_means, by_std - self.temperature * weights[:, None] * (log_std < 0)
