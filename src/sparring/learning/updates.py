"""One update of the self-play learner, on a minibatch of a rollout's rows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.policy import Float32Array
from sparring.learning import losses
from sparring.learning.adam import Adam
from sparring.learning.centring import centred_step
from sparring.learning.hyperparameters import Hyperparameters
from sparring.learning.net import Net
from sparring.learning.rollouts import Rollout
from sparring.learning.seating import Group, Seating
from sparring.learning.sparse import Rows

_TAUGHT_RATE = 2.5  # a teacher's moves have little noise, so they bear longer steps than payoffs


@dataclass(frozen=True, eq=False)
class Update:
    """A group's nets, and the settings of one batch. `log_std` optimises each seat's spread."""

    seating: Seating
    group: Group
    nets: Mapping[str, Net]
    log_std: Adam
    rollout: Rollout
    options: Hyperparameters
    rate: float
    temperature: float
    floor: float
    imitating: bool
    centred: bool

    def __call__(self, rows: Ints) -> tuple[float, float]:
        """Move the actor and the critic. Returns the policy's entropy and the critic's loss."""
        rollout, group = self.rollout, self.group
        actor, critic = self.nets[group.actor], self.nets[group.critic]
        features, pullback = actor.differentiate(rollout.inputs.take(rows))
        by_policy, entropy = self._policy_gradient(actor, features, rows)
        if critic is actor:
            by_values, loss = self._value_gradient(critic, features, rows)
            pullback(by_policy + by_values)
        else:
            pullback(by_policy)
            self._step(actor, _TAUGHT_RATE if self.imitating else 1.0)
            seen = rollout.inputs, rollout.actions, rollout.ages, rollout.times
            features, pullback = critic.differentiate(self.seating.joint_inputs(*seen, rows))
            by_values, loss = self._value_gradient(critic, features, rows)
            pullback(by_values)
        self._step(critic)
        return entropy, loss

    def _step(self, net: Net, factor: float = 1.0) -> None:
        if self.centred:
            centred_step(net, factor * self.rate)
        else:
            net.adam.step(factor * self.rate)

    def _value_gradient(
        self, critic: Net, features: Float32Array, rows: Ints
    ) -> tuple[Float32Array, float]:
        """Of the mean of (Q − G)² over all players, for the action that was taken."""
        rollout, group = self.rollout, self.group
        parts = [np.full(len(rows), group.state_output)]
        if not group.model.spaces.continuous:
            parts.append(rollout.actions.columns[rollout.actions.starts[rows]])
        columns = group.value_blocks(rollout.seats[rows])[:, :, None] + np.array(parts).T[:, None]
        wanted = Rows.grid(columns.reshape(len(rows), -1))
        values = critic.outputs(features, wanted).reshape(columns.shape).sum(axis=2)
        errors = (values - rollout.targets[rows]).ravel()
        gradient = wanted.holding((2 / len(errors) * errors).repeat(len(parts)))
        return critic.head_back(features, gradient), float(errors @ errors) / len(errors)

    def _policy_gradient(
        self, actor: Net, features: Float32Array, rows: Ints
    ) -> tuple[Float32Array, float]:
        blocks = self.group.policy_block(self.rollout.seats[rows])
        legal = self.rollout.behaviour.take(rows).shifted(blocks)
        outputs = actor.outputs(features, legal)
        if self.group.model.spaces.continuous:
            gradient, entropy = self._by_means(outputs.reshape(len(rows), -1), rows)
        else:
            gradient, entropy = self._by_logits(outputs, legal, rows)
        return actor.head_back(features, legal.holding(gradient.ravel() / len(rows))), entropy

    def _by_logits(
        self, logits: Float32Array, legal: Rows, rows: Ints
    ) -> tuple[Float32Array, float]:
        log_probs = losses.log_softmax(legal.starts, logits)
        entropy = float(losses.entropies(legal, log_probs).mean())
        if self.imitating:  # the gradient of the cross-entropy
            return np.exp(log_probs) - legal.values, entropy
        values, regularisers = self.rollout.values.take(rows).values, (self.temperature, self.floor)
        gradient = losses.logit_step(legal, log_probs, values, *regularisers, self.options.push)
        return gradient * losses.spread_over(legal, self.rollout.weights[rows]), entropy

    def _by_means(self, means: Float32Array, rows: Ints) -> tuple[Float32Array, float]:
        """PPO's step, which also moves the spreads. Actions are clipped, so none grows past 1."""
        rollout, spreads, seats = self.rollout, self.log_std.gradients, self.rollout.seats[rows]
        actions = rollout.actions.take(rows).values.reshape(means.shape)
        log_std = np.concatenate([spreads[str(seat)].weights for seat in seats.tolist()])
        entropy = float((log_std + math.log(2 * math.pi * math.e) / 2).sum(axis=1).mean())
        if self.imitating:
            return 2 * (means - actions), entropy
        log_probs, weights = losses.log_density(means, log_std, actions), rollout.weights[rows]
        old = rollout.log_probs[rows], rollout.advantages[rows]
        slopes = weights * losses.clipped_surrogate(log_probs, *old, self.options.clip)
        by_means, by_std = losses.through_gaussian(means, log_std, actions, slopes)
        by_std -= self.temperature * weights[:, None] * (log_std < 0)
        for seat in np.unique(seats):
            spreads[str(seat)].dense()[:] = by_std[seats == seat].sum(axis=0) / len(rows)
        self.log_std.step(self.rate)
        return by_means, entropy
