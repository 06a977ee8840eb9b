"""Replicator dynamics for a fixed number of steps."""

from dataclasses import dataclass
from typing import ClassVar

from sparring.core.checks import check_choice, check_count, check_number
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.strategic import StrategicGame
from sparring.core.target import Solution
from sparring.solvers.replicator import replicate


@dataclass(frozen=True)
class RD:
    """Replicator dynamics for a fixed number of steps, whatever the regret.

    Args:
        steps: The number of steps.
        iterate: Whether to return the `last` profile or the time `average`.
        step: The size of a step.
    """

    steps: int = 10_000
    iterate: str = "last"
    step: float = 1e-3

    needs: ClassVar[Need] = Need.NOTHING

    def __post_init__(self) -> None:
        check_count("steps", self.steps)
        check_choice("iterate", self.iterate, ("average", "last"))
        check_number("step", self.step, above=True)

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        steps, average = self.steps, self.iterate == "average"
        return replicate(game, step=self.step, min_steps=steps, max_steps=steps, average=average)
