"""Responses learned by proximal policy optimisation (Schulman et al., 2017)."""

from dataclasses import dataclass

import numpy as np

from sparring.core.checks import check_count, check_number, check_switch
from sparring.core.policy import Spaces
from sparring.learning.network import Head, Network, check_hidden
from sparring.oracles.learner import Learner, Trainer


@dataclass(frozen=True)
class PPO(Learner):
    """Proximal policy optimisation from episodes, for discrete or continuous actions."""

    episodes: int = 10_000
    """The episodes played to train one response."""
    hidden: tuple[int, ...] = (64, 64)
    """The sizes of the hidden layers, in the policy and in the critic."""
    learning_rate: float = 0.007
    batch_size: int = 128
    epochs: int = 4
    """The passes over each round of episodes. A small round gets more, to make 8 updates."""
    clip: float = 0.3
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

    def __post_init__(self) -> None:
        self._check_shared_options()
        check_hidden(self.hidden)
        check_number("learning_rate", self.learning_rate, above=True)
        check_count("batch_size", self.batch_size, 1, 65_536)
        check_count("epochs", self.epochs, 1, 1000)
        check_number("clip", self.clip, above=True)
        check_number("entropy", self.entropy)
        check_number("gae", self.gae, high=1)
        check_switch("greedy", self.greedy)
        if self.discount is not None:
            check_number("discount", self.discount, high=1)

    def design(self, spaces: Spaces) -> tuple[tuple[int, ...], Head]:
        if spaces.continuous:
            return self.hidden, "continuous"
        return self.hidden, "greedy" if self.greedy else "softmax"

    def trainer(self, spaces: Spaces, start: Network | None, rng: np.random.Generator) -> Trainer:
        from sparring.learning.policy_gradient import PolicyGradient

        return PolicyGradient(self, spaces, start, rng)
