"""The learner that lasts a whole run: its options, and its training one stretch at a time."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np

from sparring.core.arrays import Arrays
from sparring.core.checks import check_number, check_switch
from sparring.core.failures import failures_named
from sparring.core.protocols import UNIFORM, Game, hides_nothing, trait
from sparring.core.steps import counting_steps
from sparring.games.environment import Stepped
from sparring.learning.experience import record
from sparring.learning.model import Model
from sparring.learning.networks.choice import network_of
from sparring.learning.networks.mlp import MLP
from sparring.learning.networks.protocol import Network
from sparring.learning.policy import NetworkPolicy
from sparring.learning.stored import load_policy, save_policy
from sparring.loop.tasks import Context
from sparring.methods.schedule import Stretch
from sparring.methods.scouting import Scouting
from sparring.oracles.learner import spaces_in
from sparring.system import activity
from sparring.system.threads import one_thread

if TYPE_CHECKING:
    from sparring.learning.mirror_descent import MirrorDescent, Pace
    from sparring.learning.seats import Team

_EPISODES = 256  # in a batch, unless they are long
_BATCH_STEPS = 8192
_FEWEST_EPISODES = 16
_COOLING = 0.4  # the share of the temperature that is left at the end
_EXPLORATION = (0.2, 0.1)  # at the start and at the end
_SHORT_EPISODE = 5.0  # decisions of one player
_SMALL_OBSERVATION = 48


@dataclass(frozen=True)
class LastingLearner:
    """What `SelfPlay` and `League` share."""

    network: Network | str | None = None
    memory: bool = False
    learning_rate: float | None = None
    temperature: float = 0.1

    default_steps: ClassVar[int] = 10_000_000

    def __post_init__(self) -> None:
        check_switch("memory", self.memory)
        check_number("temperature", self.temperature, high=100)
        if self.learning_rate is not None:
            check_number("learning_rate", self.learning_rate, above=True)
        if self.network is not None:
            object.__setattr__(self, "network", network_of(self.network))

    def check(self, game: Game) -> None:
        """Refuse a game that is not played in steps, or that the network cannot read."""
        spaces_in(game, type(self).__name__.lower())
        self.models(cast(Stepped, game))

    def save(self, strategy: NetworkPolicy) -> Arrays:
        """A network as plain arrays."""
        return save_policy(strategy)

    def load(self, arrays: Arrays) -> NetworkPolicy:
        """The network that `save` stored."""
        return load_policy(arrays, cast(Network | None, self.network))

    def models(self, game: Stepped) -> list[Model]:
        """What is trained for each player."""
        network = cast(Network, self.network or MLP((_width(game),) * 2))
        return [Model.of(network, spaces, self.memory) for spaces in game.spaces]

    def train(
        self, context: Context, carried: Arrays, stretch: Stretch, snapshots: int, heat: float = 1.0
    ) -> dict[str, Any]:
        """A task: go on from `carried` for a stretch of self-play, taking snapshots evenly.

        `heat` multiplies the temperature. Returns the learner's arrays, each snapshot's arrays for
        each player, the episodes, and the sum of the payoffs' standard deviations.
        """
        game, rng = cast(Stepped, context.game), np.random.default_rng(context.seed)
        taken, episodes = [], 0
        place = f"Iteration {context.iteration}, the learner"
        with failures_named(place), one_thread(), counting_steps() as counter:
            learner = self._learner(game, carried, stretch.steps, rng)
            scouting = Scouting(game, learner, rng)
            for part in range(1, snapshots + 1):
                while (left := stretch.steps * part / snapshots - counter.steps) > 0:
                    length, before = float(learner.lengths.sum()), counter.steps
                    count = min(_batch(game, length), math.ceil(left / length))
                    done = np.interp(before, (0, stretch.steps), (stretch.begin, stretch.end))
                    batch = game.among_learners(count, int(rng.integers(2**63)))
                    learner.learn(batch, pace := self._pace(game, float(done), heat))
                    spent = counter.steps
                    scouting.follow(batch.returns, spent - before, stretch.steps - spent, pace)
                    episodes += count
                    counter.steps = max(counter.steps, before + count)  # even with no decisions
                    activity.report("Self-play", min(counter.steps, stretch.steps), stretch.steps)
                taken.append([self.save(_played(game, s.policy())) for s in learner.seats()])
        return {
            "learner": learner.to_arrays(),
            "snapshots": taken,
            "episodes": episodes + scouting.episodes,
            "spread": sum(seat.units.unit for seat in learner.seats()),
        }

    def _learner(
        self, game: Stepped, carried: Arrays, steps: int, rng: np.random.Generator
    ) -> "MirrorDescent":
        from sparring.learning.mirror_descent import MirrorDescent

        if carried:
            return MirrorDescent.from_arrays(self._teams(game), carried, rng)
        models = self.models(game)
        idle = [NetworkPolicy(m, m.init(m.spaces.actions, rng), "softmax") for m in models]
        policies = {i: UNIFORM if m.memory is None else idle[i] for i, m in enumerate(models)}
        count = min(max(steps // 2000, 4), _EPISODES, game.batch)
        batch = game.among_learners(count, int(rng.integers(2**63)))
        return MirrorDescent.begun(
            self._teams(game), record(batch, policies, game.spaces, rng), rng
        )

    def _teams(self, game: Stepped) -> "list[Team]":
        from sparring.learning.seats import teams_of
        from sparring.learning.trajectories import joint_spaces

        models = self.models(game)
        if hides_nothing(game):
            return teams_of(models, None)
        network = self.network if isinstance(self.network, MLP) else MLP((_width(game),) * 2)
        return teams_of(models, Model.of(network, joint_spaces(models)))

    def _pace(self, game: Stepped, done: float, heat: float) -> "Pace":
        from sparring.learning.mirror_descent import Pace

        first, last = _EXPLORATION
        # A policy that will be played greedily loses nothing by training with more randomness.
        short = _SHORT_EPISODE * (3 if trait(game, "perfect_information") else 1)
        return Pace(
            (self.learning_rate or 0.025 / math.sqrt(_width(game))) * (1 - done),
            heat * self.temperature * _COOLING**done,
            first * (last / first) ** done,
            short,
        )


def _width(game: Stepped) -> int:
    """Of the default layers. With perfect information one network does the work of two."""
    small = max(spaces.observation for spaces in game.spaces) <= _SMALL_OBSERVATION
    return (64 if small else 128) * (2 if hides_nothing(game) else 1)


def _batch(game: Stepped, length: float) -> int:
    return min(max(round(_BATCH_STEPS / length), _FEWEST_EPISODES), _EPISODES, game.batch)


def _played(game: Stepped, policy: NetworkPolicy) -> NetworkPolicy:
    """With perfect information there is a pure equilibrium, and no reason to play at random."""
    return greedy(policy) if trait(game, "perfect_information") else policy


def greedy(policy: NetworkPolicy) -> NetworkPolicy:
    """The policy that always takes this one's likeliest action."""
    return replace(policy, head="greedy") if policy.head == "softmax" else policy
