"""The course of one learned response, whatever the algorithm."""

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
from sparring.core.steps import counting_steps
from sparring.core.target import Target
from sparring.games.environment import Stepped
from sparring.learning.experience import Experience, record
from sparring.learning.model import Model
from sparring.learning.networks.choice import network_of
from sparring.learning.networks.mlp import MLP
from sparring.learning.networks.protocol import Network
from sparring.learning.policy import NetworkPolicy
from sparring.learning.stored import load_policy, save_policy
from sparring.oracles.budget import Budget, EpisodeBudget, StepBudget
from sparring.system import activity
from sparring.system.threads import one_thread

_HISTORY_DECAY = 0.7  # the weight of a target, against that of the one after it


class Trainer(Protocol):
    """One response in training. `done` is the share of its budget already spent."""

    def explorer(self, done: float) -> Policy:
        """The policy with which to play the next round."""

    def learn(self, experience: Experience, done: float, share: float) -> None:
        """Learn from a round, which took `share` of the budget."""

    def policy(self) -> NetworkPolicy:
        """The response as it stands."""


class Learner(ABC):
    """An oracle that alternates rounds of play against the target with rounds of updates."""

    episodes: int
    warm_start: bool
    fine_tune: float
    network: Network | str | None
    memory: bool

    @property
    @abstractmethod
    def default_network(self) -> MLP:
        """The network to train if none was given."""

    @abstractmethod
    def trainer(
        self, model: Model, rng: np.random.Generator, start: NetworkPolicy | None = None
    ) -> Trainer:
        """Begin a response, from `start` if there is one."""

    def model(self, spaces: Spaces) -> Model:
        """What is trained for a player with these spaces."""
        return Model.of(self._network, spaces, self.memory)

    def __call__(self, request: Request) -> Response:
        """Train a response on exactly `episodes` episodes, or on the request's steps."""
        self.check(request.game)
        return self.respond(request, self._latest(request) if self.warm_start else None)

    def respond(self, request: Request, start: NetworkPolicy | None) -> Response:
        """Train a response and fine-tune it. With a `start`, train that network and its memory."""
        if request.steps is not None:
            check_count("steps", request.steps)
        training = _Training(self, request)
        tuning = round(self.fine_tune * training.total) if request.earlier_targets else 0
        with one_thread():
            if tuning < training.total or not tuning:
                start = training.phase(training.total - tuning, [request.target], start)
            if tuning and training.spent < training.total:
                targets = [*request.earlier_targets, request.target]
                start = training.phase(training.total - training.spent, targets, start)
        return Response(start, episodes=training.episodes)

    def check(self, game: Game) -> None:
        """Refuse a game that is not played in steps, or that the network cannot read."""
        for spaces in spaces_in(game, type(self).__name__.lower()):
            self.model(spaces).check()

    def save(self, strategy: NetworkPolicy) -> Arrays:
        """A response as plain arrays."""
        return save_policy(strategy)

    def load(self, arrays: Arrays) -> NetworkPolicy:
        """The response that `save` stored."""
        return load_policy(arrays, self._network)

    @property
    def _network(self) -> Network:
        return self.default_network if self.network is None else cast(Network, self.network)

    def _latest(self, request: Request) -> NetworkPolicy | None:
        """The player's latest strategy that has the model to be trained."""
        model = self.model(cast(Stepped, request.game).spaces[request.player])
        earlier = reversed(request.population[request.player])
        return next((s for s in earlier if isinstance(s, NetworkPolicy) and s.model == model), None)

    def _check_shared_options(self, hidden_given: bool) -> None:
        check_count("episodes", self.episodes, 1)
        check_number("fine_tune", self.fine_tune, high=1)
        check_switch("warm_start", self.warm_start)
        check_switch("memory", self.memory)
        if self.network is None:
            return
        if hidden_given:
            raise InputError(
                "Both hidden and network were given. Give the sizes to the network, as in "
                "network=mlp(hidden=[128, 128])."
            )
        object.__setattr__(self, "network", network_of(self.network))


class _Training:
    """One response's episodes. `total` and `spent` are in steps if the request counts steps."""

    def __init__(self, learner: Learner, request: Request) -> None:
        self._learner, self._request, self._game = learner, request, cast(Stepped, request.game)
        self.total = learner.episodes if request.steps is None else request.steps
        self.spent = self.episodes = 0

    def phase(
        self, allowance: int, targets: Sequence[Target], start: NetworkPolicy | None
    ) -> NetworkPolicy:
        """Play against these targets and learn, until the allowance is spent."""
        request, game = self._request, self._game
        rng = np.random.default_rng(derive_seed(request.seed, "learner", self.episodes))
        model = self._learner.model(game.spaces[request.player]) if start is None else start.model
        trainer = self._learner.trainer(model, rng, start)
        budget = (EpisodeBudget if request.steps is None else StepBudget)(allowance, game.batch)
        before, activity_name = self.spent, f"Training player {request.player + 1}"
        while budget.spent < allowance:
            done = budget.done
            if parts := self._round(budget, targets, trainer.explorer(done), rng):
                trainer.learn(Experience.joined(parts), done, budget.done - done)
            self.spent = before + budget.spent
            activity.report(activity_name, min(self.spent, self.total), self.total)
        return trainer.policy()

    def _round(
        self, budget: Budget, targets: Sequence[Target], explorer: Policy, rng: np.random.Generator
    ) -> list[Experience]:
        request, game, parts = self._request, self._game, list[Experience]()
        for count in budget.next_round():
            seed = derive_seed(request.seed, "round", self.episodes)
            profiles = _opponents(targets, count, rng)
            with counting_steps() as counter:
                batch = game.against(request.player, request.population, profiles, seed)
                parts += record(batch, {request.player: explorer}, game.spaces, rng).values()
            budget.spend(count, counter.steps)
            self.episodes += count
        return parts


def _opponents(targets: Sequence[Target], count: int, rng: np.random.Generator) -> Ints:
    """A profile for each episode. Later targets weigh more, as in Wright et al. (2019)."""
    weights = _HISTORY_DECAY ** np.arange(len(targets))[::-1]
    draws = zip(targets, rng.multinomial(count, weights / weights.sum()), strict=True)
    return np.concatenate([target.sample(rng, drawn) for target, drawn in draws if drawn])


def spaces_in(game: Game, user: str) -> Sequence[Spaces]:
    """Each player's spaces, in a game that is played in steps. `user` names who needs them."""
    if not isinstance(game, Stepped):
        raise InputError(
            f"{user} needs a game that is played in steps, such as an OpenSpiel game or a "
            "PettingZoo environment. For a payoff table use --method psro with --oracle exact."
        )
    return game.spaces
