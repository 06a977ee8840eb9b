"""Logit quantal response equilibrium."""

from dataclasses import dataclass
from typing import ClassVar, Literal

from sparring.core.checks import check_choice, check_count, check_number
from sparring.core.errors import InputError
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.strategic import StrategicGame
from sparring.core.target import Solution
from sparring.solvers.numerical.accuracy import AIM
from sparring.solvers.threshold import automatic_threshold


@dataclass(frozen=True)
class QRE:
    """Logit quantal response: better strategies are likelier, none is certain.

    A strategy's probability is proportional to exp(rationality * its deviation payoff). The solver
    follows the principal branch of such equilibria from uniform play (McKelvey and Palfrey, 1995).

    Args:
        rationality: Stop at the first point of the branch that has this rationality.
        threshold: With no `rationality`, stop once the regret has fallen to this. `auto` chooses it
            as `RRD` does.
        max_steps: After this many steps it returns the nearest point, as not converged.
    """

    rationality: float | None = None
    threshold: float | Literal["auto"] = "auto"
    max_steps: int = 10_000

    needs: ClassVar[Need] = Need.NOTHING

    def __post_init__(self) -> None:
        if isinstance(self.threshold, str):
            check_choice("threshold", self.threshold, ["auto"])
        else:
            check_number("threshold", self.threshold)
        if self.rationality is not None:
            check_number("rationality", self.rationality)
            if self.threshold != "auto":
                raise InputError("qre has both a rationality and a threshold. Give only one.")
        check_count("max_steps", self.max_steps, 1)

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        from sparring.solvers.numerical.deviations import deviations_of
        from sparring.solvers.numerical.logit_path import LogitPath

        deviations = deviations_of(game)
        path = LogitPath(deviations)
        if self.rationality is not None:
            point, converged = path.to_rationality(
                self.rationality * deviations.unit, self.max_steps
            )
        else:
            given = self.threshold
            threshold = automatic_threshold(game, progress) if isinstance(given, str) else given
            point, converged = path.to_regret(max(threshold / deviations.unit, AIM), self.max_steps)
        fixed = self.rationality is not None or self.threshold != "auto"
        mixtures = deviations.mixtures(point.profile)
        return Solution(
            mixtures, converged=converged, steps=path.steps, settled=fixed and converged
        )
