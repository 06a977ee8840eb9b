"""An equilibrium that a search has found, and has yet to check."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.layout import Profile
from sparring.empirical.linear import LinearGame
from sparring.empirical.subgames.race import Candidate


@dataclass(eq=False)
class Found:
    """Mixtures end to end, with the `candidate` of a subgame or the `model` behind them."""

    target: Floats
    origins: list[Floats]
    """The starts that led to it."""
    stable: bool | None = None
    basin: float | None = None
    candidate: Candidate | None = None
    model: LinearGame | None = None
    spent: int = 0
    reason: str | None = None
    """Why its subgame search did not confirm it."""
    wanted: Sequence[Profile] = ()
    """The profiles of the step that the budget did not cover."""


def distance(point: Floats, others: Sequence[Floats]) -> float:
    """To the nearest of the others, by the largest gap in any probability."""
    return float(np.abs(np.array(others) - point).max(axis=1).min())
