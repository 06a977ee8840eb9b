"""The pure profile of most welfare."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.table import PayoffTable
from sparring.core.target import Solution, pure_mixtures


@dataclass(frozen=True)
class MaxWelfare:
    """The pure profile with the most welfare, the sum of the players' payoffs.

    Of several that tie, it is the first with the least regret. With a shared population it is the
    best profile in which all play alike.
    """

    needs: ClassVar[Need] = Need.TABLE

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        welfare = game.payoffs.sum(axis=0)
        # Where welfare ties, regret differs only by what the best deviations would earn.
        temptations = np.zeros(game.shape)
        for player, table in enumerate(game.payoffs):
            temptations += table.max(axis=player, keepdims=True)
        if game.shared:
            diagonal = np.diag_indices(game.shape[0], game.players)
            welfare, temptations = welfare[diagonal], temptations[diagonal]
        temptations[welfare < welfare.max() - game.rounding] = np.inf
        cell = np.argmax(temptations <= temptations.min() + game.rounding)
        profile = np.resize(np.unravel_index(cell, welfare.shape), game.players)
        return Solution(pure_mixtures(game.shape, tuple(profile)), settled=True)
