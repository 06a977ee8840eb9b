"""Nash equilibrium of any game."""

from dataclasses import dataclass
from typing import ClassVar

from sparring.core.checks import check_count
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.strategic import StrategicGame
from sparring.core.system.activity import report
from sparring.core.target import Solution, Target
from sparring.solvers.numerical.accuracy import AIM, is_equilibrium


@dataclass(frozen=True)
class Nash:
    """A Nash equilibrium, checked by its regret. In a run, this is double oracle.

    A two-player constant-sum game is solved as a linear program. In any other game it first looks
    for the pure equilibrium of most welfare, and then, with two players, tries Lemke-Howson. In a
    large table of more players it tries that on pairs of them. Last, in any game, it follows paths
    of logit equilibria and finishes them by Newton's method.

    Args:
        max_steps: After about this many steps it returns the best profile found, as not converged.
            A step is one step along a path, or 25 pivots. In a large two-player table it is about
            a millisecond's work.
    """

    max_steps: int = 20_000

    needs: ClassVar[Need] = Need.NOTHING

    def __post_init__(self) -> None:
        check_count("max_steps", self.max_steps, 1)

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        from sparring.solvers.numerical.equilibria import approximations

        search = approximations(game, self.max_steps)
        best = latest = next(search)
        while best.regret > AIM and (another := next(search, None)):
            latest = another
            best = min(best, latest, key=lambda each: each.regret)
            report("Looking for an equilibrium", min(latest.steps, self.max_steps), self.max_steps)
        converged = is_equilibrium(game, Target(best.mixtures))
        return Solution(best.mixtures, converged=converged, steps=latest.steps, settled=converged)
