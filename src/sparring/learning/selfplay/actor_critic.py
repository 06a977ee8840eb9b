"""Every seat's actor and critic as they are trained, and one update of both."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np

from sparring.core.arrays import Arrays, Floats, Ints, prefixed, within
from sparring.core.policy import Float32Array
from sparring.learning import losses
from sparring.learning.adam import Adam
from sparring.learning.experience import first_log_std
from sparring.learning.net import Net, centred_step
from sparring.learning.networks.layers import Dense
from sparring.learning.policy import Head, NetworkPolicy
from sparring.learning.scaling import Scaling
from sparring.learning.selfplay.rollouts import Rollout
from sparring.learning.selfplay.seating import SeatGroup, Seating
from sparring.learning.sparse import SparseRows


class PolicyLoss(Protocol):
    """The gradient of each decision's loss, for some `rows` of a rollout."""

    def by_logits(self, rows: Ints, legal: SparseRows, log_probs: Float32Array) -> Float32Array:
        """With respect to the logits of the `legal` actions, which holds their μ."""

    def by_gaussian(
        self, rows: Ints, means: Float32Array, log_std: Float32Array, actions: Float32Array
    ) -> tuple[Float32Array, Float32Array | None]:
        """With respect to the means, and to the `log_std` unless those are to stay."""


class AdamStep(NamedTuple):
    """How far the nets move. `actor_scale` speeds up an actor whose net is not the critic's too."""

    rate: float
    centred: bool
    actor_scale: float = 1.0
    sparse_scale: float = 1.0
    """A factor on the rate of a first layer whose inputs are mostly zero, unless `centred`."""
    forecast: float = 0.0
    """The weight of a separate actor's forecast of its return, which only trains its features."""

    def take(self, net: Net, scale: float = 1.0) -> None:
        if self.centred:
            centred_step(net, scale * self.rate)
        else:
            net.adam.step(scale * self.rate, self.sparse_scale)


class ActorCritic:
    """The nets by name, and by a role's first seat the log of its continuous actions' spread."""

    def __init__(self, seating: Seating, nets: dict[str, Net], log_std: Arrays) -> None:
        self._seating, self._nets, self._log_std = seating, nets, log_std
        self._std_adam = Adam(log_std, 0.0)

    @classmethod
    def new(
        cls,
        seating: Seating,
        seed: int,
        start: Mapping[SeatGroup, Sequence[NetworkPolicy]],
        sample: Rollout | None = None,
    ) -> Self:
        """Random nets, but for the actors in `start`. Inputs are scaled to suit the `sample`."""
        scalings = {}
        for group in seating.groups:
            scalings[group] = Scaling.none(size := group.model.inputs.observation)
            if sample is not None:
                scalings[group] = Scaling.of(sample.inputs.take(sample.rows_of(group)), size)
        nets = seating.new_nets(scalings, seed)
        for group, policies in start.items():
            nets[group.actor] = _started(nets[group.actor], policies)
        log_std = {str(i): first_log_std(seating.models[i].spaces) for i in seating.roles.leaders}
        return cls(seating, nets, log_std)

    def update(
        self, group: SeatGroup, rollout: Rollout, rows: Ints, loss: PolicyLoss, step: AdamStep
    ) -> tuple[float, float]:
        """Move a group's actor and critic. Returns the policy's entropy and the critic's loss."""
        actor, critic = self._nets[group.actor], self._nets[group.critic]
        features, pullback = actor.differentiate(rollout.inputs.take(rows))
        legal = rollout.behaviour.take(rows).shifted(group.policy_block(rollout.seats[rows]))
        outputs = actor.outputs(features, legal)
        if group.model.spaces.continuous:
            gradient, entropy = self._by_means(outputs, rollout, rows, loss, step)
        else:
            log_probs = losses.log_softmax(legal.starts, outputs)
            gradient = loss.by_logits(rows, legal, log_probs)
            entropy = float(losses.entropies(legal, log_probs).mean())
        by_policy = actor.head_back(features, legal.holding(gradient.ravel() / len(rows)))
        if critic is actor:
            by_values, value_loss = _value_gradient(group, critic, features, rollout, rows)
            pullback(by_policy + by_values)
        else:
            if step.forecast:
                by_forecast = _forecast_gradient(group, actor, features, rollout, rows)
                by_policy += step.forecast * by_forecast
            pullback(by_policy)
            step.take(actor, step.actor_scale)
            features, pullback = critic.differentiate(self._joint_inputs(rollout, rows))
            by_values, value_loss = _value_gradient(group, critic, features, rollout, rows)
            pullback(by_values)
        step.take(critic)
        return entropy, value_loss

    def _by_means(
        self, outputs: Float32Array, rollout: Rollout, rows: Ints, loss: PolicyLoss, step: AdamStep
    ) -> tuple[Float32Array, float]:
        """The gradient and the entropy of a Gaussian policy. This also moves its spreads."""
        means, roles = outputs.reshape(len(rows), -1), self._seating.roles
        seats = np.array(roles.spread(roles.leaders))[rollout.seats[rows]]
        actions = rollout.actions.take(rows).values.reshape(means.shape)
        log_std = np.array([self._log_std[str(seat)] for seat in seats.tolist()])
        by_means, by_std = loss.by_gaussian(rows, means, log_std, actions)
        if by_std is not None:
            for seat in np.unique(seats):
                mean = by_std[seats == seat].sum(axis=0) / len(rows)
                self._std_adam.gradients[str(seat)].dense()[:] = mean
            self._std_adam.step(step.rate)
        return by_means, float((log_std + math.log(2 * math.pi * math.e) / 2).sum(axis=1).mean())

    def _joint_inputs(self, rollout: Rollout, rows: Ints) -> SparseRows:
        seen = rollout.inputs, rollout.actions, rollout.ages, rollout.times
        return self._seating.joint_inputs(*seen, rows)

    def actor(self, group: SeatGroup) -> Net:
        """A group's actor as it is trained."""
        return self._nets[group.actor]

    def recentre(self, group: SeatGroup, rollout: Rollout, rows: Ints) -> None:
        """Centre a group's inputs on these rows, since what players see changes as they improve."""
        self._nets[group.actor].recentre(rollout.inputs.take(rows))
        if group.critic_model is not None:
            self._nets[group.critic].recentre(self._joint_inputs(rollout, rows))

    def divide_values(self, factors: Floats) -> None:
        """Divide each player's values by its factor."""
        for group in self._seating.groups:
            first = int(group.value_blocks(np.array(group.seats[:1]))[0, 0])
            divisors = np.tile(factors.repeat(group.state_output + 1), len(group.leaders))
            for part in self._nets[group.critic].parameters(slice(first, None)).output:
                part /= divisors.astype(np.float32)

    def restart_actors(self, logit_scale: float) -> None:
        """Scale the logits, and forget Adam's moments, which were those of another loss."""
        for group in self._seating.groups:
            actor, spaces = self._nets[group.actor], group.model.spaces
            if not spaces.continuous:
                for part in actor.parameters(slice(len(group.leaders) * spaces.actions)).output:
                    part *= logit_scale
            actor.adam = Adam(actor.weights, 0.0)

    def policies(self, discrete: Head) -> list[NetworkPolicy]:
        """A copy of each role's actor, by seat, with this head unless actions are continuous."""
        policies = []
        for seat in self._seating.roles.leaders:
            group, model = self._seating.group_of(seat), self._seating.models[seat]
            net, first = self._nets[group.actor], int(group.policy_block(np.array(seat)))
            parameters = net.parameters(slice(first, first + model.spaces.actions))
            head: Head = "continuous" if model.spaces.continuous else discrete
            policies.append(NetworkPolicy.trained(model, parameters, head, net.scaling))
        return list(self._seating.roles.spread(policies))

    def weights(self) -> Arrays:
        """A copy of all that it takes to play."""
        arrays = {f"log_std/{seat}": each.copy() for seat, each in self._log_std.items()}
        for name, net in self._nets.items():
            arrays |= prefixed(name, net.to_arrays())
        return arrays

    def to_arrays(self) -> Arrays:
        """The weights, and Adam's moments."""
        arrays = self.weights() | prefixed("adam log_std", self._std_adam.to_arrays())
        for name, net in self._nets.items():
            arrays |= prefixed(f"adam {name}", net.adam.to_arrays())
        return arrays

    @classmethod
    def from_arrays(cls, seating: Seating, arrays: Arrays) -> Self:
        """The inverse of `to_arrays`."""
        log_std = {seat: each.copy() for seat, each in within("log_std", arrays).items()}
        restored = cls(seating, seating.nets_from(arrays, momentum=0.0), log_std)
        restored._std_adam.restore(within("adam log_std", arrays))
        for name, net in restored._nets.items():
            net.adam.restore(within(f"adam {name}", arrays))
        return restored


