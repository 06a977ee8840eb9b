"""Iterated best response."""

from dataclasses import dataclass
from typing import ClassVar

from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.strategic import StrategicGame
from sparring.core.target import Solution, pure_mixtures


@dataclass(frozen=True)
class Latest:
    """Iterated best response: all weight on each player's most recent strategy."""

    needs: ClassVar[Need] = Need.NOTHING

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        latest = progress.latest or tuple(size - 1 for size in game.shape)
        return Solution(pure_mixtures(game.shape, latest))
