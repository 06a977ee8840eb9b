"""The training of one DQN response.

Unless the recipe is plain, DQN gains these, which let it learn from few episodes: a state value
shared by all actions (Wang et al., 2016), multi-step targets (Peng and Williams, 1996), softmax
exploration, a falling learning rate, and a target network that is a moving average.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from sparring.core.arrays import Bools
from sparring.core.policy import Actions, Float32Array, Policy, Spaces
from sparring.learning import descent
from sparring.learning.experience import Experience
from sparring.learning.network import Layers, Network, forward, softmax
from sparring.learning.recipe import Recipe
from sparring.learning.replay import Replay
from sparring.learning.scaling import Units, fresh_layers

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
_MEMORY = 0.6  # the share of the target network that a copy leaves in place


class _Pace(NamedTuple):
    """The numbers that change during a response."""

    rate: float
    discount: float
    trace: float
    memory: float


class QLearning:
    """Updates run in blocks, with the target network fixed during each. It is the response."""

    _target: Layers
    _state: descent.Descent

    def __init__(
        self, recipe: Recipe, spaces: Spaces, start: Network | None, rng: np.random.Generator
    ) -> None:
        self._recipe, self._actions, self._rng = recipe, spaces.actions, rng
        self._warm = start is not None
        sizes = (spaces.observation, *recipe.hidden, spaces.actions)
        layers = fresh_layers(sizes, rng) if start is None else start.layers
        self._target = layers if recipe.plain else _with_state_value(layers)
        self._units = Units.raw(spaces.observation, recipe.discount)
        self._replay = Replay(recipe.replay)
        self._steps, self._owed = 0, 0.0
        self._length = 1.0  # the steps an episode, in the latest round

    def explorer(self, done: float) -> Policy:
        recipe = self._recipe
        fallen = min(self._steps / recipe.epsilon_steps, 1) if recipe.epsilon_steps else done
        epsilon = float(np.interp(fallen, (0, 1), (recipe.epsilon_start, recipe.epsilon_end)))
        heat = float(np.interp(done, (0, 1), _TEMPERATURES))
        heat *= min(_FULL_HEAT_LENGTH / self._length, 1.0)
        return _Explorer(self.network().layers, epsilon, 1e-9 if recipe.plain else heat)

    def learn(self, experience: Experience, done: float, share: float) -> None:
        if not self._steps:
            self._begin(experience)
        self._steps += experience.decisions
        self._length = experience.length
        self._replay.add(self._units.scaled(experience))
        self._owed += self._updates(experience.decisions, done, share)
        pace, block = self._pace(done), self._recipe.target_every
        while self._owed >= block:
            self._fit(block, pace)
        if math.isclose(done + share, 1) and round(self._owed):
            self._fit(round(self._owed), pace)

    def network(self) -> Network:
        *body, last = self._units.outward(self._target)
        weights, biases = (_action_values(part, self._actions) for part in last)
        return Network((*body, (weights, biases)), "greedy")

    def _begin(self, experience: Experience) -> None:
        if not self._recipe.plain:
            self._units = Units.of(experience, self._recipe.discount)
        if self._warm:
            self._target = self._units.inward(self._target)
        self._state = descent.begin(self._target)

    def _updates(self, steps: int, done: float, share: float) -> float:
        """How many updates a round of play earns."""
        if self._recipe.learn_every is not None:
            return steps / self._recipe.learn_every
        fewest = min(_FEWEST_UPDATES * share, steps / _FEWEST_STEPS)
        evenly = max(steps / (_STEPS_AN_UPDATE * math.sqrt(self._length)), fewest)
        evenly *= _WARM_UPDATES if self._warm else 1
        return evenly * (1 + _LATENESS * (2 * done + share - 1))

    def _pace(self, done: float) -> _Pace:
        rate, discount = self._recipe.learning_rate, self._units.discount
        if self._recipe.plain:
            return _Pace(rate, discount=discount, trace=0.0, memory=0.0)
        return _Pace(
            rate * (0.6 + 0.4 * math.cos(math.pi * done)) * (_WARM_RATE if self._warm else 1),
            discount,
            trace=max(1 - _ONE_STEP_LENGTH / self._length, 0.0),
            memory=_MEMORY * min(2 * done, 1.0),
        )

    def _fit(self, updates: int, pace: _Pace) -> None:
        recipe = self._recipe
        rows, width = recipe.target_every * recipe.batch_size, 1 if recipe.plain else _WINDOW
        windows = self._replay.windows(math.ceil(rows / width), width + 1, self._rng)
        batches = self._rng.permutation(rows).astype(np.int32).reshape(recipe.target_every, -1)
        self._state, self._target, loss = _fit(
            self._state, self._target, windows, batches, updates, np.array(pace, np.float32)
        )
        descent.check_loss(loss)
        self._owed -= updates


@dataclass(frozen=True)
class _Explorer:
    layers: Layers
    epsilon: float
    temperature: float

    def act(self, observations: Float32Array, legal: Bools) -> Actions:
        chances = softmax(forward(self.layers, observations) / self.temperature, legal)
        floor = self.epsilon / np.count_nonzero(legal, axis=1, keepdims=True)
        mixed: Actions = (1 - self.epsilon) * chances + floor  # the game ignores illegal actions
        return mixed


def _with_state_value(layers: Layers) -> Layers:
    """One more output, which `_action_values` adds to the others."""
    *body, (weights, biases) = layers
    return (*body, (np.pad(weights, ((0, 0), (0, 1))), np.pad(biases, (0, 1))))


def _action_values(outputs: Any, actions: int) -> Any:
    return outputs[..., :actions] + outputs[..., actions:].sum(axis=-1, keepdims=True)


@jax.jit
def _fit(
    state: descent.Descent,
    target: Layers,
    windows: Any,
    batches: jax.Array,
    updates: jax.Array,
    numbers: jax.Array,
) -> tuple[descent.Descent, Layers, jax.Array]:
    """A block of updates, on the steps of `windows` that `batches` index, and then the copy."""
    pace, actions = _Pace(*numbers), windows.legal.shape[-1]

    def values(layers: Layers, observations: jax.Array) -> Any:
        return _action_values(descent.outputs(layers, observations), actions)

    def loss(layers: Layers, batch: Any) -> jax.Array:
        observations, taken, decided, aims = batch
        errors = descent.pick(values(layers, observations), taken) - aims
        return jnp.mean(decided * errors**2)

    aims = _aims(windows, values(target, windows.observations[1:]), pace)
    columns = (windows.observations, windows.actions, windows.decided, aims)
    steps = [column.reshape(-1, *column.shape[2:])[batches] for column in columns]
    state, last_loss = descent.descend(loss, state, steps, updates, pace.rate)
    target = jax.tree.map(
        lambda old, new: pace.memory * old + (1 - pace.memory) * new, target, state.parameters
    )
    return state, target, last_loss


def _aims(windows: Any, next_values: jax.Array, pace: _Pace) -> jax.Array:
    """Q(λ)'s targets for all but the last step of each window. At λ = 0 they are Q-learning's.

    They are not corrected for exploration: over many actions and long episodes, the errors of such
    corrections add up and reward every further decision.
    """
    best = jnp.where(windows.legal[1:], next_values, -jnp.inf).max(axis=-1)

    def back(next_aim: jax.Array, step: Any) -> tuple[jax.Array, jax.Array]:
        reward, continues, best, decided = step
        surprise = pace.trace * decided * (next_aim - best)
        aim = reward + pace.discount * continues * (best + surprise)
        return aim, aim

    steps = (windows.rewards[:-1], windows.continues[:-1], best, windows.decided[1:])
    return jax.lax.scan(back, best[-1], steps, reverse=True)[1]
