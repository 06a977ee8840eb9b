"""Responses learned by proximal policy optimisation (Schulman et al., 2017)."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from sparring.core.checks import check_count
from sparring.learning.config import PPOConfig
from sparring.learning.model import Model
from sparring.learning.networks.layers import layer_sizes
from sparring.learning.networks.mlp import MLP
from sparring.learning.networks.protocol import Network
from sparring.learning.policy import NetworkPolicy
from sparring.oracles.learner import LearningOracle

if TYPE_CHECKING:
    from sparring.learning.response import ResponseLearner, TrainingStage

_WARM_RATE = 0.4  # a warm start learns more gently, to keep what it knows


@dataclass(frozen=True)
class PPO(LearningOracle):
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
        check_count("epochs", self.epochs, 1, 1000)
        _ = self.config  # which checks the rest

    @property
    def config(self) -> PPOConfig:
        """The settings of the algorithm itself."""
        return PPOConfig(**{k: v for k, v in vars(self).items() if hasattr(PPOConfig, k)})

    @property
    def default_network(self) -> MLP:
        return MLP(self.hidden)

    def learner(
        self, model: Model, stage: "TrainingStage", start: NetworkPolicy | None
    ) -> "ResponseLearner":
        from sparring.learning.ppo import PPOLearner

        rate = self.learning_rate * (1 if start is None else _WARM_RATE)
        return PPOLearner(replace(self.config, learning_rate=rate), model, stage, start)
