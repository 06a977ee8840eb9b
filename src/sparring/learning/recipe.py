"""The settings of DQN, and its presets."""

from dataclasses import dataclass

from sparring.core.checks import check_count, check_number
from sparring.learning.network import check_hidden


@dataclass(frozen=True)
class Recipe:
    """Steps are the learner's own decisions. `DQN` says what each setting and each None means.

    A `plain` recipe is DQN as Mnih et al. (2015) gave it, with none of `q_learning`'s additions.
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
        check_hidden(self.hidden)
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
    "tuned": Recipe(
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
    "paper": Recipe(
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
