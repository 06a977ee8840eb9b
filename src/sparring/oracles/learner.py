"""An oracle that learns its responses, whatever the algorithm."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from sparring.core.arrays import Arrays
from sparring.core.budget import Budget
from sparring.core.checks import check_count, check_number, check_switch
from sparring.core.errors import InputError
from sparring.core.policy import Spaces
from sparring.core.protocols import Game, Request, Response
from sparring.core.seeds import derive_seed
from sparring.games.environment import Stepped
from sparring.learning.model import Model
from sparring.learning.networks.choice import network_of
from sparring.learning.networks.mlp import MLP
from sparring.learning.networks.protocol import Network
from sparring.learning.policy import NetworkPolicy
from sparring.learning.stored import load_policy, save_policy

if TYPE_CHECKING:
    from sparring.learning.response import ResponseLearner, TrainingStage


class LearningOracle(ABC):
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
    def learner(
        self, model: Model, stage: "TrainingStage", start: NetworkPolicy | None
    ) -> "ResponseLearner":
        """Begin a response, from `start` if there is one."""

    def model(self, spaces: Spaces) -> Model:
        """What is trained for a player with these spaces."""
        return Model.of(self._network, spaces, self.memory)

    def __call__(self, request: Request) -> Response:
        """Train a response on exactly `episodes` episodes, or on the request's steps."""
        self.check(request.game)
        model = self.model(cast(Stepped, request.game).spaces[request.player])
        if request.start is not None:
            return self.respond(request, self._checked_start(request))
        earlier = reversed(request.population[request.player]) if self.warm_start else ()
        latest = next(filter(model.takes, earlier), None)
        return self.respond(request, latest and replace(latest, model=model))

    def respond(self, request: Request, start: NetworkPolicy | None) -> Response:
        """Train a response and fine-tune it. With a `start`, train that network and its memory."""
        from sparring.learning.response import TrainingStage

        if request.steps is not None:
            check_count("steps", request.steps)
        spaces = cast(Stepped, request.game).spaces[request.player]
        model = self.model(spaces) if start is None else start.model
        unit = "episodes" if request.steps is None else "steps"
        total = self.episodes if request.steps is None else request.steps
        tuning = round(self.fine_tune * total) if request.earlier_targets else 0
        spent, episodes = 0, 0
        for end, earlier in ((total - tuning, ()), (total, request.earlier_targets)):
            if spent < end or (start is None and end == total):
                seed = derive_seed(request.seed, "learner", episodes)
                budget = Budget({unit: max(end - spent, 0)})
                stage = TrainingStage(replace(request, seed=seed), budget, earlier)
                learner = self.learner(model, stage, start)
                learner.train()
                start = learner.policy()
                spent, episodes = spent + int(budget.spent), episodes + budget.episodes
        return Response(start, episodes=episodes)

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

    def _checked_start(self, request: Request) -> NetworkPolicy | None:
        """A start that is no network, such as uniform play, has no weights to take."""
        start = request.start if isinstance(request.start, NetworkPolicy) else None
        spaces = cast(Stepped, request.game).spaces[request.player]
        sizes = start and (start.model.spaces.observation, start.model.spaces.actions)
        if sizes not in (None, (spaces.observation, spaces.actions)):
            raise InputError(
                f"The start has {sizes} inputs and actions, and this player has "
                f"{spaces.observation, spaces.actions}. Give a network of this player's."
            )
        return start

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


def needs_only_opponents(oracle: object) -> bool:
    """Whether an oracle is known to ignore the strategies that its target does not play."""
    built_in = type(oracle).__module__.startswith("sparring.")
    return (
        built_in
        and isinstance(oracle, LearningOracle)
        and not (oracle.warm_start or oracle.fine_tune)
    )


def spaces_in(game: Game, user: str) -> Sequence[Spaces]:
    """Each player's spaces, in a game that is played in steps. `user` names who needs them."""
    if not isinstance(game, Stepped):
        raise InputError(
            f"{user} needs a game that is played in steps, such as an OpenSpiel game or a "
            "PettingZoo environment. For a payoff table use --method psro with --oracle exact."
        )
    return game.spaces
