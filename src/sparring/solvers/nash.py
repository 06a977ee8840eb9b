"""Nash equilibrium."""

from dataclasses import dataclass
from typing import ClassVar

from sparring.core.errors import InputError
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.table import PayoffTable
from sparring.core.target import Solution
from sparring.solvers.methods.minimax import minimax


@dataclass(frozen=True)
class Nash:
    """A Nash equilibrium, checked by its regret. In a run, this is double oracle."""

    needs: ClassVar[Need] = Need.TWO_PLAYER_ZERO_SUM

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        if game.players != 2 or not game.constant_sum:
            raise InputError("nash needs a two-player zero-sum game. Choose another solver.")
        mixtures = minimax(game.payoffs[0])
        converged = game.regret(mixtures) <= 1e-6 * game.payoff_range + game.rounding
        return Solution(mixtures, converged=converged, settled=converged)
