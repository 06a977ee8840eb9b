"""Regularised self-play."""

from dataclasses import KW_ONLY, dataclass, field

from sparring.core.protocols import Solver
from sparring.methods.league import League


@dataclass(frozen=True)
class SelfPlay(League):
    """One learner plays every seat against itself, and its latest policy is the answer.

    It is the league with its rules turned off.
    """

    solver: Solver | None = field(default=None, init=False)

    _: KW_ONLY

    snapshots: int = 1
    averaging: float = 0.0
    probing: float = 0.01
    most_heat: float = 1.0
    playoff: float = 0.01
    short_playoff: float = 0.01
    finalists: tuple[str, ...] = ("late",)
