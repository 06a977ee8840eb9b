"""A learner for several seats at once, which can go on for a whole run.

Each seat climbs its action values less a penalty on its log-probabilities, as in magnetic mirror
descent with a uniform magnet (Sokota et al., 2023). Three things let it learn from few episodes:

- A critic that is shown what every seat knows gives every seat's value of every action. Targets
  follow Retrace (Munos et al., 2016), so hidden cards and later random moves add little noise.
- The step is taken on the logits, weighted by an exploring policy and not by the policy itself, so
  that an action that has fallen out of use can come back (compare NeuRD, Hennes et al., 2020).
- Adam keeps no momentum, which would make the seats circle an equilibrium ever more widely.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
import optax

from sparring.core.arrays import Arrays, Floats
from sparring.games.episodes import Episodes
from sparring.learning import descent
from sparring.learning.experience import Experience
from sparring.learning.networks.protocol import Array
from sparring.learning.policy_gradient import log_density
from sparring.learning.scaling import Units
from sparring.learning.seats import Seat, Team, TeamWeights, action_values
from sparring.learning.trajectories import Decisions, play_out

_BATCH = 256
_TRACE = 0.8  # Retrace's λ in short episodes. In long ones it reaches as far in proportion
_LEAST_PROBABILITY = 0.002  # below which an action is pushed back up
_PUSH = 0.02
_EXPLORED = 0.4  # the share of a short episode's decisions over which exploration is spread
_CLIP = 0.3  # on the ratio of a continuous action's densities, as in PPO
_REHEARSALS = 64  # updates. A plan that is only half learned does not pay, and is soon unlearned
_ILLEGAL = -1e9
_RMS = optax.scale_by_adam(b1=0.0)


class Pace(NamedTuple):
    """The settings that change while a learner trains."""

    learning_rate: float
    temperature: float
    """The weight of the entropy, in standard deviations of the payoff."""
    exploration: float
    """The probability of a random action."""
    short_episode: float
    """A player with more decisions than this has less of both, as each decision matters less."""


class _Batch(NamedTuple):
    member: Array  # the deciding player's place in its team
    inputs: Array
    contexts: Array
    legal: Array
    actions: Array
    behaviour: Array
    action_values: Array  # the deciding player's own
    targets: Array  # (rows, players), for the action taken
    residuals: Array  # the deciding player's target, less its value of the action taken
    weights: Array


class MirrorDescent:
    """Every seat's networks and their optimiser. Make it with `begun` or `from_arrays`.

    `lengths` holds each player's mean number of decisions in an episode, lately.
    """

    def __init__(
        self,
        states: Mapping[Team, descent.Descent],
        units: Sequence[Units],
        lengths: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._states, self._units, self.lengths, self._rng = dict(states), units, lengths, rng

    @classmethod
    def begun(
        cls, teams: Sequence[Team], first: Mapping[int, Experience], rng: np.random.Generator
    ) -> Self:
        """New networks, in units taken from some first episodes of the players who had any."""
        units, lengths = dict[int, Units](), np.ones(teams[0].players)
        for team in teams:
            lived = {player: first[player] for player in team.members if player in first}
            shared = Units.raw(team.actor.inputs.observation)
            if lived:
                shared = Units.of(Experience.joined(list(lived.values())), 1.0)
            units |= dict.fromkeys(team.members, shared)
            for player, experience in lived.items():
                units[player] = Units.of(experience, 1.0)._replace(scaling=shared.scaling)
                lengths[player] = experience.length
        states = {team: descent.begin(team.init(rng)) for team in teams}
        return cls(states, [units[player] for player in sorted(units)], lengths, rng)

    def to_arrays(self) -> Arrays:
        """All that has been learned, with the optimiser's state."""
        return descent.to_arrays((list(self._states.values()), self._units, self.lengths))

    @classmethod
    def from_arrays(cls, teams: Sequence[Team], arrays: Arrays, rng: np.random.Generator) -> Self:
        """The learner that `to_arrays` gave. Other arrays may stand beside its own."""
        like = [descent.begin(team.init(rng)) for team in teams], [Units.raw(0)] * teams[0].players
        states, units, lengths = descent.from_arrays(arrays, (*like, np.zeros(0)))
        return cls(dict(zip(teams, states, strict=True)), units, lengths, rng)

    def seats(self) -> list[Seat]:
        """Each player's networks as they stand."""
        seats: dict[int, Seat] = {}
        for team, state in self._states.items():
            weights = jax.tree.map(np.asarray, state.parameters)
            seats |= {i: Seat(team, weights, i, self._units[i]) for i in team.members}
        return [seats[player] for player in sorted(seats)]

    def learn(self, episodes: Episodes, pace: Pace) -> None:
        """Play a batch of episodes, and learn from each of their decisions once."""
        seats, brevity = self.seats(), pace.short_episode / self.lengths
        explorations = (pace.exploration * np.minimum(_EXPLORED * brevity, 1)).tolist()
        played = play_out(episodes, seats, explorations, float(self.lengths.sum()), self._rng)
        rows = _rows(played, episodes.returns, seats, _TRACE ** min(brevity.min(), 1))
        for team in self._states:
            if own := [rows[player] for player in team.members if player in rows]:
                temperature = pace.temperature * min(brevity[list(team.members)].mean(), 1)
                self._fit(team, own, np.array([pace.learning_rate, temperature], np.float32))
        decisions = [len(rows[i].actions) if i in rows else 0 for i in range(len(seats))]
        lengths = np.maximum(np.array(decisions) / len(episodes.returns), 1.0)
        self.lengths = 0.9 * self.lengths + 0.1 * lengths

    def imitate(self, played: Sequence[Decisions], pace: Pace) -> None:
        """Move one player's policy toward the actions that it took in these turns."""
        [team] = (team for team in self._states if played[0].player in team.members)
        member, state = team.members.index(played[0].player), self._states[team]
        shown = [(turn.choice.inputs, turn.legal, turn.choice.actions) for turn in played]
        for inputs, legal, actions in self._batches(shown, _REHEARSALS):
            state = _imitate(team, member, state, inputs, legal, actions, pace.learning_rate)
        self._states[team] = state

    def _batches(self, parts: Sequence[Sequence[Array]], count: int = 0) -> Iterator[list[Array]]:
        """Batches of the parts' rows in a random order: `count`, or else about one pass."""
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = self._rng.permutation(len(columns[0]))
        for picked in np.resize(order, (count or max(round(len(order) / _BATCH), 1), _BATCH)):
            yield [column.take(picked, axis=0) for column in columns]

    def _fit(self, team: Team, parts: Sequence[_Batch], numbers: Array) -> None:
        state = self._states[team]
        for batch in self._batches(parts):
            state, error = _update(team, state, _Batch(*batch), numbers)
        descent.check_loss(error)
        self._states[team] = state


