"""The seam between the loop and the ways of choosing which profiles to evaluate."""

from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.protocols import FullGame, Need, Progress, Solver
from sparring.core.seats import SeatRoles, is_symmetric
from sparring.core.strategic import StrategicGame
from sparring.core.target import Assignment, Solution, Target, normalised
from sparring.empirical.ledger import Ledger
from sparring.empirical.measurements import Measurements
from sparring.solvers.contract import solve_checked


class Evaluate(Protocol):
    """Evaluates distinct profiles, each on the run's number of samples unless told otherwise."""

    def __call__(self, profiles: Ints, episodes: Ints | None = None, /) -> Measurements: ...


Names: TypeAlias = tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class Solved:
    """A solution over the whole population, with its regret and welfare in the game shown."""

    solution: Solution
    regret: float
    welfare: float


@dataclass(frozen=True, eq=False)
class EmpiricalGame:
    """The game that solvers are shown: the whole population's, or that of `indices` within it.

    No solution of an `estimated` game is settled, as more profiles may change it. None has
    converged if the search that chose the game ended with nothing `confirmed`. If it has `roles`,
    the game has one mixture for each of those, while `shape` and `indices` are still by seat.
    """

    game: StrategicGame
    shape: tuple[int, ...]
    noise: float
    indices: tuple[Ints, ...] | None = None
    estimated: bool = False
    confirmed: bool = True
    roles: SeatRoles | None = None

    def solve(self, solver: Solver, progress: Progress) -> Solved:
        """Apply a solver, and check its answer."""
        progress = replace(progress, noise=self.noise)
        if self.indices is not None:
            progress = _restricted(progress, self.indices)
        if self.roles is not None:
            progress = _by_role(progress, self.roles)
        solution = solve_checked(solver, self.game, progress)
        solution = replace(
            solution,
            converged=solution.converged and self.confirmed,
            settled=solution.settled and not self.estimated,
        )
        regret, welfare = self._figures(solution)
        if (roles := self.roles) is not None:
            assignments = tuple(
                Assignment(roles.leaders[each.player], Target(roles.spread(each.target.mixtures)))
                for each in solution.assignments
            )
            mixtures = roles.spread(solution.mixtures)
            solution = replace(solution, mixtures=mixtures, joint=None, assignments=assignments)
        if self.indices is not None:
            assignments = tuple(
                replace(each, target=each.target.embedded(self.shape, self.indices))
                for each in solution.assignments
            )
            solution = replace(solution.embedded(self.shape, self.indices), assignments=assignments)
        return Solved(solution, regret, welfare)

    def judge(self, target: Target) -> tuple[float, float] | None:
        """The regret and the welfare of a target over the population, if this game covers it."""
        if self.indices is not None:
            return None
        if self.roles is None:
            return self._figures(target)
        if not is_symmetric(target, self.roles) or target.joint is not None:
            return None
        return self._figures(Target(self.roles.of_leaders(target.mixtures)))

    def _figures(self, target: Target) -> tuple[float, float]:
        welfare = (self.game.values(target) * self.game.role_sizes).sum()
        return self.game.regret(target), float(welfare)


class Selection(Protocol):
    """Decides what to evaluate. Its state is a function of the batches recorded, in order."""

    ledger: Ledger

    def record(self, batch: Measurements) -> None:
        """Take in a batch, new or replayed from a run directory."""

    def view(
        self, names: Names, measure: Evaluate, solver: Solver, progress: Progress
    ) -> EmpiricalGame:
        """Measure and record what is needed, and return the game to solve."""

    def total(self, shape: tuple[int, ...]) -> int:
        """How many profiles there are to evaluate."""

    def newly_needed(self, before: tuple[int, ...], shape: tuple[int, ...]) -> int:
        """The most profiles that a round evaluates, if it takes the population to this shape."""


def _by_role(progress: Progress, roles: SeatRoles) -> Progress:
    return replace(
        progress,
        counts=progress.counts and roles.of_leaders(progress.counts),
        latest=progress.latest and roles.of_leaders(progress.latest),
        earlier_targets=[Target(roles.of_leaders(x.mixtures)) for x in progress.earlier_targets],
        full_game=None,
    )


def _restricted(progress: Progress, indices: tuple[Ints, ...]) -> Progress:
    counts, latest, full_game = progress.counts, progress.latest, progress.full_game
    if counts is not None:
        counts = [own[kept] for own, kept in zip(counts, indices, strict=True)]
    if latest is not None:  # where the latest is left out, the newest that is kept stands in
        pairs = zip(indices, latest, strict=True)
        latest = tuple(int(np.argmax(np.where(kept == own, np.inf, kept))) for kept, own in pairs)
    if full_game is not None:
        members = zip(full_game.population, indices, strict=True)
        full_game = FullGame(full_game.game, [[own[i] for i in kept] for own, kept in members])
    earlier = [_on(target, indices) for target in progress.earlier_targets]
    return replace(
        progress, counts=counts, latest=latest, full_game=full_game, earlier_targets=earlier
    )


def _on(target: Target, indices: tuple[Ints, ...]) -> Target:
    """The target, given that only these strategies are played; uniform if it plays none of them."""
    mixtures = []
    for mixture, kept in zip(target.mixtures, indices, strict=True):
        weights = np.append(mixture, 0.0)[np.minimum(kept, len(mixture))]
        mixtures.append(normalised(weights if weights.any() else np.ones(len(kept))))
    return Target(tuple(mixtures))


class ProfileChoice(Protocol):
    """What `--profiles` names."""

    def offers(self, roles: SeatRoles, samples: int | None) -> Need:
        """What solvers can count on."""

    def selection(self, roles: SeatRoles, samples: int | None) -> Selection:
        """The selection for one run."""
