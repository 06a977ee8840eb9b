"""The settings of the two algorithms, and DQN's presets."""

from dataclasses import dataclass

from sparring.core.checks import check_count, check_number, check_switch
from sparring.learning.networks.layers import layer_sizes


@dataclass(frozen=True)
class PPOConfig:
    """PPO's settings. `PPO` says what each means."""

    batch_size: int = 128
    epochs: float = 4
    clip: float = 0.3
    gae: float = 0.8
    discount: float | None = None
    learning_rate: float = 0.007
    entropy: float = 0.05
    greedy: bool = True
    batches: int = 25  # in a response, or more if the game's batches are small
    fewest_updates: int = 8  # on a batch

    def __post_init__(self) -> None:
        check_count("batch_size", self.batch_size, 1, 65_536)
        check_number("epochs", self.epochs, high=1000, above=True)
        check_number("clip", self.clip, above=True)
        check_number("gae", self.gae, high=1)
        check_number("learning_rate", self.learning_rate, above=True)
        check_number("entropy", self.entropy)
        check_switch("greedy", self.greedy)
        if self.discount is not None:
            check_number("discount", self.discount, high=1)


@dataclass(frozen=True)
class DQNConfig:
    """Steps are the learner's own decisions. `DQN` says what each setting and each None means.

    A `plain` config is DQN as Mnih et al. (2015) gave it, with none of `dqn.py`'s additions.
    """

    hidden: tuple[int, ...]
    learning_rate: float
    batch_size: int
    replay: int | None
    learn_every: float | None
    target_every: int
    epsilon_start: float
    epsilon_end: float
    epsilon_steps: float | None
    discount: float | None
    plain: bool

    def __post_init__(self) -> None:
        layer_sizes("hidden", self.hidden)
        check_number("learning_rate", self.learning_rate, above=True)
        check_count("batch_size", self.batch_size, 1, 65_536)
        check_count("target_every", self.target_every, 1, 2**22 // self.batch_size)
        check_number("epsilon_start", self.epsilon_start, high=1)
        check_number("epsilon_end", self.epsilon_end, high=1)
        if self.replay is not None:
            check_count("replay", self.replay, 2, 10**8)
        if self.learn_every is not None:
            check_number("learn_every", self.learn_every, above=True)
        if self.epsilon_steps is not None:
            check_number("epsilon_steps", self.epsilon_steps, above=True)
        if self.discount is not None:
            check_number("discount", self.discount, high=1)


PRESETS = {
    "tuned": DQNConfig(
        hidden=(64, 64),
        learning_rate=0.01,
        batch_size=128,
        replay=None,
        learn_every=None,
        target_every=20,
        epsilon_start=0.3,
        epsilon_end=0.02,
        epsilon_steps=None,
        discount=None,
        plain=False,
    ),
    "paper": DQNConfig(
        hidden=(256, 256, 256, 256),
        learning_rate=0.01,
        batch_size=32,
        replay=10_000,
        learn_every=10,
        target_every=50,  # updates, which is 500 steps
        epsilon_start=1.0,
        epsilon_end=0.1,
        epsilon_steps=3_000_000,
        discount=0.999,
        plain=True,
    ),
}
