"""The course of one learned response, whatever the algorithm."""

import math
from abc import ABC, abstractmethod
from typing import Protocol, cast

import numpy as np

from sparring.core import activity
from sparring.core.arrays import Arrays, Ints
from sparring.core.checks import check_count, check_number
from sparring.core.errors import InputError
from sparring.core.network import Head, Network
from sparring.core.policy import Policy, Spaces
from sparring.core.protocols import Game, Request, Response
from sparring.core.seeds import derive_seed
from sparring.core.threads import one_thread
from sparring.games.arena import Arena
from sparring.oracles.learning.experience import Experience, record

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
        """Train a response to the target on exactly `episodes` episodes."""
        self.check(request.game)
        with one_thread():
            return Response(self._train(request), episodes=self.episodes)

    def _train(self, request: Request) -> Network:
        game, player = cast(Arena, request.game), request.player
        spaces = game.spaces[player]
        rng = np.random.default_rng(derive_seed(request.seed, "learner"))
        trainer = self.trainer(spaces, self._start(request, spaces), rng)
        size = min(max(math.ceil(self.episodes / ROUNDS), _SMALLEST_ROUND), game.batch)
        for played in range(0, self.episodes, size):
            count, done = min(size, self.episodes - played), played / self.episodes
            profiles = self._opponents(request, done, count, rng)
            seed = derive_seed(request.seed, "round", played)
            episodes = game.against(player, request.population, profiles, seed)
            experience = record(episodes, player, trainer.explorer(done), spaces, rng)
            if experience is not None:
                trainer.learn(experience, done, count / self.episodes)
            activity.report(f"Training player {player + 1}", played + count, self.episodes)
        return trainer.network()

    def check(self, game: Game) -> None:
        """Refuse a game that is not played in steps, or that gives a network nothing to see."""
        if not hasattr(game, "against"):
            raise InputError(
                f"{type(self).__name__.lower()} needs a game that is played in steps, such as an "
                "OpenSpiel game or a PettingZoo environment. For a payoff table use --oracle exact."
            )
        for spaces in cast(Arena, game).spaces:
            self.design(spaces)

    def save(self, strategy: Network) -> Arrays:
        """A response as plain arrays."""
        return strategy.to_arrays()

    def load(self, arrays: Arrays) -> Network:
        """The response that `save` stored."""
        return Network.from_arrays(arrays)

    def _start(self, request: Request, spaces: Spaces) -> Network | None:
        """The player's latest response that has the shape of the one to be trained."""
        hidden, head = self.design(spaces)
        wanted = ((spaces.observation, *hidden, spaces.actions), head)
        earlier = reversed(request.population[request.player]) if self.warm_start else ()
        networks = (strategy for strategy in earlier if isinstance(strategy, Network))
        return next((one for one in networks if (one.sizes, one.head) == wanted), None)

    def _opponents(
        self, request: Request, done: float, count: int, rng: np.random.Generator
    ) -> Ints:
        """A profile for each episode, from the target or, when fine-tuning, from all so far."""
        if done < 1 - self.fine_tune:
            return request.target.sample(rng, count)
        targets = [request.target, *reversed(request.earlier_targets)]
        weights = _HISTORY_DECAY ** np.arange(len(targets))
        draws = zip(targets, rng.multinomial(count, weights / weights.sum()), strict=True)
        return np.concatenate([target.sample(rng, drawn) for target, drawn in draws if drawn])

    def _check_shared_options(self) -> None:
        check_count("episodes", self.episodes, 1)
        check_number("fine_tune", self.fine_tune, high=1)
        check_switch("warm_start", self.warm_start)


def check_switch(name: str, value: object) -> None:
    """Refuse all but true and false."""
    if not isinstance(value, bool):
        raise InputError(f"{name} is {value!r}. Give true or false.")


def check_hidden(hidden: object) -> None:
    """Refuse all but a list of layer sizes."""
    if not isinstance(hidden, tuple | list):
        raise InputError(f"hidden is {hidden!r}. Give a list of layer sizes, such as [128, 128].")
    for size in hidden:
        check_count("A layer's size in hidden", size, 1, 16_384)
