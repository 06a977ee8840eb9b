"""The networks of a learner that plays every seat, and each seat's view of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Bools
from sparring.core.policy import Actions, Float32Array, draw
from sparring.learning.model import Model, Parameters
from sparring.learning.networks.layers import Dense
from sparring.learning.networks.protocol import Array
from sparring.learning.policy import Head, NetworkPolicy, softmax
from sparring.learning.policy_gradient import FIRST_STD, log_density
from sparring.learning.scaling import Units

_GAIN = 2.0  # on the built-in networks' first weights, which makes them He's (2015)


class TeamWeights(NamedTuple):
    """Both networks have a block of outputs for each member of the team."""

    actor: Parameters
    critic: Parameters  # with no network of its own if it reads the actor's features
    log_std: Array  # (members, actions), used only where they are continuous


@dataclass(frozen=True)
class Team:
    """Seats that are alike, and so share all but their networks' last layers.

    The critic gives every player's value of every action. Without a `critic` of its own, the team's
    observations hold the whole state, and the critic reads the actor's features.
    """

    members: tuple[int, ...]
    players: int
    actor: Model
    critic: Model | None

    def init(self, rng: np.random.Generator) -> TeamWeights:
        """Weights that prefer no action."""
        count, spaces = len(self.members), self.actor.spaces
        values = count * self.players * (1 if spaces.continuous else spaces.actions + 1)
        actor = self.actor.init(count * spaces.actions, rng, _GAIN)
        if self.critic is None:
            critic = Parameters({}, Dense.new(len(actor.output.weights), values, rng, variance=0))
        else:
            critic = self.critic.init(values, rng, _GAIN)
        log_std = np.full((count, spaces.actions), math.log(FIRST_STD), np.float32)
        return TeamWeights(actor, critic, log_std)


class Choice(NamedTuple):
    """What a seat chose in one turn, with a row for each episode."""

    inputs: Float32Array  # scaled, as its network saw them
    actions: Actions
    policy: Float32Array  # probabilities, or the means of continuous actions
    behaviour: Float32Array  # probabilities with exploration, or the actions' log-densities
    ratios: Float32Array  # the policy's probability of the action taken, over the behaviour's


class Seat:
    """One player's part of its team's weights, in NumPy."""

    def __init__(self, team: Team, weights: TeamWeights, player: int, units: Units) -> None:
        member, count = team.members.index(player), len(team.members)
        self.team, self.model, self.units = team, team.actor, units
        self._actor = _block(weights.actor, member, count)
        self._critic = _block(weights.critic, member, count)
        self._log_std = weights.log_std[member]

    def choose(
        self, inputs: Float32Array, legal: Bools, exploration: float, rng: np.random.Generator
    ) -> Choice:
        """Act on each row, at random with the probability `exploration`."""
        inputs = self.units.scaling(inputs)
        outputs = self.model.outputs(self._actor, inputs)
        if self.model.spaces.continuous:
            actions = rng.normal(outputs, np.exp(self._log_std)).astype(np.float32)
            density = log_density(outputs, self._log_std, actions)
            return Choice(inputs, actions, outputs, density, np.ones(len(inputs), np.float32))
        policy = softmax(outputs, legal)
        at_random = legal * (exploration / legal.sum(axis=1, keepdims=True, dtype=np.float32))
        behaviour = (1 - exploration) * policy + at_random
        taken = np.arange(len(inputs)), draw(behaviour, rng).astype(np.int32)
        return Choice(inputs, taken[1], policy, behaviour, policy[taken] / behaviour[taken])

    def values(self, contexts: Float32Array) -> Float32Array:
        """The critic's values, of shape (rows, players, actions)."""
        if self.team.critic is None:
            outputs = self.model.outputs(
                self._critic._replace(network=self._actor.network), contexts
            )
        else:
            outputs = self.team.critic.outputs(self._critic, contexts)
        values: Float32Array = action_values(outputs, self.team.players)
        return values

    def policy(self) -> NetworkPolicy:
        """The policy as it stands. With continuous actions it takes the mean."""
        head: Head = "continuous" if self.model.spaces.continuous else "softmax"
        return NetworkPolicy.trained(self.model, self._actor, head, self.units.scaling)


def teams_of(models: Sequence[Model], critic: Model | None) -> list[Team]:
    """A team for each different model."""
    return [
        Team(tuple(i for i, own in enumerate(models) if own == model), len(models), model, critic)
        for model in dict.fromkeys(models)
    ]


def action_values(outputs: Array, players: int) -> Array:
    """Shape (rows, players, actions). The actions share a state value, which is the last output."""
    outputs = outputs.reshape(len(outputs), players, -1)
    return outputs if outputs.shape[2] == 1 else outputs[..., :-1] + outputs[..., -1:]


def _block(parameters: Parameters, member: int, count: int) -> Parameters:
    blocks = (np.ascontiguousarray(np.split(part, count, -1)[member]) for part in parameters.output)
    return parameters._replace(output=Dense(*blocks))
