"""Responses learned by a deep Q-network (Mnih et al., 2015)."""

from dataclasses import dataclass, fields, replace

import numpy as np

from sparring.core.checks import check_choice
from sparring.core.errors import InputError
from sparring.core.policy import Spaces
from sparring.learning.network import Head, Network
from sparring.learning.recipe import PRESETS, Recipe
from sparring.oracles.learner import Learner, Trainer


@dataclass(frozen=True)
class DQN(Learner):
    """Deep Q-learning from episodes, for discrete actions.

    `preset` is `tuned` or `paper`, and a setting that is left as None comes from it. A step is one
    of the learner's own decisions.
    """

    episodes: int = 10_000
    """The episodes played to train one response."""
    preset: str = "tuned"
    hidden: tuple[int, ...] | None = None
    """The sizes of the hidden layers."""
    learning_rate: float | None = None
    batch_size: int | None = None
    replay: int | None = None
    """The steps kept for replay. `tuned` keeps as many as fit in 256 MB."""
    learn_every: float | None = None
    """Steps between updates. `tuned` updates more often when episodes are few or short."""
    target_every: int | None = None
    """Updates between copies to the target network."""
    epsilon_start: float | None = None
    epsilon_end: float | None = None
    epsilon_steps: float | None = None
    """The steps over which exploration falls. `tuned` takes the whole response."""
    discount: float | None = None
    """`tuned` discounts only where episodes are cut short."""
    warm_start: bool = False
    """Begin from the player's latest response."""
    fine_tune: float = 0.0
    """The share of the episodes, at the end, played against a mix of this and earlier targets."""

    def __post_init__(self) -> None:
        self._check_shared_options()
        check_choice("preset", self.preset, PRESETS)
        _ = self.recipe  # which checks the rest

    @property
    def recipe(self) -> Recipe:
        """The preset, with the settings that were given in place of its own."""
        given = {field.name: getattr(self, field.name, None) for field in fields(Recipe)}
        chosen = {name: value for name, value in given.items() if value is not None}
        return replace(PRESETS[self.preset], **chosen)

    def design(self, spaces: Spaces) -> tuple[tuple[int, ...], Head]:
        if spaces.continuous:
            raise InputError("dqn cannot choose continuous actions. Use --oracle ppo.")
        return self.recipe.hidden, "greedy"

    def trainer(self, spaces: Spaces, start: Network | None, rng: np.random.Generator) -> Trainer:
        from sparring.learning.q_learning import QLearning

        return QLearning(self.recipe, spaces, start, rng)
