"""Solvers made of two others."""

from dataclasses import dataclass, replace

import numpy as np

from sparring.core.checks import check_count, check_number
from sparring.core.errors import InputError
from sparring.core.protocols import NO_PROGRESS, Need, Progress, Solver
from sparring.core.seeds import derive_seed
from sparring.core.strategic import StrategicGame
from sparring.core.target import Solution
from sparring.solvers.contract import needs_of, solve_checked


@dataclass(frozen=True)
class _Pair:
    first: Solver
    second: Solver

    def __post_init__(self) -> None:
        for name, solver in ("first", self.first), ("second", self.second):
            if isinstance(solver, type) or not callable(solver):
                raise InputError(f"{name} is {solver!r}. Give a solver, such as Nash().")

    @property
    def needs(self) -> Need:
        return needs_of(self.first) | needs_of(self.second)


@dataclass(frozen=True)
class Mix(_Pair):
    """At each iteration, draw the first solver with probability p, and otherwise the second.

    `mix(nash, uniform)` is the solver of Wang and others (2019).

    Args:
        first: The solver that is drawn with probability `p`.
        second: The other solver.
        p: A probability.
    """

    p: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("p", self.p, high=1.0)

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        drawn = np.random.default_rng(progress.seed).random() < self.p
        # With the same seed, a mix inside this one would repeat the draw.
        progress = replace(progress, seed=derive_seed(progress.seed, "mix"))
        solution = solve_checked(self.first if drawn else self.second, game, progress)
        return replace(solution, settled=solution.settled and self.p in (0, 1))


@dataclass(frozen=True)
class Switch(_Pair):
    """The first solver until iteration `at`, and the second from then on.

    Args:
        first: The solver for the early iterations.
        second: The solver for the others.
        at: The first iteration that uses `second`.
    """

    at: int = 50

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("at", self.at)

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        if progress.iteration >= self.at:
            return solve_checked(self.second, game, progress)
        return replace(solve_checked(self.first, game, progress), settled=False)
