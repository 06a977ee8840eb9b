"""How long a run may go on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from sparring.loop.options import BUDGETS
from sparring.loop.records import Iteration
from sparring.system import activity

_TIMED_STEPS = 5000  # that are taken to fit in any minutes, before the speed is known


@dataclass(frozen=True)
class Limits:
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

    def steps_ahead(self, history: Sequence[Iteration], steps: int, seconds: float) -> float:
        """The steps that fit in both limits. Minutes are judged by the speed of the last round."""
        if self.minutes is None:
            return self.steps_left(steps)
        if not history:
            return min(self.steps_left(steps), max(_TIMED_STEPS - steps, 0))
        before = (history[-2].steps, history[-2].seconds) if history[1:] else (0, 0.0)
        rate = (history[-1].steps - before[0]) / (history[-1].seconds - before[1])
        return min(self.steps_left(steps), rate * self.seconds_left(seconds))

    def is_spent(self, line: Iteration) -> bool:
        """Whether no steps or no time are left after this round."""
        return not (self.steps_left(line.steps) and self.seconds_left(line.seconds))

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
