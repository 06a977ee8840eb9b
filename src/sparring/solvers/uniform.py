"""Fictitious play (Brown, 1951)."""

from dataclasses import dataclass
from typing import ClassVar

from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.strategic import StrategicGame
from sparring.core.target import Solution, uniform_mixtures


@dataclass(frozen=True)
class Uniform:
    """Fictitious play: equal weight on every response so far, repeats included."""

    needs: ClassVar[Need] = Need.NOTHING

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        if progress.counts is None:
            return Solution(uniform_mixtures(game.shape))
        return Solution(tuple(counts / counts.sum() for counts in progress.counts))
