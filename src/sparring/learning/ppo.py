"""PPO's training (Schulman et al., 2017). Continuous actions come from a diagonal Gaussian."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Arrays, Ints, prefixed, within
from sparring.core.policy import Float32Array
from sparring.learning import losses
from sparring.learning.adam import Adam
from sparring.learning.config import PPOConfig
from sparring.learning.experience import Transitions, first_log_std
from sparring.learning.model import Model, Parameters
from sparring.learning.net import Net
from sparring.learning.networks.layers import Dense
from sparring.learning.policy import Head, NetworkPolicy
from sparring.learning.response import MOMENTUM, ActorWeights, ResponseLearner, TrainingStage, Units
from sparring.learning.returns import generalised_advantages
from sparring.learning.scaling import Scaling, check_loss
from sparring.learning.sparse import SparseRows, taken_columns

_WARM_LEAD = 2.0  # to explore again, a warm start's best logit leads the second by about this much


class _Samples(NamedTuple):
    inputs: SparseRows
    legal: SparseRows
    actions: SparseRows
    ranks: Ints
    log_probs: Float32Array  # of the actions, when they were taken
    advantages: Float32Array
    returns: Float32Array


class PPOLearner(ResponseLearner):
    """Each batch is learned from once, for some epochs, and then dropped.

    The learning rate and the entropy's weight fall to zero. With a `start`, the first batch only
    sets the units and softens that policy.
    """

    def __init__(
        self,
        config: PPOConfig,
        model: Model,
        stage: TrainingStage,
        start: NetworkPolicy | None = None,
    ) -> None:
        rng = np.random.default_rng(stage.request.seed)
        self._first_critic = model.init(1, rng)
        super().__init__(model, stage, start, rng)
        self._config, self.batches = config, config.batches
        self._log_std = first_log_std(model.spaces)
        self._std_adam = Adam({"log_std": self._log_std}, MOMENTUM)

    def policy(self) -> NetworkPolicy:
        """With continuous actions it takes the mean."""
        discrete: Head = "greedy" if self._config.greedy else "softmax"
        head: Head = "continuous" if self.model.spaces.continuous else discrete
        actor = self._nets["actor"]
        return NetworkPolicy.trained(self.model, actor.parameters(), head, actor.scaling)

    def to_arrays(self) -> Arrays:
        spread = {"log_std": self._log_std.copy()} | prefixed("std", self._std_adam.to_arrays())
        return super().to_arrays() | spread

    def restore(self, arrays: Arrays) -> None:
        super().restore(arrays)
        self._log_std[:] = arrays["log_std"]
        self._std_adam.restore(within("std", arrays))

    def _actor(self, done: float) -> ActorWeights:
        return self._nets["actor"].to_arrays(), self._log_std.copy(), 0.0, 1.0

    def _new_nets(self, scaling: Scaling) -> dict[str, Net]:
        actor, scaling = self._first_parameters(scaling)
        nets = {"actor": actor, "critic": self._first_critic}
        return {name: Net.of(self.model, each, scaling, MOMENTUM) for name, each in nets.items()}

    def _begin(self, played: Transitions) -> None:
        self._units = Units.of(played, self._config.discount, self.model)
        self._nets = self._new_nets(Scaling.of(played.inputs, self.model.inputs.observation))
        if self._start is not None and not self.model.spaces.continuous:
            self._nets["actor"] = _softened(self._nets["actor"], played)

    def _fit(
        self, played: Transitions, done: float, share: float, rng: np.random.Generator
    ) -> Mapping[str, float]:
        if self._start is not None and self._batches == 1:
            return {}  # the policy that played this batch has been changed
        config, table = self._config, self._with_advantages(played)
        rows, size = np.flatnonzero(played.decided), config.batch_size
        updates = max(math.ceil(config.epochs * len(rows) / size), config.fewest_updates)
        passes = math.ceil(updates * size / len(rows))
        order = rng.permuted(np.tile(rows, (passes, 1)), axis=1).ravel()
        rate, entropy = config.learning_rate * (1 - done), config.entropy * (1 - done)
        for picked in order[: updates * size].reshape(updates, size):
            minibatch = _Samples(*taken_columns(table, picked))
            self._update_actor(minibatch, rate, entropy)
            loss = self._update_critic(minibatch, rate)
        check_loss(loss)
        return {"value_loss": loss}

    def _with_advantages(self, played: Transitions) -> _Samples:
        critic, decided = self._nets["critic"], played.decided
        first = SparseRows.grid(np.zeros((len(decided), 1)))
        values = critic.outputs(critic.features(played.inputs), first).astype(float)
        carried = np.where(played.continues, self._units.discount, 0.0)
        advantages = generalised_advantages(
            played.rewards, values, carried, decided, self._config.gae
        )
        standard = (advantages - advantages[decided].mean()) / (advantages[decided].std() + 1e-6)
        targets = standard.astype(np.float32), (advantages + values).astype(np.float32)
        return _Samples._make([*played[:5], *targets])

    def _update_actor(self, batch: _Samples, rate: float, entropy: float) -> None:
        actor, legal, clip = self._nets["actor"], batch.legal, self._config.clip
        features, pullback = actor.differentiate(batch.inputs)
        outputs = actor.outputs(features, legal)
        if self.model.spaces.continuous:
            shape = legal.size, -1
            drawn = outputs.reshape(shape), self._log_std, batch.actions.values.reshape(shape)
            log_probs = losses.log_density(*drawn)
            slopes = losses.clipped_surrogate(log_probs, batch.log_probs, batch.advantages, clip)
            gradient, by_std = losses.through_gaussian(*drawn, slopes)
            self._std_adam.gradients["log_std"].dense()[:] = by_std.mean(axis=0) - entropy
            self._std_adam.step(rate)
        else:
            logs, taken = losses.log_softmax(legal.starts, outputs), legal.starts[:-1] + batch.ranks
            slopes = losses.clipped_surrogate(logs[taken], batch.log_probs, batch.advantages, clip)
            gradient = losses.through_softmax(legal, logs, taken, slopes, entropy)
        pullback(actor.head_back(features, legal.holding(gradient.ravel() / legal.size)))
        actor.adam.step(rate)

    def _update_critic(self, batch: _Samples, rate: float) -> float:
        critic, first = self._nets["critic"], SparseRows.grid(np.zeros((batch.inputs.size, 1)))
        features, pullback = critic.differentiate(batch.inputs)
        errors = critic.outputs(features, first) - batch.returns
        pullback(critic.head_back(features, first.holding(2 / len(errors) * errors)))
        critic.adam.step(rate)
        return float(errors @ errors) / len(errors)


def _softened(actor: Net, played: Transitions) -> Net:
    """The same order of preference among actions, held less firmly."""
    legal = played.policy
    logits = actor.outputs(actor.features(played.inputs), legal)
    ranked = logits[np.lexsort((logits, np.arange(legal.size).repeat(legal.lengths)))]
    ends = legal.starts[1:][legal.lengths > 1]
    lead = float((ranked[ends - 1] - ranked[ends - 2]).sum()) / max(len(ends), 1)
    network, output = actor.parameters()
    softer = Dense(*(_WARM_LEAD / max(lead, _WARM_LEAD) * part for part in output))
    return Net.of(actor.model, Parameters(network, softer), actor.scaling, MOMENTUM)
