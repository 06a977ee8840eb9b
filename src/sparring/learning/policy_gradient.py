"""The training of one PPO response. Continuous actions are drawn from a diagonal Gaussian."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sparring.core.arrays import Bools, Floats
from sparring.core.policy import Actions, Float32Array, Policy, Spaces
from sparring.learning import descent
from sparring.learning.experience import Experience, sums_ahead
from sparring.learning.network import Layers, Network, forward, softmax
from sparring.learning.scaling import Units, fresh_layers

_BLOCK = 32  # updates to one compiled call
_FEWEST_UPDATES = 8  # in a round
_FIRST_SPREAD = 0.6  # of continuous actions, which range over [-1, 1]
_WARM_RATE = 0.4  # a warm start learns more gently, to keep what it knows
_WARM_LEAD = 2.0  # and to explore again, its best logit leads the second by about this much
_ILLEGAL = -1e9


class _Parameters(NamedTuple):
    policy: Layers
    critic: Layers
    log_spread: Any  # (actions,), used only where they are continuous


class _Steps(NamedTuple):
    observations: Any
    legal: Any
    actions: Any
    log_chances: Any  # of the actions, when they were taken
    advantages: Any
    returns: Any


class PolicyGradient:
    """Each round is learned from once, for some epochs, and then dropped."""

    def __init__(
        self, options: Any, spaces: Spaces, start: Network | None, rng: np.random.Generator
    ) -> None:
        self._options, self._spaces, self._rng = options, spaces, rng
        body = (spaces.observation, *options.hidden)
        policy = fresh_layers((*body, spaces.actions), rng) if start is None else start.layers
        log_spread = np.full(spaces.actions, math.log(_FIRST_SPREAD), np.float32)
        self._state = descent.begin(_Parameters(policy, fresh_layers((*body, 1), rng), log_spread))
        self._units = Units.raw(spaces.observation)
        self._warm, self._begun = start is not None, False

    def explorer(self, done: float) -> Policy:
        layers = self.network().layers
        if self._spaces.continuous:
            return _Gaussian(layers, np.exp(self._parameters.log_spread), self._rng)
        return Network(layers, "softmax")

    def learn(self, experience: Experience, done: float, share: float) -> None:
        if not self._begun:
            self._begin(experience)
            if self._warm:
                return  # the policy that played this round has been changed
        options, steps = self._options, self._steps(self._units.scaled(experience))
        rows, size = np.flatnonzero(experience.decided), options.batch_size
        updates = max(math.ceil(options.epochs * len(rows) / size), _FEWEST_UPDATES)
        passes = math.ceil((updates + _BLOCK) * size / len(rows))
        order = self._rng.permuted(np.tile(rows, (passes, 1)), axis=1).ravel()
        rate = options.learning_rate * (1 - done) * (_WARM_RATE if self._warm else 1)
        pace = (rate, options.clip, options.entropy * (1 - done))
        for first in range(0, updates, _BLOCK):
            batches = order[first * size : (first + _BLOCK) * size].reshape(_BLOCK, size)
            self._state, loss = _fit(
                self._state,
                _Steps(*(column.take(batches, axis=0) for column in steps)),
                min(_BLOCK, updates - first),
                np.array(pace, np.float32),
                self._spaces.continuous,
            )
            descent.check_loss(loss)

    def network(self) -> Network:
        layers = self._units.outward(self._state.parameters.policy)
        return Network(layers, self._options.design(self._spaces)[1])

    @property
    def _parameters(self) -> _Parameters:
        parameters: _Parameters = jax.tree.map(np.asarray, self._state.parameters)
        return parameters

    def _begin(self, experience: Experience) -> None:
        self._units, self._begun = Units.of(experience, self._options.discount), True
        if self._warm:  # a fresh policy prefers no action, in any units
            policy = self._state.parameters.policy
            policy = policy if self._spaces.continuous else _softened(policy, experience)
            policy = self._units.inward(policy)
            self._state = descent.begin(self._state.parameters._replace(policy=policy))

    def _steps(self, experience: Experience) -> _Steps:
        """The round's rows, with their generalised advantages (Schulman et al., 2016)."""
        observations, legal, actions, rewards, continues, decided = experience
        parameters, carried = self._parameters, self._units.discount * continues
        values = forward(parameters.critic, observations)[:, 0]
        surprises = decided * (rewards + carried * np.roll(values, -1) - values)
        advantages = sums_ahead(surprises, self._options.gae * carried)
        standard = (advantages - advantages[decided].mean()) / (advantages[decided].std() + 1e-6)
        outputs = forward(parameters.policy, observations)
        if self._spaces.continuous:
            log_chances = _log_density(np, outputs, parameters.log_spread, actions)
        else:
            chances = softmax(outputs, legal)[np.arange(len(actions)), actions]
            log_chances = np.log(np.maximum(chances, 1e-30))
        numbers: tuple[Floats, ...] = (log_chances, standard, advantages + values)
        return _Steps(observations, legal, actions, *(each.astype(np.float32) for each in numbers))


@dataclass(frozen=True)
class _Gaussian:
    layers: Layers
    spread: Float32Array
    rng: np.random.Generator

    def act(self, observations: Float32Array, legal: Bools) -> Actions:
        return self.rng.normal(forward(self.layers, observations), self.spread)


def _softened(policy: Layers, experience: Experience) -> Layers:
    """The same order of preference among actions, held less firmly."""
    logits = np.where(experience.legal, forward(policy, experience.observations), -np.inf)
    leads = np.diff(np.sort(logits, axis=1)[:, -2:], axis=1)
    leads = leads[np.isfinite(leads)]
    factor = _WARM_LEAD / max(float(leads.sum()) / max(len(leads), 1), _WARM_LEAD)
    *body, (weights, biases) = policy
    return (*body, (factor * weights, factor * biases))


def _log_density(xp: Any, means: Any, log_spread: Any, actions: Any) -> Any:
    """Up to a constant. `xp` is NumPy, or JAX's version of it."""
    return -(0.5 * ((actions - means) * xp.exp(-log_spread)) ** 2 + log_spread).sum(axis=-1)


@partial(jax.jit, static_argnames="continuous")
def _fit(
    state: descent.Descent, batches: _Steps, updates: jax.Array, pace: jax.Array, continuous: bool
) -> tuple[descent.Descent, jax.Array]:
    rate, clip, entropy_weight = pace

    def loss(parameters: _Parameters, batch: _Steps) -> jax.Array:
        outputs = descent.outputs(parameters.policy, batch.observations)
        if continuous:
            log_chances = _log_density(jnp, outputs, parameters.log_spread, batch.actions)
            entropy = parameters.log_spread.sum()
        else:
            logs = jax.nn.log_softmax(jnp.where(batch.legal, outputs, _ILLEGAL))
            log_chances = descent.pick(logs, batch.actions)
            entropy = -(jnp.exp(logs) * logs).sum(axis=-1)
        ratios = jnp.exp(jnp.minimum(log_chances - batch.log_chances, 5.0))
        clipped = jnp.clip(ratios, 1 - clip, 1 + clip)
        gains = jnp.minimum(ratios * batch.advantages, clipped * batch.advantages)
        errors = descent.outputs(parameters.critic, batch.observations)[:, 0] - batch.returns
        return jnp.mean(errors**2 - gains - entropy_weight * entropy)

    return descent.descend(loss, state, batches, updates, rate)