def _rows(
    played: Sequence[Decisions], payoffs: Floats, seats: Sequence[Seat], trace: float
) -> dict[int, _Batch]:
    """Each player's decisions with their targets, worked out from the ends of the episodes."""
    base, unit = np.array([(seat.units.base, seat.units.unit) for seat in seats]).T
    totals = ((payoffs - base) / unit).astype(np.float32)  # each episode's, as expected so far
    turns: dict[int, list[Decisions]] = {}
    for turn in played:
        turns.setdefault(turn.player, []).append(turn)
    contexts = {i: np.concatenate([turn.contexts for turn in own]) for i, own in turns.items()}
    values = {player: seats[player].values(own) for player, own in contexts.items()}
    targets = {player: np.empty(own.shape[:2], np.float32) for player, own in values.items()}
    residuals = {player: np.empty(len(own), np.float32) for player, own in values.items()}
    ends = {player: len(own) for player, own in values.items()}
    for player, episodes, _, choice, _, _, earned in reversed(played):
        rows = slice(ends[player] - len(episodes), ends[player])
        ends[player], past = rows.start, earned / unit
        if seats[player].model.spaces.continuous:
            expected = taken = values[player][rows, :, 0]
        else:
            expected = np.einsum("rpa,ra->rp", values[player][rows], choice.policy)
            taken = values[player][rows][np.arange(len(episodes)), :, choice.actions]
        targets[player][rows] = totals[episodes] - past
        errors = targets[player][rows] - taken
        residuals[player][rows] = errors[:, player]
        totals[episodes] = past + expected + trace * np.minimum(choice.ratios, 1)[:, None] * errors
    return {
        player: _Batch(
            np.full(len(contexts[player]), seats[player].team.members.index(player), np.int32),
            np.concatenate([turn.choice.inputs for turn in own]),
            contexts[player] if seats[player].team.critic else contexts[player][:, :0],
            np.concatenate([turn.legal for turn in own]),
            np.concatenate([turn.choice.actions for turn in own]),
            np.concatenate([turn.choice.behaviour for turn in own]),
            values[player][:, player],
            targets[player],
            residuals[player],
            np.concatenate([turn.weights for turn in own]),
        )
        for player, own in turns.items()
    }


