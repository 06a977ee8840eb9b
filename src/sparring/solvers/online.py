"""Online double oracle (Dinh and others, 2022)."""

from dataclasses import dataclass
from itertools import takewhile
from typing import ClassVar

from sparring.core.checks import check_count
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.table import PayoffTable
from sparring.core.target import Solution
from sparring.solvers.numerical.accuracy import zero_sum_matrix


@dataclass(frozen=True)
class Online:
    """Online double oracle: the average play of two learners by multiplicative weights.

    The learners start afresh from uniform play when the population grows. After T rounds, a player
    with k strategies adds at most sqrt(log(k) / 2T) of the payoff range to the regret.

    Args:
        steps: The rounds that they play for each iteration since the population last grew. Dinh and
            others ask for a response after every round, which is `steps=1`.
    """

    steps: int = 1000

    needs: ClassVar[Need] = Need.TABLE | Need.TWO_PLAYER_ZERO_SUM

    def __post_init__(self) -> None:
        check_count("steps", self.steps, 1, 10**12)

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        from sparring.solvers.numerical.hedge import average_play

        newest_first = reversed(progress.earlier_targets)
        unchanged = list(takewhile(lambda target: target.shape == game.shape, newest_first))
        rounds = self.steps * (1 + len(unchanged))
        row, column = average_play(zero_sum_matrix("online", game), rounds)
        return Solution((row, row if game.shared else column), steps=rounds)
