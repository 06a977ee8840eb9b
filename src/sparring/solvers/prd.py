"""Projected replicator dynamics (Lanctot et al., 2017)."""

from dataclasses import dataclass, replace
from typing import ClassVar

from sparring.core.checks import check_count, check_number
from sparring.core.errors import InputError
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.strategic import StrategicGame
from sparring.core.target import Solution
from sparring.solvers.replicator import replicate


@dataclass(frozen=True)
class PRD:
    """Projected replicator dynamics: no strategy's probability falls below a floor.

    Returns the time average, the uniform start included, as OpenSpiel does. The defaults are the
    paper's.

    Args:
        steps: The number of steps.
        step: The size of a step.
        floor: The least probability of any strategy.
    """

    steps: int = 100_000
    step: float = 1e-3
    floor: float = 1e-10

    needs: ClassVar[Need] = Need.NOTHING

    def __post_init__(self) -> None:
        check_count("steps", self.steps)
        check_number("step", self.step, above=True)
        check_number("floor", self.floor, high=1.0)

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        if self.floor * max(game.shape) > 1:
            raise InputError(
                f"{max(game.shape)} strategies cannot each have a probability of {self.floor:g}. "
                "Lower prd's floor."
            )
        moved = replicate(
            game,
            step=self.step,
            min_steps=self.steps,
            max_steps=self.steps,
            average=True,
            floor=self.floor,
        )
        means = [(self.steps * own + 1 / len(own)) / (self.steps + 1) for own in moved.mixtures]
        return replace(moved, mixtures=tuple(means))
