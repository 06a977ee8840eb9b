"""PPO's training (Schulman et al., 2017). Continuous actions come from a diagonal Gaussian."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sparring.core.arrays import Arrays, Bools, Floats
from sparring.core.memory import Memory, MemoryPolicy
from sparring.core.policy import Actions, Float32Array, Policy
from sparring.learning import descent
from sparring.learning.config import PPOConfig
from sparring.learning.experience import Experience, sums_ahead
from sparring.learning.model import Model, Parameters
from sparring.learning.networks.layers import Dense
from sparring.learning.networks.protocol import Array
from sparring.learning.policy import Head, NetworkPolicy, softmax
from sparring.learning.scaling import Units

_BLOCK = 32  # updates to one compiled call
_FEWEST_UPDATES = 8  # in a round
FIRST_STD = 0.6  # of continuous actions, which range over [-1, 1]
_WARM_LEAD = 2.0  # to explore again, a warm start's best logit leads the second by about this much
_ILLEGAL = -1e9


class _ActorCritic(NamedTuple):
    actor: Parameters
    critic: Parameters
    log_std: Array  # (actions,), used only where they are continuous


class _Steps(NamedTuple):
    observations: Array
    legal: Array
    actions: Array
    log_probs: Array  # of the actions, when they were taken
    advantages: Array
    returns: Array


class PolicyGradient:
    """Each round of episodes is learned from once, for some epochs, and then dropped.

    `start` is a policy of the same model. The first round only sets the units and softens it.
    """

    def __init__(
        self,
        config: PPOConfig,
        model: Model,
        rng: np.random.Generator,
        start: NetworkPolicy | None = None,
    ) -> None:
        self._config, self._model, self._rng, self._start = config, model, rng, start
        actions = model.spaces.actions
        self._units, self._begun = Units.raw(model.inputs.observation), False
        actor = model.init(actions, rng) if start is None else self._adopt(start)
        log_std = np.full(actions, math.log(FIRST_STD), np.float32)
        self._state = descent.begin(_ActorCritic(actor, model.init(1, rng), log_std))

    def explorer(self) -> Policy:
        """The policy with which to play the next round."""
        if self._model.spaces.continuous:
            return _Gaussian(self.policy(), np.exp(self._parameters.log_std), self._rng)
        return self.policy()

    def policy(self, greedy: bool = False) -> NetworkPolicy:
        """The policy as it stands. With continuous actions it takes the mean."""
        discrete: Head = "greedy" if greedy else "softmax"
        head: Head = "continuous" if self._model.spaces.continuous else discrete
        actor = self._state.parameters.actor
        return NetworkPolicy.trained(self._model, actor, head, self._units.scaling)

    def learn(self, experience: Experience, learning_rate: float, entropy: float) -> None:
        """Learn from a round that `explorer` played. `entropy` is the weight of that bonus."""
        if not self._begun:
            self._begin(experience)
            if self._start is not None:
                return  # the policy that played this round has been changed
        config, steps = self._config, self._steps(self._units.scaled(experience))
        rows, size = np.flatnonzero(experience.decided), config.batch_size
        updates = max(math.ceil(config.epochs * len(rows) / size), _FEWEST_UPDATES)
        passes = math.ceil((updates + _BLOCK) * size / len(rows))
        order = self._rng.permuted(np.tile(rows, (passes, 1)), axis=1).ravel()
        for first in range(0, updates, _BLOCK):
            batches = order[first * size : (first + _BLOCK) * size].reshape(_BLOCK, size)
            self._state, loss = _fit(
                self._model,
                self._state,
                _Steps(*(column.take(batches, axis=0) for column in steps)),
                min(_BLOCK, updates - first),
                np.array([learning_rate, config.clip, entropy], np.float32),
            )
            descent.check_loss(loss)

    def to_arrays(self) -> Arrays:
        """All that has been learned: both networks, Adam's moments, and the units."""
        begun = {"begun": np.array(self._begun)}
        return descent.to_arrays(self._state) | self._units.to_arrays() | begun

    def restore(self, arrays: Arrays) -> None:
        """Go on from what `to_arrays` gave, in a trainer of the same model."""
        self._state = descent.from_arrays(arrays, self._state)
        self._units, self._begun = Units.from_arrays(arrays), bool(arrays["begun"])

    @property
    def _parameters(self) -> _ActorCritic:
        parameters: _ActorCritic = jax.tree.map(np.asarray, self._state.parameters)
        return parameters

    def _begin(self, experience: Experience) -> None:
        self._units, self._begun = Units.of(experience, self._config.discount), True
        if (start := self._start) is not None:  # a fresh policy prefers no action, in any units
            actor = self._adopt(start)
            if not self._model.spaces.continuous:
                actor = _softened(actor, start.outputs(experience.observations), experience.legal)
            self._state = descent.begin(self._state.parameters._replace(actor=actor))

    def _adopt(self, start: NetworkPolicy) -> Parameters:
        actor, scaling = start.for_training(self._units.scaling)
        self._units = self._units._replace(scaling=scaling)
        return actor

    def _steps(self, experience: Experience) -> _Steps:
        """The round's rows, with their generalised advantages (Schulman et al., 2016)."""
        observations, legal, actions, rewards, continues, decided = experience
        parameters, carried = self._parameters, self._units.discount * continues
        values = self._model.outputs(parameters.critic, observations)[:, 0]
        td_errors = decided * (rewards + carried * np.roll(values, -1) - values)
        advantages = sums_ahead(td_errors, self._config.gae * carried)
        standard = (advantages - advantages[decided].mean()) / (advantages[decided].std() + 1e-6)
        outputs = self._model.outputs(parameters.actor, observations)
        if self._model.spaces.continuous:
            log_probs = log_density(outputs, parameters.log_std, actions)
        else:
            probabilities = softmax(outputs, legal)[np.arange(len(actions)), actions]
            log_probs = np.log(np.maximum(probabilities, 1e-30))
        numbers: tuple[Floats, ...] = (log_probs, standard, advantages + values)
        return _Steps(observations, legal, actions, *(each.astype(np.float32) for each in numbers))


