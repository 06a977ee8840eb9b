"""The course of one learned response, whatever the algorithm."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Protocol, cast

import numpy as np

from sparring.core.arrays import Arrays, Ints
from sparring.core.checks import check_count, check_number, check_switch
from sparring.core.errors import InputError
from sparring.core.policy import Policy, Spaces
from sparring.core.protocols import Game, Request, Response
from sparring.core.seeds import derive_seed
from sparring.core.target import Target
from sparring.games.environment import Environment
from sparring.learning.experience import Experience, record
from sparring.learning.network import Head, Network
from sparring.system import activity
from sparring.system.threads import one_thread

ROUNDS = 25
"""Play and learning alternate this often, or more if the game's batches are small."""

_SMALLEST_ROUND = 16
_HISTORY_DECAY = 0.7  # the weight of a target, against that of the one after it


class Trainer(Protocol):
    """One response in training. `done` is the share of its episodes already played."""

    def explorer(self, done: float) -> Policy:
        """The policy with which to play the next round."""

    def learn(self, experience: Experience, done: float, share: float) -> None:
        """Learn from a round, which is `share` of the episodes."""

    def network(self) -> Network:
        """The response as it stands."""


class Learner(ABC):
    """An oracle that alternates rounds of play against the target with rounds of updates."""

    episodes: int
    warm_start: bool
    fine_tune: float

    @abstractmethod
    def design(self, spaces: Spaces) -> tuple[tuple[int, ...], Head]:
        """The hidden layers and the head of a response."""

    @abstractmethod
    def trainer(self, spaces: Spaces, start: Network | None, rng: np.random.Generator) -> Trainer:
        """Begin a response, from `start` if there is one."""

    def __call__(self, request: Request) -> Response:
        """Train a response to the target, and fine-tune it, on exactly `episodes` episodes."""
        self.check(request.game)
        tuning = round(self.fine_tune * self.episodes) if request.earlier_targets else 0
        phases = (
            (range(self.episodes - tuning), [request.target]),
            (
                range(self.episodes - tuning, self.episodes),
                [*request.earlier_targets, request.target],
            ),
        )
        network = self._start(request)
        with one_thread():
            for episodes, targets in phases:
                if episodes:
                    network = self._train(request, episodes, targets, network)
        return Response(network, episodes=self.episodes)

    def _train(
        self, request: Request, episodes: range, targets: Sequence[Target], start: Network | None
    ) -> Network:
        """Play and learn from these of the response's episodes."""
        game, player = cast(Environment, request.game), request.player
        spaces, total = game.spaces[player], len(episodes)
        rng = np.random.default_rng(derive_seed(request.seed, "learner", episodes.start))
        trainer = self.trainer(spaces, start, rng)
        size = min(max(math.ceil(total / ROUNDS), _SMALLEST_ROUND), game.batch)
        for played in episodes[::size]:
            count, done = min(size, episodes.stop - played), (played - episodes.start) / total
            seed = derive_seed(request.seed, "round", played)
            batch = game.against(player, request.population, _opponents(targets, count, rng), seed)
            experience = record(batch, player, trainer.explorer(done), spaces, rng)
            if experience is not None:
                trainer.learn(experience, done, count / total)
            activity.report(f"Training player {player + 1}", played + count, self.episodes)
        return trainer.network()

    def check(self, game: Game) -> None:
        """Refuse a game that is not played in steps, or that gives a network nothing to see."""
        for spaces in spaces_in(game, type(self).__name__.lower()):
            self.design(spaces)

    def save(self, strategy: Network) -> Arrays:
        """A response as plain arrays."""
        return strategy.to_arrays()

    def load(self, arrays: Arrays) -> Network:
        """The response that `save` stored."""
        return Network.from_arrays(arrays)

    def _start(self, request: Request) -> Network | None:
        """The player's latest response that has the shape of the one to be trained."""
        spaces = cast(Environment, request.game).spaces[request.player]
        hidden, head = self.design(spaces)
        wanted = ((spaces.observation, *hidden, spaces.actions), head)
        earlier = reversed(request.population[request.player]) if self.warm_start else ()
        networks = (strategy for strategy in earlier if isinstance(strategy, Network))
        return next((one for one in networks if (one.sizes, one.head) == wanted), None)

    def _check_shared_options(self) -> None:
        check_count("episodes", self.episodes, 1)
        check_number("fine_tune", self.fine_tune, high=1)
        check_switch("warm_start", self.warm_start)


def _opponents(targets: Sequence[Target], count: int, rng: np.random.Generator) -> Ints:
    """A profile for each episode. Later targets weigh more, as in Wright et al. (2019)."""
    weights = _HISTORY_DECAY ** np.arange(len(targets))[::-1]
    draws = zip(targets, rng.multinomial(count, weights / weights.sum()), strict=True)
    return np.concatenate([target.sample(rng, drawn) for target, drawn in draws if drawn])


def spaces_in(game: Game, user: str) -> Sequence[Spaces]:
    """Each player's spaces, in a game that has an arena's `spaces`, `batch` and `against`."""
    if not hasattr(game, "against"):
        raise InputError(
            f"{user} needs a game that is played in steps, such as an OpenSpiel game or a "
            "PettingZoo environment. For a payoff table use --oracle exact."
        )
    return cast(Environment, game).spaces