@partial(jax.jit, static_argnames="team")
def _update(
    team: Team, state: descent.Descent, batch: _Batch, numbers: jax.Array
) -> tuple[descent.Descent, jax.Array]:
    learning_rate, temperature = numbers

    def own(outputs: jax.Array) -> jax.Array:
        """Each row's block of outputs."""
        blocks = outputs.reshape(len(outputs), len(team.members), -1)
        return descent.pick(blocks.swapaxes(1, 2), batch.member[:, None])

    def loss(weights: TeamWeights) -> tuple[jax.Array, jax.Array]:
        features = team.actor.features(weights.actor, batch.inputs)
        outputs = own(weights.actor.output(features))
        if team.critic is not None:
            features = team.critic.features(weights.critic, batch.contexts)
        values = action_values(own(weights.critic.output(features)), team.players)
        if team.actor.spaces.continuous:
            gains = _gaussian_gains(outputs, weights.log_std[batch.member], batch, temperature)
            taken = values[..., 0]
        else:
            gains = _logit_gains(outputs, batch, temperature)
            taken = descent.pick(values, batch.actions[:, None])
        error = jnp.mean((taken - batch.targets) ** 2)
        return error - jnp.mean(batch.weights * gains), error

    gradients, error = jax.grad(loss, has_aux=True)(state.parameters)
    return _step(state, gradients, learning_rate), error


@partial(jax.jit, static_argnames=("team", "member"))
def _imitate(
    team: Team,
    member: int,
    state: descent.Descent,
    inputs: Array,
    legal: Array,
    actions: Array,
    learning_rate: float,
) -> descent.Descent:
    def loss(weights: TeamWeights) -> jax.Array:
        logits = jnp.split(team.actor.apply(weights.actor, inputs), len(team.members), 1)[member]
        return -descent.pick(jax.nn.log_softmax(jnp.where(legal, logits, _ILLEGAL)), actions).mean()

    return _step(state, jax.grad(loss)(state.parameters), learning_rate)


def _step(
    state: descent.Descent, gradients: TeamWeights, learning_rate: jax.Array | float
) -> descent.Descent:
    steps, moments = _RMS.update(gradients, state.moments)
    moved = jax.tree.map(lambda old, step: old - learning_rate * step, state.parameters, steps)
    return descent.Descent(moved, moments)


def _logit_gains(logits: jax.Array, batch: _Batch, temperature: jax.Array) -> jax.Array:
    """A number whose gradient raises each logit by its action's regularised advantage."""
    log_probs = jax.nn.log_softmax(jnp.where(batch.legal, logits, _ILLEGAL))
    log_probs = jax.lax.stop_gradient(jnp.where(batch.legal, log_probs, 0))
    push = _PUSH * jnp.maximum(math.log(_LEAST_PROBABILITY) - log_probs, 0)
    weighted = batch.behaviour * (batch.action_values - temperature * log_probs + push)
    weighted += (batch.actions[:, None] == jnp.arange(logits.shape[1])) * batch.residuals[:, None]
    advantages = weighted - batch.behaviour * weighted.sum(axis=1, keepdims=True)
    return jnp.sum(advantages * logits, axis=1)


def _gaussian_gains(
    means: jax.Array, log_std: jax.Array, batch: _Batch, temperature: jax.Array
) -> jax.Array:
    """PPO's objective. `behaviour` holds the log-densities of the actions when they were taken."""
    ratios = jnp.exp(jnp.minimum(log_density(means, log_std, batch.actions) - batch.behaviour, 5.0))
    clipped = jnp.clip(ratios, 1 - _CLIP, 1 + _CLIP)
    entropy = jnp.minimum(log_std, 0).sum(
        axis=1
    )  # actions are clipped, so a wider spread gains nothing
    return jnp.minimum(ratios * batch.residuals, clipped * batch.residuals) + temperature * entropy
