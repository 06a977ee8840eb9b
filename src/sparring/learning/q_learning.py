"""The training of one DQN response.

Unless the config is plain, DQN gains these, which let it learn from few episodes: a state value
shared by all actions (Wang et al., 2016), multi-step targets (Peng and Williams, 1996), softmax
exploration, a falling learning rate, and a target network that is a moving average.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sparring.core.arrays import Bools
from sparring.core.memory import Memory, MemoryPolicy
from sparring.core.policy import Actions, Float32Array, Policy
from sparring.learning import descent
from sparring.learning.config import DQNConfig
from sparring.learning.experience import Experience
from sparring.learning.model import Model, Parameters
from sparring.learning.networks.layers import Dense
from sparring.learning.networks.protocol import Array
from sparring.learning.policy import NetworkPolicy, softmax
from sparring.learning.replay import Replay
from sparring.learning.scaling import Units

_STEPS_AN_UPDATE = 10  # times the root of an episode's length, as its steps say much the same
_FEWEST_UPDATES = 400  # in a response, unless that is more than one in `_FEWEST_STEPS`
_FEWEST_STEPS = 4
_WARM_RATE = 0.5  # a warm start learns more gently, to keep what it knows
_WARM_UPDATES = 0.4
_LATENESS = 0.8  # updates are worth more when there is more to replay
_WINDOW = 16  # consecutive steps replayed together
_ONE_STEP_LENGTH = 6  # episodes up to this long need no multi-step targets
_TEMPERATURES = (0.3, 0.08)  # first and last, in standard deviations of the return
_FULL_HEAT_LENGTH = 3  # in longer episodes each step matters less, so the temperature is lower
_RETAINED = 0.6  # the share of the target network that a copy leaves in place


class _Pace(NamedTuple):
    """The numbers that change during a response."""

    rate: float
    discount: float
    trace: float
    retained: float


class QLearning:
    """Updates run in blocks, with the target network fixed during each. It is the response."""

    _target: Parameters
    _state: descent.Descent

    def __init__(
        self,
        config: DQNConfig,
        model: Model,
        rng: np.random.Generator,
        start: NetworkPolicy | None = None,
    ) -> None:
        self._config, self._model, self._rng, self._start = config, model, rng, start
        self._warm = start is not None
        self._units = Units.raw(model.inputs.observation, config.discount)
        if start is None:
            self._target = self._widened(model.init(model.spaces.actions, rng))
        else:
            self._adopt(start)
        self._replay = Replay(config.replay)
        self._steps, self._owed = 0, 0.0
        self._length = 1.0  # the steps an episode, in the latest round

    def explorer(self, done: float) -> Policy:
        config = self._config
        fallen = min(self._steps / config.epsilon_steps, 1) if config.epsilon_steps else done
        epsilon = float(np.interp(fallen, (0, 1), (config.epsilon_start, config.epsilon_end)))
        heat = float(np.interp(done, (0, 1), _TEMPERATURES))
        heat *= min(_FULL_HEAT_LENGTH / self._length, 1.0)
        return _Explorer(self.policy(), epsilon, 1e-9 if config.plain else heat)

    def learn(self, experience: Experience, done: float, share: float) -> None:
        if not self._steps:
            self._begin(experience)
        self._steps += experience.decisions
        self._length = experience.length
        self._replay.add(self._units.scaled(experience))
        self._owed += self._updates(experience.decisions, done, share)
        pace, block = self._pace(done), self._config.target_every
        while self._owed >= block:
            self._fit(block, pace)
        if math.isclose(done + share, 1) and round(self._owed):
            self._fit(round(self._owed), pace)

    def policy(self) -> NetworkPolicy:
        actions = self._model.spaces.actions
        output = Dense(*(_action_values(np.asarray(p), actions) for p in self._target.output))
        parameters = self._target._replace(output=output)
        return NetworkPolicy.trained(self._model, parameters, "greedy", self._units.scaling)

    def _begin(self, experience: Experience) -> None:
        if not self._config.plain:
            self._units = Units.of(experience, self._config.discount)
        if self._start is not None:
            self._adopt(self._start)
        self._state = descent.begin(self._target)

    def _adopt(self, start: NetworkPolicy) -> None:
        parameters, scaling = start.for_training(self._units.scaling)
        self._target, self._units = self._widened(parameters), self._units._replace(scaling=scaling)

    def _widened(self, parameters: Parameters) -> Parameters:
        """With one more output for the state's value, which `_action_values` adds to the others."""
        if self._config.plain:
            return parameters
        weights, biases = parameters.output
        output = Dense(np.pad(weights, ((0, 0), (0, 1))), np.pad(biases, (0, 1)))
        return parameters._replace(output=output)

    def _updates(self, steps: int, done: float, share: float) -> float:
        """How many updates a round of play earns."""
        if self._config.learn_every is not None:
            return steps / self._config.learn_every
        fewest = min(_FEWEST_UPDATES * share, steps / _FEWEST_STEPS)
        evenly = max(steps / (_STEPS_AN_UPDATE * math.sqrt(self._length)), fewest)
        evenly *= _WARM_UPDATES if self._warm else 1
        return evenly * (1 + _LATENESS * (2 * done + share - 1))

    def _pace(self, done: float) -> _Pace:
        rate, discount = self._config.learning_rate, self._units.discount
        if self._config.plain:
            return _Pace(rate, discount=discount, trace=0.0, retained=0.0)
        return _Pace(
            rate * (0.6 + 0.4 * math.cos(math.pi * done)) * (_WARM_RATE if self._warm else 1),
            discount,
            trace=max(1 - _ONE_STEP_LENGTH / self._length, 0.0),
            retained=_RETAINED * min(2 * done, 1.0),
        )

    def _fit(self, updates: int, pace: _Pace) -> None:
        config = self._config
        rows, width = config.target_every * config.batch_size, 1 if config.plain else _WINDOW
        windows = self._replay.windows(math.ceil(rows / width), width + 1, self._rng)
        batches = self._rng.permutation(rows).astype(np.int32).reshape(config.target_every, -1)
        numbers = np.array(pace, np.float32)
        self._state, self._target, loss = _fit(
            self._model, self._state, self._target, windows, batches, updates, numbers
        )
        descent.check_loss(loss)
        self._owed -= updates


