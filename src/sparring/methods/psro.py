"""Policy-space response oracles."""

from dataclasses import dataclass
from typing import ClassVar

from sparring.core.protocols import Oracle, Solver
from sparring.methods.loop.method import Round
from sparring.methods.loop.run import Run


@dataclass(frozen=True)
class PSRO:
    """Add a response to the solver's target for each player (Lanctot et al., 2017).

    Args:
        solver: Picks the target in the empirical game. By default, the run's.
        oracle: Finds the responses. By default, the run's.
    """

    solver: Solver | None = None
    oracle: Oracle | None = None
    led_by_solver: ClassVar[bool] = True

    def __call__(self, run: Run) -> Round:
        target = run.solve(self.solver)
        return Round(target, joining=run.respond(self.oracle, target))
