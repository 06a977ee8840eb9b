"""How far from equilibrium a regularised target may be: automatic, fixed or annealed."""

from dataclasses import dataclass
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np

from sparring.core.checks import check_choice, check_count, check_number
from sparring.core.protocols import Progress
from sparring.core.strategic import StrategicGame
from sparring.core.target import uniform_mixtures

SHARE = 0.3
_LEARNED_SHARE = 0.5  # more, as a learner finds only a part of the regret
_RECENT = 3  # iterations


@runtime_checkable
class ThresholdSchedule(Protocol):
    """A threshold for each iteration."""

    def __call__(self, iteration: int, /) -> float:
        """The threshold after this many rounds of responses."""


Threshold: TypeAlias = float | str | ThresholdSchedule


@dataclass(frozen=True)
class Anneal:
    """A threshold that moves from `start` to `end` over a number of iterations, and stays.

    Args:
        start: The threshold at iteration 0.
        end: The threshold from iteration `over` on.
        over: The number of iterations that the change takes.
        shape: `linear` for equal steps, or `geometric` for equal ratios.
    """

    start: float
    end: float
    over: int = 100
    shape: str = "linear"

    def __post_init__(self) -> None:
        check_choice("shape", self.shape, ("linear", "geometric"))
        check_number("start", self.start, above=self.shape == "geometric")
        check_number("end", self.end, above=self.shape == "geometric")
        check_count("over", self.over, low=1)

    def __call__(self, iteration: int) -> float:
        done = min(iteration / self.over, 1.0)
        if self.shape == "linear":
            return (1 - done) * self.start + done * self.end
        return float(self.start ** (1 - done) * self.end**done)


def check_threshold(threshold: Threshold) -> None:
    """Refuse what is not `auto`, a number of at least zero, or a schedule."""
    if threshold != "auto" and not callable(threshold):
        check_number("threshold", threshold)


def threshold_now(threshold: Threshold, game: StrategicGame, progress: Progress) -> float:
    """The threshold for this iteration."""
    if isinstance(threshold, str):
        return automatic_threshold(game, progress)
    if callable(threshold):
        threshold = threshold(progress.iteration)
        check_number("The schedule's threshold", threshold)
    return float(threshold)


def automatic_threshold(game: StrategicGame, progress: Progress) -> float:
    """A share of the full-game regret reached so far, kept above the noise in the payoffs.

    Solving the empirical game much more finely than it models the full game only overfits.
    """
    if not progress.regrets:
        aim = SHARE * game.regret(uniform_mixtures(game.shape))
    elif progress.exact:
        aim = SHARE * min(progress.regrets)
    elif max(game.role_sizes) > 1:  # one response stands for many, so gains fall by magnitudes
        aim = _LEARNED_SHARE * float(np.mean(progress.regrets[-_RECENT:]))
    else:  # a long average: the lowest gain is the luckiest, and the latest are often nil
        aim = _LEARNED_SHARE * float(np.mean(progress.regrets[len(progress.regrets) // 10 :]))
    noise = 0.35 * game.players * progress.noise
    return max(aim, noise, 1e-9 * game.payoff_range)