@dataclass(frozen=True)
class _Explorer(MemoryPolicy):
    greedy: NetworkPolicy
    epsilon: float
    temperature: float

    @property
    def memory(self) -> Memory | None:
        return self.greedy.memory

    def act(self, observations: Float32Array, legal: Bools) -> Actions:
        probabilities = softmax(self.greedy.outputs(observations) / self.temperature, legal)
        floor = self.epsilon / np.count_nonzero(legal, axis=1, keepdims=True)
        mixed: Actions = (1 - self.epsilon) * probabilities + floor  # illegal ones are ignored
        return mixed


def _action_values(outputs: Array, actions: int) -> Array:
    return outputs[..., :actions] + outputs[..., actions:].sum(axis=-1, keepdims=True)


@partial(jax.jit, static_argnames="model")
def _fit(
    model: Model,
    state: descent.Descent,
    target: Parameters,
    windows: Experience,
    batches: jax.Array,
    updates: jax.Array,
    numbers: jax.Array,
) -> tuple[descent.Descent, Parameters, jax.Array]:
    """A block of updates, on the steps of `windows` that `batches` index, and then the copy."""
    pace = _Pace(*numbers)

    def values(parameters: Parameters, observations: Array) -> Array:
        outputs = model.apply(parameters, observations.reshape(-1, observations.shape[-1]))
        return _action_values(outputs.reshape(*observations.shape[:-1], -1), model.spaces.actions)

    def loss(parameters: Parameters, batch: list[Array]) -> jax.Array:
        observations, taken, decided, td_targets = batch
        td_errors = descent.pick(values(parameters, observations), taken) - td_targets
        return jnp.mean(decided * td_errors**2)

    td_targets = _td_targets(windows, values(target, windows.observations[1:]), pace)
    columns: list[Array] = [windows.observations, windows.actions, windows.decided, td_targets]
    steps = [column.reshape(-1, *column.shape[2:])[batches] for column in columns]
    state, last_loss = descent.descend(loss, state, steps, updates, pace.rate)
    target = jax.tree.map(
        lambda old, new: pace.retained * old + (1 - pace.retained) * new, target, state.parameters
    )
    return state, target, last_loss


def _td_targets(windows: Experience, next_values: jax.Array, pace: _Pace) -> jax.Array:
    """Q(λ)'s targets for all but the last step of each window. At λ = 0 they are Q-learning's.

    They are not corrected for exploration: over many actions and long episodes, the errors of such
    corrections add up and reward every further decision.
    """
    best = jnp.where(windows.legal[1:], next_values, -jnp.inf).max(axis=-1)

    def back(next_target: jax.Array, step: tuple[Array, ...]) -> tuple[jax.Array, jax.Array]:
        reward, continues, best, decided = step
        td_error = pace.trace * decided * (next_target - best)
        td_target = reward + pace.discount * continues * (best + td_error)
        return td_target, td_target

    steps = (windows.rewards[:-1], windows.continues[:-1], best, windows.decided[1:])
    return jax.lax.scan(back, best[-1], steps, reverse=True)[1]
