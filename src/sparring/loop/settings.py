"""What a run is to do."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sparring.core.checks import check_count, check_number
from sparring.core.protocols import Game, Oracle, Solver

DEFAULT_SAMPLES = 1000


@dataclass(frozen=True)
class Settings:
    """The numbers and switches of a run. `samples` is None where payoffs are exact."""

    iterations: int = 100
    seed: int = 0
    samples: int | None = None
    tolerance: float | None = None
    symmetric: bool = False

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations)
        check_count("seed", self.seed, high=2**128)
        if self.samples is not None:
            check_count("samples", self.samples, low=1, high=10**9)
        if self.tolerance is not None:
            check_number("tolerance", self.tolerance)


@dataclass(frozen=True, eq=False)
class Method:
    """The parts that fill the three seams, and the solvers that only score."""

    game: Game
    solver: Solver
    oracle: Oracle
    evaluators: Mapping[str, Solver] = field(default_factory=dict)

    @property
    def exact_oracle(self) -> bool:
        """Whether the oracle's gains are true regrets."""
        return bool(getattr(self.oracle, "exact", False))
