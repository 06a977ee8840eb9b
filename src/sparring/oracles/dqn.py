"""Responses learned by a deep Q-network (Mnih et al., 2015)."""

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING

from sparring.core.checks import check_choice
from sparring.core.errors import InputError
from sparring.core.policy import Spaces
from sparring.learning.config import PRESETS, DQNConfig
from sparring.learning.model import Model
from sparring.learning.networks.mlp import MLP
from sparring.learning.networks.protocol import Network
from sparring.learning.policy import NetworkPolicy
from sparring.oracles.learner import LearningOracle

if TYPE_CHECKING:
    from sparring.learning.response import ResponseLearner, TrainingStage


@dataclass(frozen=True)
class DQN(LearningOracle):
    """Deep Q-learning from episodes, for discrete actions.

    A setting that is left as None comes from the `preset`. In these settings, a step is one of the
    learner's own decisions.
    """

    episodes: int = 10_000
    """The episodes played to train one response."""
    preset: str = "tuned"
    """`tuned`, or `paper` for plain DQN with the settings of Wang and Wellman."""
    hidden: tuple[int, ...] | None = None
    """The sizes of the hidden layers."""
    learning_rate: float | None = None
    """Adam's rate at the start."""
    batch_size: int | None = None
    """The steps in one update."""
    replay: int | None = None
    """The steps kept for replay. `tuned` keeps as many as fit in 256 MB."""
    learn_every: float | None = None
    """Steps between updates. `tuned` updates more often when episodes are few or short."""
    target_every: int | None = None
    """Updates between copies to the target network."""
    epsilon_start: float | None = None
    """The rate of exploration at the start."""
    epsilon_end: float | None = None
    """The rate of exploration at the end."""
    epsilon_steps: float | None = None
    """The steps over which exploration falls. `tuned` takes the whole response."""
    discount: float | None = None
    """`tuned` discounts only where episodes are cut short."""
    warm_start: bool = False
    """Begin from the player's latest response."""
    fine_tune: float = 0.0
    """The share of the episodes, at the end, played against a mix of this and earlier targets."""
    network: Network | str | None = None
    """`mlp`, `conv`, a spec of either, or a `Network` of your own. None is an MLP of `hidden`."""
    memory: bool = False
    """Give the network a summary of the episode so far, beside the observation."""

    def __post_init__(self) -> None:
        check_choice("preset", self.preset, PRESETS)
        _ = self.config  # which checks its own options
        self._check_shared_options(hidden_given=self.hidden is not None)

    @property
    def config(self) -> DQNConfig:
        """The preset, with the settings that were given in place of its own."""
        names = {field.name for field in fields(DQNConfig)}
        given = {k: v for k, v in vars(self).items() if k in names and v is not None}
        return replace(PRESETS[self.preset], **given)

    @property
    def default_network(self) -> MLP:
        return MLP(self.config.hidden)

    def model(self, spaces: Spaces) -> Model:
        if spaces.continuous:
            raise InputError("dqn cannot choose continuous actions. Use --oracle ppo.")
        return super().model(spaces)

    def learner(
        self, model: Model, stage: "TrainingStage", start: NetworkPolicy | None
    ) -> "ResponseLearner":
        from sparring.learning.dqn import DQNLearner

        return DQNLearner(self.config, model, stage, start)
