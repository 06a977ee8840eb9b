"""How long a run may go on."""

import math
from dataclasses import dataclass

from sparring.loop.options import BUDGETS
from sparring.loop.records import Iteration
from sparring.system import activity


@dataclass(frozen=True)
class Budget:
    """Totals over the whole run. It ends at the first that it reaches, and None is no limit."""

    iterations: int | None = None
    steps: int | None = None
    minutes: float | None = None

    def steps_left(self, spent: int) -> float:
        """The steps that may still be played."""
        return math.inf if self.steps is None else max(self.steps - spent, 0)

    def seconds_left(self, spent: float) -> float:
        """The seconds that may still be taken."""
        return math.inf if self.minutes is None else max(60 * self.minutes - spent, 0.0)

    def nearest(self, line: Iteration | None) -> str:
        """The name of the limit that is nearest to being reached."""
        limits = self._limits(line)
        return max(limits, key=lambda name: limits[name][0] / (limits[name][1] or 1))

    def report(self, line: Iteration | None) -> None:
        """Say how far the run is, by the nearest limit."""
        name = self.nearest(line)
        spent, total = self._limits(line)[name]
        activity.report(activity.BUDGETS[BUDGETS.index(name)], min(spent, total), total)

    def _limits(self, line: Iteration | None) -> dict[str, tuple[float, float]]:
        """What is spent and what is allowed of each limit that is set. Time is in seconds."""
        spent = (0, 0, 0.0) if line is None else (line.iteration, line.steps, line.seconds)
        totals = (self.iterations, self.steps, self.minutes and 60 * self.minutes)
        limits = zip(BUDGETS, spent, totals, strict=True)
        return {name: (done, total) for name, done, total in limits if total is not None}
