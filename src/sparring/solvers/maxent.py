"""The maximum-entropy equilibrium of a two-player zero-sum game."""

from dataclasses import dataclass
from typing import ClassVar

from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.table import PayoffTable
from sparring.core.target import Solution, Target
from sparring.solvers.numerical.accuracy import is_equilibrium, zero_sum_matrix


@dataclass(frozen=True)
class MaxEnt:
    """The equilibrium of a two-player zero-sum game that has the most entropy.

    It is unique, and gives copies of a strategy equal weight (Balduzzi and others, 2018).
    """

    needs: ClassVar[Need] = Need.TABLE | Need.TWO_PLAYER_ZERO_SUM

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        from sparring.solvers.numerical.entropy import most_entropic

        (row, column, steps), optimal = most_entropic(zero_sum_matrix("maxent", game))
        mixtures = (row, row if game.shared else column)
        converged = optimal and is_equilibrium(game, Target(mixtures))
        return Solution(mixtures, converged=converged, steps=steps, settled=converged)
