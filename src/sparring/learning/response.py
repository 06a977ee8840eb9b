"""What the learners of one player's response, PPO and DQN, have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, cast

import numpy as np

from sparring.core.arrays import Arrays, prefixed, within
from sparring.core.budget import Budget
from sparring.core.policy import Float32Array
from sparring.core.protocols import Population, Request
from sparring.core.seeds import derive_seed
from sparring.core.target import Target
from sparring.games.environment import Stepped
from sparring.learning.config import PPOConfig
from sparring.learning.experience import NetActor, Recorder, Transitions
from sparring.learning.model import Model, Parameters
from sparring.learning.net import Net
from sparring.learning.policy import NetworkPolicy
from sparring.learning.returns import sums_ahead
from sparring.learning.scaling import Scaling, value_units
from sparring.learning.sparse import joined_columns, taken_columns
from sparring.learning.trainer import Trainer, overall

MOMENTUM = 0.9

_DISCOUNT_IF_CUT_SHORT = 0.95
_SMALLEST_BATCH = 16  # episodes
_HISTORY_DECAY = 0.7  # the weight of a target, against that of the one after it

ActorWeights: TypeAlias = tuple[Arrays, Float32Array, float, float]
"""A net's arrays, and the `log_std`, `exploration` and `temperature` of its `NetActor`."""


class TrainingStage(NamedTuple):
    """To spend a budget against a request's target, and against any `earlier` targets."""

    request: Request
    budget: Budget
    earlier: Sequence[Target] = ()
    span: tuple[float, float] = (0.0, 1.0)
    """The shares of the learner's whole training that are done before the stage and after it."""


class ResponseLearner(ABC):
    """A `Learner` of one response, from `start` if there is one. The first batch sets the units.

    In the abstract methods, `done` and `share` are shares of the whole training.
    """

    batches = PPOConfig.batches

    def __init__(
        self,
        model: Model,
        stage: TrainingStage,
        start: NetworkPolicy | None,
        rng: np.random.Generator,
    ) -> None:
        self.model, self._stage, self._start = model, stage, start
        self._seed, self._units, self._batches = int(rng.integers(2**63)), Units(), 0
        self._nets = self._new_nets(Scaling.none(model.inputs.observation))
        request, targets = stage.request, (*stage.earlier, stage.request.target)
        game = cast(Stepped, request.game)
        seats = request.seats or (request.player,)
        self.collector = ResponseCollector(game, seats, request.population, targets, model)

    def train(self) -> None:
        """Spend the stage's budget, on the workers and with the checkpoints of its request."""
        request = self._stage.request
        doing = f"Training player {request.player + 1}"
        Trainer(self, self._stage.budget, request.seed, doing=doing).run(request.job)

    def batch(self, length: float) -> int:
        budget, shards = self._stage.budget, self._stage.request.job.shards
        episodes = budget.total / (1 if budget.in_episodes else length)
        usual = max(math.ceil(episodes / self.batches), _SMALLEST_BATCH)
        each = math.ceil(min(usual, self.collector.game.batch) / shards)
        return shards * each  # so that all end together

    def weights(self, done: float) -> ActorWeights:
        return self._actor(overall(self._stage.span, done))

    def learn(
        self, shards: Sequence[Transitions | None], done: float, share: float
    ) -> Mapping[str, float]:
        if not (parts := [shard for shard in shards if shard is not None]):
            return {}
        played = Transitions(*joined_columns(parts))
        if not self._batches:
            self._begin(played)
        self._batches += 1
        rng = np.random.default_rng([self._seed, self._batches])
        before, after = (overall(self._stage.span, each) for each in (done, done + share))
        return self._fit(self._units.scaled(played), before, after - before, rng)

    def strategies(self) -> list[NetworkPolicy]:
        return [self.policy()]

    @abstractmethod
    def policy(self) -> NetworkPolicy:
        """The response as it stands."""

    @abstractmethod
    def _actor(self, done: float) -> ActorWeights:
        """How the next batch is played."""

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

    def to_arrays(self) -> Arrays:
        arrays = {"units": np.array(self._units), "batches": np.array(self._batches)}
        for name, net in self._nets.items():
            arrays |= prefixed(name, net.to_arrays())
            arrays |= prefixed(f"{name} adam", net.adam.to_arrays())
        return arrays

    def restore(self, arrays: Arrays) -> None:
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


@dataclass(frozen=True, eq=False)
class ResponseCollector:
    """Plays a shard in one of `seats`. Later targets weigh more, as in Wright et al. (2019)."""

    game: Stepped
    seats: Sequence[int]
    population: Population
    targets: Sequence[Target]
    model: Model

    def __call__(self, weights: ActorWeights, count: int, seed: int) -> Transitions | None:
        rng = np.random.default_rng(derive_seed(seed, "actor"))
        shares = _HISTORY_DECAY ** np.arange(len(self.targets))[::-1]
        draws = zip(self.targets, rng.multinomial(count, shares / shares.sum()), strict=True)
        profiles = np.concatenate([target.sample(rng, drawn) for target, drawn in draws if drawn])
        player = self.seats[derive_seed(seed, "seat") % len(self.seats)]
        episodes = self.game.against(player, self.population, profiles, seed)
        arrays, log_std, exploration, temperature = weights
        net = Net.from_arrays(self.model, arrays, momentum=None)
        actor = NetActor(net, log_std, 0, exploration, temperature)
        return Recorder(episodes, {player: actor}, rng).transitions(player)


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
