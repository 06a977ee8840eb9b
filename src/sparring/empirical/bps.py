"""Backward profile search (Wang and Wellman, 2023, Algorithm 3)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.checks import check_choice
from sparring.core.errors import RunError
from sparring.core.protocols import Need, Progress, Solver
from sparring.core.table import PayoffTable, expectation
from sparring.core.target import Solution
from sparring.empirical.complete import MAX_PAYOFFS
from sparring.empirical.ledger import Ledger, profiles_among
from sparring.empirical.measurements import Measurements
from sparring.empirical.selection import EmpiricalGame, Evaluate, Names
from sparring.solvers.nash import Nash


@dataclass(frozen=True)
class BPS:
    """Backward profile search: evaluate only what it takes to confirm an equilibrium.

    The run's solver is then applied to that equilibrium's `support`, or to the whole `subgame` in
    which it was found.
    """

    solve_on: str = "support"

    def __post_init__(self) -> None:
        check_choice("solve_on", self.solve_on, ("support", "subgame"))

    def offers(self, players: int) -> Need:
        """What solvers can count on."""
        return Need.TABLE

    def selection(self, players: int, samples: int | None) -> "BackwardSearch":
        """The search for one run."""
        return BackwardSearch(players, self.solve_on)


class Equilibrium(NamedTuple):
    """A solution of a subgame that no strategy outside it improves on.

    It is confirmed, as an equilibrium of the whole empirical game, if the solution `converged`.
    """

    subgame: tuple[Ints, ...]
    solution: Solution

    @property
    def support(self) -> tuple[Ints, ...]:
        """The strategies that it plays."""
        pairs = zip(self.subgame, self.solution.mixtures, strict=True)
        return tuple(own[mixture > 0] for own, mixture in pairs)


class BackwardSearch:
    """Evaluates subgames and the deviations from their equilibria, and no profile twice."""

    def __init__(self, players: int, solve_on: str = "support") -> None:
        self.ledger = Ledger(players)
        self.solve_on = solve_on

    def total(self, shape: tuple[int, ...]) -> int:
        return math.prod(shape)

    def newly_needed(self, before: tuple[int, ...], shape: tuple[int, ...]) -> int:
        return self.total(shape) - self.total(before)

    def record(self, batch: Measurements) -> None:
        self.ledger.append(batch)

    def view(
        self, names: Names, measure: Evaluate, solver: Solver, progress: Progress
    ) -> EmpiricalGame:
        shape = tuple(map(len, names))
        found = self.search(shape, progress.latest or tuple(size - 1 for size in shape), measure)
        kept = found.support if self.solve_on == "support" else found.subgame
        kept_names = [[own[i] for i in indices] for own, indices in zip(names, kept, strict=True)]
        game = PayoffTable(self.ledger.payoffs(kept), kept_names)
        return EmpiricalGame(
            game, shape, self.ledger.noise(), kept, confirmed=found.solution.converged
        )

    def search(
        self, shape: tuple[int, ...], newest: tuple[int, ...], measure: Evaluate
    ) -> Equilibrium:
        """Grow a subgame from the profile `newest` until nobody gains by leaving it.

        Every round but the last adds a strategy, so neither ties nor noise can make it cycle.
        """
        subgame: tuple[Ints, ...] = tuple(np.array([index]) for index in newest)
        while True:
            self._evaluate([subgame], measure)
            game = PayoffTable(self.ledger.payoffs(subgame))
            candidate = Equilibrium(subgame, Nash()(game))
            deviations = self._deviation_payoffs(candidate, shape, measure)
            grown = tuple(map(_with_best_deviation, subgame, deviations))
            if tuple(map(len, grown)) == game.shape:
                return candidate
            subgame = grown

    def _deviation_payoffs(
        self, candidate: Equilibrium, shape: tuple[int, ...], measure: Evaluate
    ) -> list[Floats]:
        """What each strategy of the whole population gets against the candidate."""
        support = candidate.support
        mixtures = [mixture[mixture > 0] for mixture in candidate.solution.mixtures]
        blocks = [(*support[:i], np.arange(k), *support[i + 1 :]) for i, k in enumerate(shape)]
        self._evaluate(blocks, measure)
        return [
            expectation(self.ledger.payoffs(block)[player], mixtures, (player,))
            for player, block in enumerate(blocks)
        ]

    def _evaluate(self, blocks: list[tuple[Ints, ...]], measure: Evaluate) -> None:
        """Evaluate what is missing of some products of strategy sets, in one batch."""
        if sum(len(block) * math.prod(map(len, block)) for block in blocks) > MAX_PAYOFFS:
            raise RunError(
                f"Backward profile search would need more than the limit of {MAX_PAYOFFS:,} "
                "payoffs at once. Start a run with --profiles adaptive, which samples profiles."
            )
        profiles = np.concatenate([profiles_among(block) for block in blocks])
        missing = np.unique(profiles[~self.ledger.has(profiles)], axis=0)
        if len(missing):
            self.record(measure(missing))


def _with_best_deviation(inside: Ints, payoffs: Floats) -> Ints:
    """Add the best strategy, the newest of equals, unless one inside ties with it."""
    best = len(payoffs) - 1 - int(np.argmax(payoffs[::-1]))
    rounding = 1e-11 * np.ptp(payoffs) + 8 * np.finfo(float).eps * np.abs(payoffs).max()
    if payoffs[best] - payoffs[inside].max() <= rounding:
        return inside
    return np.union1d(inside, [best])
