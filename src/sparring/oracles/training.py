"""One player's response in training: an algorithm, and the opponents that it plays."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.budget import Budget
from sparring.core.protocols import Population, Request, Strategy
from sparring.core.seeds import derive_seed
from sparring.core.target import Target
from sparring.games.environment import Stepped
from sparring.learning.experience import Collector, Transitions
from sparring.learning.model import Model
from sparring.learning.response import Algorithm, actor_of
from sparring.learning.sparse import joined_columns
from sparring.learning.trainer import Trainer

_SMALLEST_BATCH = 16  # episodes
_HISTORY_DECAY = 0.7  # the weight of a target, against that of the one after it


def train_response(
    algorithm: Algorithm,
    request: Request,
    budget: Budget,
    earlier: Sequence[Target] = (),
    span: tuple[float, float] = (0.0, 1.0),
) -> None:
    """Spend the budget against the request's target, and against any `earlier` targets.

    `span` holds the shares of the algorithm's whole training that are done before and after.
    """
    game, targets = cast(Stepped, request.game), (*earlier, request.target)
    against = _Against(game, request.player, request.population, targets, algorithm.model)
    shards = request.job.shards
    learner, doing = (
        _Responder(algorithm, against, budget, span, shards),
        f"Training player {request.player + 1}",
    )
    Trainer(learner, budget, request.seed, doing=doing).run(request.job)


@dataclass(frozen=True, eq=False)
class _Against:
    """Plays a shard. Later targets weigh more, as in Wright et al. (2019)."""

    game: Stepped
    player: int
    population: Population
    targets: Sequence[Target]
    model: Model

    def __call__(self, weights: Arrays, count: int, seed: int) -> Transitions | None:
        rng = np.random.default_rng(derive_seed(seed, "actor"))
        shares = _HISTORY_DECAY ** np.arange(len(self.targets))[::-1]
        draws = zip(self.targets, rng.multinomial(count, shares / shares.sum()), strict=True)
        profiles = np.concatenate([target.sample(rng, drawn) for target, drawn in draws if drawn])
        episodes = self.game.against(self.player, self.population, profiles, seed)
        actors = {self.player: actor_of(self.model, weights)}
        return Collector(episodes, actors, rng).transitions(self.player)


@dataclass(frozen=True, eq=False)
class _Responder:
    """An algorithm as a `Learner`."""

    algorithm: Algorithm
    collector: _Against
    budget: Budget
    span: tuple[float, float]
    shards: int

    def batch(self, length: float) -> int:
        episodes = self.budget.total / (1 if self.budget.in_episodes else length)
        usual = max(math.ceil(episodes / self.algorithm.batches), _SMALLEST_BATCH)
        game, shards = self.collector.game, self.shards
        return shards * math.ceil(min(usual, game.batch) / shards)  # so that all end together

    def weights(self, done: float) -> Arrays:
        return self.algorithm.weights(self._overall(done))

    def learn(
        self, shards: Sequence[Transitions | None], done: float, share: float
    ) -> Mapping[str, float]:
        if not (played := [shard for shard in shards if shard is not None]):
            return {}
        before, after = self._overall(done), self._overall(done + share)
        return self.algorithm.learn(Transitions(*joined_columns(played)), before, after - before)

    def strategies(self) -> Sequence[Strategy]:
        return [self.algorithm.policy()]

    def to_arrays(self) -> Arrays:
        return self.algorithm.to_arrays()

    def restore(self, arrays: Arrays) -> None:
        self.algorithm.restore(arrays)

    def _overall(self, done: float) -> float:
        return self.span[0] + done * (self.span[1] - self.span[0])
