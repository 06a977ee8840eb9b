"""The training of one DQN response.

Unless the config is plain, DQN gains these, which let it learn from few episodes: a state value
shared by all actions (Wang et al., 2016), multi-step targets (Peng and Williams, 1996), softmax
exploration, a falling learning rate, and a target network that is a moving average.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Arrays, Floats, Ints, prefixed, within
from sparring.core.policy import Float32Array
from sparring.learning.config import DQNConfig
from sparring.learning.experience import Transitions
from sparring.learning.model import Model
from sparring.learning.net import Net
from sparring.learning.networks.layers import Dense
from sparring.learning.policy import NetworkPolicy
from sparring.learning.response import MOMENTUM, ActorWeights, ResponseLearner, TrainingStage, Units
from sparring.learning.returns import q_lambda_targets
from sparring.learning.scaling import Scaling, check_loss
from sparring.learning.sparse import SparseRows

_STEPS_AN_UPDATE = 10  # times the root of an episode's length, as its steps say much the same
_FEWEST_UPDATES = 400  # in a response, unless that is more than one in `_FEWEST_STEPS`
_FEWEST_STEPS = 4
_WARM_RATE = 0.5  # a warm start learns more gently, to keep what it knows
_WARM_UPDATES = 0.4
_LATENESS = 0.8  # updates are worth more when there is more to replay
_WINDOW = 16  # consecutive steps replayed together
_ONE_STEP_LENGTH = 6  # episodes up to this long need no multi-step targets
_TEMPERATURES = (0.3, 0.08)  # first and last, in standard deviations of the return
_SHORT_EPISODE = 3  # in longer episodes each step matters less, so the temperature is lower
_RETAINED = 0.6  # the share of the target network that a copy leaves in place

_REPLAY_BYTES = 256_000_000
_SPARSE = ("inputs", "policy", "actions")
_ROOM = 1.5  # a queue that fills up is copied to this many times its size


class DQNLearner(ResponseLearner):
    """Updates run in blocks, with the target network fixed during each. It is the response.

    Unless the config is plain, a net's last output is the state's value, which all actions share.
    """

    def __init__(
        self,
        config: DQNConfig,
        model: Model,
        stage: TrainingStage,
        start: NetworkPolicy | None = None,
    ) -> None:
        self._config, self._replay = config, Replay(config.replay)
        self._steps, self._owed = 0.0, 0.0
        self._length = 1.0  # the decisions of an episode, in the latest batch
        super().__init__(model, stage, start, np.random.default_rng(stage.request.seed))

    def _actor(self, done: float) -> ActorWeights:
        config = self._config
        fallen = min(self._steps / config.epsilon_steps, 1) if config.epsilon_steps else done
        epsilon = float(np.interp(fallen, (0, 1), (config.epsilon_start, config.epsilon_end)))
        temperature = float(np.interp(done, (0, 1), _TEMPERATURES))
        temperature *= min(_SHORT_EPISODE / self._length, 1.0)
        arrays, no_spread = self._nets["target"].to_arrays(), np.zeros(0, np.float32)
        return arrays, no_spread, epsilon, 1e-9 if config.plain else temperature

    def policy(self) -> NetworkPolicy:
        target, actions = self._nets["target"], self.model.spaces.actions
        parameters = target.parameters()
        parts = (p[..., :actions] + p[..., actions:].sum(-1, keepdims=True) for p in parameters[1])
        parameters = parameters._replace(output=Dense(*parts))
        return NetworkPolicy.trained(self.model, parameters, "greedy", target.scaling)

    def to_arrays(self) -> Arrays:
        counts = {"counts": np.array([self._steps, self._owed, self._length])}
        return super().to_arrays() | prefixed("replay", self._replay.to_arrays()) | counts

    def restore(self, arrays: Arrays) -> None:
        super().restore(arrays)
        self._steps, self._owed, self._length = arrays["counts"].tolist()
        self._replay = Replay(self._config.replay)
        self._replay.restore(within("replay", arrays))

    def _new_nets(self, scaling: Scaling) -> dict[str, Net]:
        parameters, scaling = self._first_parameters(scaling)
        if not self._config.plain:
            weights, biases = parameters.output
            wider = Dense(np.pad(weights, ((0, 0), (0, 1))), np.pad(biases, (0, 1)))
            parameters = parameters._replace(output=wider)
        names = ("online", "target")
        return {name: Net.of(self.model, parameters, scaling, MOMENTUM) for name in names}

    def _begin(self, played: Transitions) -> None:
        if self._config.plain:
            self._units = Units(1.0 if self._config.discount is None else self._config.discount)
        else:
            self._units = Units.of(played, self._config.discount, self.model)
            self._nets = self._new_nets(Scaling.of(played.inputs, self.model.inputs.observation))

    def _fit(
        self, played: Transitions, done: float, share: float, rng: np.random.Generator
    ) -> Mapping[str, float]:
        decisions, self._length = int(played.decided.sum()), played.length
        self._steps += decisions
        self._replay.add(played)
        self._owed += self._updates(decisions, done, share)
        blocks = [self._config.target_every] * int(self._owed // self._config.target_every)
        if math.isclose(done + share, 1) and (rest := round(self._owed - sum(blocks))):
            blocks.append(rest)
        self._owed -= sum(blocks)
        losses = [self._fit_block(updates, done, rng) for updates in blocks]
        return {"value_loss": losses[-1]} if losses else {}

    def _updates(self, steps: int, done: float, share: float) -> float:
        """How many updates a batch earns."""
        if self._config.learn_every is not None:
            return steps / self._config.learn_every
        fewest = min(_FEWEST_UPDATES * share, steps / _FEWEST_STEPS)
        evenly = max(steps / (_STEPS_AN_UPDATE * math.sqrt(self._length)), fewest)
        evenly *= 1 if self._start is None else _WARM_UPDATES
        return evenly * (1 + _LATENESS * (2 * done + share - 1))

    def _fit_block(self, updates: int, done: float, rng: np.random.Generator) -> float:
        """Some updates on replayed windows, and then the copy to the target network."""
        config, count = self._config, updates * self._config.batch_size
        rate, width, retained = config.learning_rate, 1, 0.0
        if not config.plain:
            rate *= (0.6 + 0.4 * math.cos(math.pi * done)) * (_WARM_RATE if self._start else 1)
            width, retained = _WINDOW, _RETAINED * min(2 * done, 1.0)
        windows = self._replay.windows(math.ceil(count / width), width + 1, rng)
        rows, targets = windows[:, :-1].ravel(), self._targets(windows).astype(np.float32).ravel()
        for picked in rng.permutation(count).reshape(updates, -1):
            loss = self._update(rows[picked], targets[picked], rate)
        check_loss(loss)
        for name, old in self._nets["target"].weights.items():
            old += (1 - retained) * (self._nets["online"].weights[name] - old)
        return loss

    def _targets(self, windows: Ints) -> Floats:
        kept, target, later = self._replay.transitions, self._nets["target"], windows[:, 1:].ravel()
        features, legal = target.features(kept.inputs.take(later)), kept.policy.take(later)
        values = np.maximum.reduceat(target.outputs(features, legal), legal.starts[:-1])
        trace = 0.0
        if not self._config.plain:
            state = SparseRows.grid(np.full((len(later), 1), self.model.spaces.actions))
            values += target.outputs(features, state)
            trace = max(1 - _ONE_STEP_LENGTH / self._length, 0.0)
        best = np.pad(values.reshape(len(windows), -1), ((0, 0), (1, 0)))
        carried = np.where(kept.continues[windows], self._units.discount, 0.0)
        return q_lambda_targets(kept.rewards[windows], best, carried, kept.decided[windows], trace)

    def _update(self, rows: Ints, targets: Float32Array, rate: float) -> float:
        """One step down the mean of (Q − G)²."""
        kept, online = self._replay.transitions, self._nets["online"]
        parts = np.full((len(rows), 1 if self._config.plain else 2), self.model.spaces.actions)
        parts[:, 0] = kept.actions.columns[rows]
        wanted = SparseRows.grid(parts)
        features, pullback = online.differentiate(kept.inputs.take(rows))
        values = online.outputs(features, wanted).reshape(parts.shape).sum(axis=1)
        errors = kept.decided[rows] * (values - targets)
        gradient = wanted.holding((2 / len(rows) * errors).repeat(parts.shape[1]))
        pullback(online.head_back(features, gradient))
        online.adam.step(rate)
        return float(errors @ errors) / len(rows)


class _Queue:
    """An array that grows at its end and shrinks at its start, at a constant cost an entry."""

    def __init__(self, like: NDArray[Any]) -> None:
        self._room, self._first, self._end = like[:0], 0, 0

    @property
    def values(self) -> NDArray[Any]:
        return self._room[self._first : self._end]

    def append(self, new: NDArray[Any]) -> None:
        if self._end + len(new) > len(self._room):
            kept = self.values
            self._room = np.empty(int(_ROOM * (len(kept) + len(new))), kept.dtype)
            self._room[: len(kept)], self._first, self._end = kept, 0, len(kept)
        self._room[self._end : self._end + len(new)] = new
        self._end += len(new)

    def drop(self, count: int) -> None:
        self._first += count


class Replay:
    """The latest transitions in order, so that a row's successor is the next one.

    It keeps `capacity` rows, or without a capacity as many as fit in 256 MB.
    """

    def __init__(self, capacity: int | None) -> None:
        self._capacity = capacity
        self._queues: dict[str, _Queue] = {}

    def add(self, played: Transitions) -> None:
        """Add whole episodes, in place of the oldest rows."""
        arrays = {name: each for name, each in played._asdict().items() if name not in _SPARSE}
        for name in _SPARSE:
            rows: SparseRows = getattr(played, name)
            arrays |= {name: rows.lengths, f"{name} at": rows.columns, f"{name} is": rows.values}
        self.restore(arrays)

    def to_arrays(self) -> Arrays:
        """The rows that are kept."""
        return {name: queue.values.copy() for name, queue in self._queues.items()}

    def restore(self, arrays: Arrays) -> None:
        """Add the rows that `to_arrays` gave."""
        for name, array in arrays.items():
            self._queues.setdefault(name, _Queue(array)).append(array)
        if not arrays:
            return
        queues, count = self._queues, len(self._queues["rewards"].values)
        fitting = count * _REPLAY_BYTES // sum(queue.values.nbytes for queue in queues.values())
        surplus = max(count - (self._capacity or fitting), 0)
        columns: list[Any] = []
        for name in Transitions._fields:
            entries = int(queues[name].values[:surplus].sum()) if name in _SPARSE else 0
            queues[name].drop(surplus)
            columns.append(queues[name].values)
            if name in _SPARSE:
                at, held = queues[f"{name} at"], queues[f"{name} is"]
                at.drop(entries)
                held.drop(entries)
                columns[-1] = SparseRows(np.append(0, columns[-1].cumsum()), at.values, held.values)
        self.transitions = Transitions(*columns)

    def windows(self, count: int, width: int, rng: np.random.Generator) -> Ints:
        """Runs of consecutive rows of `transitions` from random starts: (count, width)."""
        kept = len(self.transitions.rewards)
        windows: Ints = (rng.integers(kept, size=(count, 1)) + np.arange(width)) % kept
        return windows
