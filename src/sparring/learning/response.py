"""What the algorithms that train one player's response have in common."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Arrays, prefixed, within
from sparring.learning.actors import NetActor
from sparring.learning.config import PPOConfig
from sparring.learning.experience import Transitions
from sparring.learning.model import Model, Parameters
from sparring.learning.net import Net
from sparring.learning.policy import NetworkPolicy
from sparring.learning.returns import sums_ahead
from sparring.learning.scaling import Scaling, value_units
from sparring.learning.sparse import taken_columns

MOMENTUM = 0.9

_DISCOUNT_IF_CUT_SHORT = 0.95


class Units(NamedTuple):
    """A learner sees discounted values as `(value - base) / unit`.

    If it `bootstraps`, it values the last observation of an episode that was cut short as if play
    went on. That spares it the noise of an end that it cannot see coming.
    """

    discount: float = 1.0
    base: float = 0.0
    unit: float = 1.0
    bootstraps: bool = True

    @classmethod
    def of(cls, played: Transitions, discount: float | None, model: Model) -> "Units":
        """Units in which the returns of these episodes are standard."""
        if discount is None:
            # An episode that is cut short stands for an endless one, whose sum needs a discount.
            endless = max(_DISCOUNT_IF_CUT_SHORT, 1 - 1 / played.length)
            discount = 1.0 if played.decided.all() else endless
        returns = sums_ahead(played.rewards, np.where(played.continues, float(discount), 0.0))
        bootstraps = not _end_shows(played, model)
        return cls(float(discount), *value_units(returns[played.decided]), bootstraps)

    def scaled(self, played: Transitions) -> Transitions:
        """The episodes with rewards whose discounted sums are values in these units."""
        if not (self.bootstraps or played.decided.all()):
            played = played._replace(continues=played.continues & np.roll(played.decided, -1))
            played = Transitions(*taken_columns(played, np.flatnonzero(played.decided)))
        carried = self.discount * played.continues * self.base
        return played._replace(rewards=(played.rewards + carried - self.base) / self.unit)


def _end_shows(played: Transitions, model: Model) -> bool:
    """Whether last observations are unlike those at which anything was decided.

    A critic is then never trained on their like, and its guess would pass for a reward. With memory
    that is always so.
    """
    if model.remembers or played.decided.all():
        return model.remembers
    known, last = (played.inputs.take(np.flatnonzero(played.decided == k)) for k in (True, False))
    low, high = np.zeros((2, model.inputs.observation), np.float32)
    np.minimum.at(low, known.columns, known.values)
    np.maximum.at(high, known.columns, known.values)
    novel = (last.values < low[last.columns]) | (last.values > high[last.columns])
    return len(np.unique(np.arange(last.size).repeat(last.lengths)[novel])) > last.size / 2


class Algorithm(ABC):
    """One response in training, from `start` if there is one. The first batch sets the units.

    `done` is the share of the whole training that is spent.
    """

    batches = PPOConfig.batches

    def __init__(self, model: Model, rng: np.random.Generator, start: NetworkPolicy | None) -> None:
        self.model, self._start, self._seed = model, start, int(rng.integers(2**63))
        self._units, self._batches = Units(), 0
        self._nets = self._new_nets(Scaling.none(model.inputs.observation))

    @abstractmethod
    def weights(self, done: float) -> Arrays:
        """What `actor_of` needs to play the next batch."""

    @abstractmethod
    def policy(self) -> NetworkPolicy:
        """The response as it stands."""

    @abstractmethod
    def _new_nets(self, scaling: Scaling) -> dict[str, Net]:
        """The nets before any update."""

    @abstractmethod
    def _begin(self, played: Transitions) -> None:
        """Set the units from the first batch."""

    @abstractmethod
    def _fit(
        self, played: Transitions, done: float, share: float, rng: np.random.Generator
    ) -> Mapping[str, float]:
        """Learn from a batch in the learner's units."""

    def learn(self, played: Transitions, done: float, share: float) -> Mapping[str, float]:
        """Learn from a batch, which took `share` of the training. Returns diagnostics."""
        if not self._batches:
            self._begin(played)
        self._batches += 1
        rng = np.random.default_rng([self._seed, self._batches])
        return self._fit(self._units.scaled(played), done, share, rng)

    def to_arrays(self) -> Arrays:
        """All that has been learned."""
        arrays = {"units": np.array(self._units), "batches": np.array(self._batches)}
        for name, net in self._nets.items():
            arrays |= prefixed(name, net.to_arrays())
            arrays |= prefixed(f"{name} adam", net.adam.to_arrays())
        return arrays

    def restore(self, arrays: Arrays) -> None:
        """Go on from what `to_arrays` gave."""
        self._units, self._batches = Units(*arrays["units"].tolist()), int(arrays["batches"])
        for name in self._nets:
            self._nets[name] = Net.from_arrays(self.model, within(name, arrays), MOMENTUM)
            self._nets[name].adam.restore(within(f"{name} adam", arrays))

    def _first_parameters(self, scaling: Scaling) -> tuple[Parameters, Scaling]:
        """The start, on inputs that are scaled so if its network allows that, or a new network."""
        if self._start is not None:
            return self._start.for_training(scaling)
        rng = np.random.default_rng(self._seed)
        return self.model.init(self.model.spaces.actions, rng), scaling


def actor_of(model: Model, weights: Arrays) -> NetActor:
    """The actor that an `Algorithm`'s weights stand for."""
    exploration, temperature = weights["exploration"].tolist()
    net = Net.from_arrays(model, within("net", weights), momentum=None)
    return NetActor(net, weights["log_std"], 0, exploration, temperature)


def actor_weights(
    net: Net, log_std: Sequence[float] | np.ndarray = (), epsilon: float = 0, temperature: float = 1
) -> Arrays:
    """The inverse of `actor_of`."""
    exploring = np.array([epsilon, temperature], float)
    settings = {"exploration": exploring, "log_std": np.array(log_std, np.float32)}
    return prefixed("net", net.to_arrays()) | settings
