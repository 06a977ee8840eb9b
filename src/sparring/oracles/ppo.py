"""Responses learned by proximal policy optimisation (Schulman et al., 2017)."""

from dataclasses import dataclass

import numpy as np

from sparring.core.checks import check_count, check_number, check_switch
from sparring.core.policy import Policy
from sparring.learning.config import PPOConfig
from sparring.learning.experience import Experience
from sparring.learning.model import Model
from sparring.learning.networks.layers import layer_sizes
from sparring.learning.networks.mlp import MLP
from sparring.learning.networks.protocol import Network
from sparring.learning.policy import NetworkPolicy
from sparring.oracles.learner import Learner, Trainer

_WARM_RATE = 0.4  # a warm start learns more gently, to keep what it knows


@dataclass(frozen=True)
class PPO(Learner):
    """Proximal policy optimisation from episodes, for discrete or continuous actions."""

    episodes: int = 10_000
    """The episodes played to train one response."""
    hidden: tuple[int, ...] = (64, 64)
    """The sizes of the hidden layers, in the policy and in the critic."""
    learning_rate: float = 0.007
    """Adam's rate at the start."""
    batch_size: int = 128
    """The decisions in one update."""
    epochs: int = 4
    """The passes over each round of episodes. A small round gets more, to make 8 updates."""
    clip: float = 0.3
    """How far from 1 an update may move the ratio of an action's new and old probabilities."""
    entropy: float = 0.05
    """The weight of the entropy bonus. It falls to zero during a response."""
    gae: float = 0.8
    """The λ of generalised advantage estimation."""
    discount: float | None = None
    """None discounts only where episodes are cut short."""
    greedy: bool = True
    """Whether the response takes its likeliest action. A continuous one always does."""
    warm_start: bool = False
    """Begin from the player's latest response."""
    fine_tune: float = 0.0
    """The share of the episodes, at the end, played against a mix of this and earlier targets."""
    network: Network | str | None = None
    """`mlp`, `conv`, a spec of either, or a `Network` of your own. None is an MLP of `hidden`."""
    memory: bool = False
    """Give the network a summary of the episode so far, beside the observation."""

    def __post_init__(self) -> None:
        self._check_shared_options(hidden_given=layer_sizes("hidden", self.hidden) != PPO.hidden)
        check_number("learning_rate", self.learning_rate, above=True)
        check_count("epochs", self.epochs, 1, 1000)
        check_number("entropy", self.entropy)
        check_switch("greedy", self.greedy)
        _ = self.config  # which checks the rest

    @property
    def config(self) -> PPOConfig:
        """The settings that stay fixed during a response."""
        return PPOConfig(self.batch_size, self.epochs, self.clip, self.gae, self.discount)

    @property
    def default_network(self) -> MLP:
        return MLP(self.hidden)

    def trainer(
        self, model: Model, rng: np.random.Generator, start: NetworkPolicy | None = None
    ) -> Trainer:
        return _Annealed(self, model, rng, start)


class _Annealed:
    """PPO with a learning rate and an entropy weight that fall to zero during the response."""

    def __init__(
        self, options: PPO, model: Model, rng: np.random.Generator, start: NetworkPolicy | None
    ) -> None:
        from sparring.learning.policy_gradient import PolicyGradient

        self._options, self._gentleness = options, 1 if start is None else _WARM_RATE
        self._trainer = PolicyGradient(options.config, model, rng, start)

    def explorer(self, done: float) -> Policy:
        return self._trainer.explorer()

    def learn(self, experience: Experience, done: float, share: float) -> None:
        learning_rate = self._options.learning_rate * (1 - done) * self._gentleness
        self._trainer.learn(experience, learning_rate, self._options.entropy * (1 - done))

    def policy(self) -> NetworkPolicy:
        return self._trainer.policy(self._options.greedy)
