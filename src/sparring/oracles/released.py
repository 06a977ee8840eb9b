"""Members of the first release's learners that nothing in Sparring needs, but programs may."""

from typing import Any

from sparring.core.policy import Spaces
from sparring.learning.config import DQNConfig
from sparring.learning.policy import Head


class ReleasedDQN:
    """What `DQN` had."""

    @property
    def recipe(self: Any) -> DQNConfig:
        """The same as `config`."""
        config: DQNConfig = self.config
        return config

    def design(self: Any, spaces: Spaces) -> tuple[tuple[int, ...], Head]:
        """The sizes of the default network's hidden layers, and what its outputs mean."""
        self.model(spaces)  # which refuses continuous actions
        return self.config.hidden, "greedy"


class ReleasedPPO:
    """What `PPO` had."""

    def design(self: Any, spaces: Spaces) -> tuple[tuple[int, ...], Head]:
        """The sizes of the default network's hidden layers, and what its outputs mean."""
        if spaces.continuous:
            return self.hidden, "continuous"
        return self.hidden, "greedy" if self.greedy else "softmax"
