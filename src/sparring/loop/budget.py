"""How long a run may go on."""

import math
from dataclasses import dataclass

from sparring.loop.records import Iteration
from sparring.system.activity import BUDGETS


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

    def nearest(self, line: Iteration | None) -> tuple[str, float, float]:
        """The limit that is nearest to being reached: its name, what is spent, and its total."""
        spent = (0, 0, 0.0) if line is None else (line.iteration, line.steps, line.seconds)
        totals = (self.iterations, self.steps, self.minutes and 60 * self.minutes)
        limits = zip(BUDGETS, spent, totals, strict=True)
        given = [
            (name, min(done, total), total) for name, done, total in limits if total is not None
        ]
        return max(given, key=lambda limit: limit[1] / (limit[2] or 1))