def _value_gradient(
    group: SeatGroup, critic: Net, features: Float32Array, rollout: Rollout, rows: Ints
) -> tuple[Float32Array, float]:
    """Of the mean of (Q − G)² over all players, for the action that was taken."""
    parts = [np.full(len(rows), group.state_output)]
    if not group.model.spaces.continuous:
        parts.append(rollout.actions.columns[rollout.actions.starts[rows]])
    columns = group.value_blocks(rollout.seats[rows])[:, :, None] + np.array(parts).T[:, None]
    wanted = SparseRows.grid(columns.reshape(len(rows), -1))
    values = critic.outputs(features, wanted).reshape(columns.shape).sum(axis=2)
    errors = (values - rollout.targets[rows]).ravel()
    gradient = wanted.holding((2 / len(errors) * errors).repeat(len(parts)))
    return critic.head_back(features, gradient), float(errors @ errors) / len(errors)


def _forecast_gradient(
    group: SeatGroup, actor: Net, features: Float32Array, rollout: Rollout, rows: Ints
) -> Float32Array:
    """Of the mean of (V − G)² / 2 for the deciding seat, from what that seat alone sees."""
    seats = rollout.seats[rows]
    wanted = SparseRows.grid(group.forecast_outputs(seats)[:, None])
    if wanted.columns.max() >= len(actor.parameters().output.biases):  # stored by formats 3 and 4
        return np.zeros_like(features)
    errors = actor.outputs(features, wanted) - rollout.targets[rows, seats]
    return actor.head_back(features, wanted.holding(errors / len(rows)))


def _started(fresh: Net, policies: Sequence[NetworkPolicy]) -> Net:
    """The network that these seats' policies share, under their heads and any values of `fresh`."""
    taken = [policy.for_training(fresh.scaling) for policy in policies]
    heads = [parameters.output for parameters, _ in taken]
    logits = len(heads) * len(heads[0].biases)
    heads.append(Dense(*(part[..., logits:] for part in fresh.parameters().output)))
    head = Dense(*(np.concatenate(parts, axis=-1) for parts in zip(*heads, strict=True)))
    parameters, scaling = taken[0]
    return Net.of(fresh.model, parameters._replace(output=head), scaling)