@dataclass(frozen=True)
class _Gaussian(MemoryPolicy):
    mean: NetworkPolicy
    std: Float32Array
    rng: np.random.Generator

    @property
    def memory(self) -> Memory | None:
        return self.mean.memory

    def act(self, observations: Float32Array, legal: Bools) -> Actions:
        return self.rng.normal(self.mean.outputs(observations), self.std)


def _softened(actor: Parameters, logits: Float32Array, legal: Bools) -> Parameters:
    """The same order of preference among actions, held less firmly."""
    with np.errstate(invalid="ignore"):
        leads = np.diff(np.sort(np.where(legal, logits, -np.inf), axis=1)[:, -2:], axis=1)
    leads = leads[np.isfinite(leads)]
    factor = _WARM_LEAD / max(float(leads.sum()) / max(len(leads), 1), _WARM_LEAD)
    return actor._replace(output=Dense(*(factor * part for part in actor.output)))


def log_density(means: Array, log_std: Array, actions: Array) -> Array:
    """Up to a constant, in NumPy or in JAX."""
    precision = log_std.__array_namespace__().exp(-log_std)
    return -(0.5 * ((actions - means) * precision) ** 2 + log_std).sum(axis=-1)


@partial(jax.jit, static_argnames="model")
def _fit(
    model: Model, state: descent.Descent, batches: _Steps, updates: jax.Array, numbers: jax.Array
) -> tuple[descent.Descent, jax.Array]:
    learning_rate, clip, entropy_weight = numbers

    def loss(parameters: _ActorCritic, batch: _Steps) -> jax.Array:
        outputs = model.apply(parameters.actor, batch.observations)
        if model.spaces.continuous:
            log_probs = log_density(outputs, parameters.log_std, batch.actions)
            entropy = parameters.log_std.sum()
        else:
            logs = jax.nn.log_softmax(jnp.where(batch.legal, outputs, _ILLEGAL))
            log_probs = descent.pick(logs, batch.actions)
            entropy = -(jnp.exp(logs) * logs).sum(axis=-1)
        ratios = jnp.exp(jnp.minimum(log_probs - batch.log_probs, 5.0))
        clipped = jnp.clip(ratios, 1 - clip, 1 + clip)
        gains = jnp.minimum(ratios * batch.advantages, clipped * batch.advantages)
        errors = model.apply(parameters.critic, batch.observations)[:, 0] - batch.returns
        return jnp.mean(errors**2 - gains - entropy_weight * entropy)

    return descent.descend(loss, state, batches, updates, learning_rate)
