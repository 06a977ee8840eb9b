"""Rectified Nash (Balduzzi and others, 2019)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import ClassVar

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.checks import check_count
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.table import PayoffTable
from sparring.core.target import Assignment, Solution, Target, normalised
from sparring.solvers.nash import Nash
from sparring.solvers.numerical.accuracy import AIM, zero_sum_matrix


@dataclass(frozen=True)
class Rectified:
    """Rectified Nash: each strategy of the equilibrium trains against those that it beats or ties.

    The target is the equilibrium. To beat or tie is to earn at least the game's value, which in a
    symmetric game is zero. Strategies that face the same opponents share one response.

    Args:
        max_responses: Train responses for only this many of each player's likeliest strategies.
    """

    max_responses: int | None = None

    needs: ClassVar[Need] = Need.TABLE | Need.TWO_PLAYER_ZERO_SUM

    def __post_init__(self) -> None:
        if self.max_responses is not None:
            check_count("max_responses", self.max_responses, 1)

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        matrix = zero_sum_matrix("rectified", game)
        equilibrium = Nash()(game)
        assignments = [
            assignment
            for player in range(1 if game.shared else 2)
            for assignment in islice(_assignments(matrix, equilibrium, player), self.max_responses)
        ]
        return replace(equilibrium, assignments=tuple(assignments))


def _assignments(matrix: Floats, equilibrium: Target, player: int) -> Iterator[Assignment]:
    own, other = equilibrium.mixtures[player], equilibrium.mixtures[1 - player]
    payoffs = -matrix.T if player else matrix
    faced = set()
    for strategy in np.argsort(-own, kind="stable")[: np.count_nonzero(own > AIM)]:
        # Its own average is the game's value, and some opponent always allows it that much.
        beaten = (other > 0) & (payoffs[strategy] >= payoffs[strategy] @ other - AIM)
        if beaten.tobytes() not in faced:
            faced.add(beaten.tobytes())
            pair = np.eye(1, len(own), strategy)[0], normalised(other * beaten)
            yield Assignment(player, Target(pair[::-1] if player else pair))
