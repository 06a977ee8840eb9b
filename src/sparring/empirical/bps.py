"""Backward profile search (Wang and Wellman, 2023, Algorithm 3)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.checks import check_choice
from sparring.core.errors import RunError
from sparring.core.protocols import Need, Progress, Solver
from sparring.core.seats import SeatRoles
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable, expectation
from sparring.core.target import Solution
from sparring.empirical.complete import MAX_COUNTED_PAYOFFS, MAX_PAYOFFS, MOST_AXES
from sparring.empirical.counted import (
    Block,
    count_profiles,
    counted_game,
    division_chances,
    in_kept_order,
    profiles_in,
    size_of,
)
from sparring.empirical.ledger import Ledger
from sparring.empirical.measurements import Measurements
from sparring.empirical.selection import EmpiricalGame, Evaluate, Names
from sparring.solvers.nash import Nash


@dataclass(frozen=True)
class BPS:
    """Backward profile search: evaluate only what it takes to confirm an equilibrium.

    The run's solver is then applied to that equilibrium's `support`, or to the whole `subgame` in
    which it was found. Where players share roles, a profile is how many play each strategy.
    """

    solve_on: str = "support"

    def __post_init__(self) -> None:
        check_choice("solve_on", self.solve_on, ("support", "subgame"))

    def offers(self, roles: SeatRoles, samples: int | None) -> Need:
        """What solvers can count on."""
        return Need.NOTHING if roles.shared else Need.TABLE

    def selection(self, roles: SeatRoles, samples: int | None) -> "BackwardSearch":
        """The search for one run."""
        return BackwardSearch(roles, self.solve_on)


class SubgameSolution(NamedTuple):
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
    """Evaluates subgames and the deviations from their equilibria, and no profile twice.

    A subgame lists the strategies of each role.
    """

    def __init__(self, roles: SeatRoles, solve_on: str = "support") -> None:
        self.ledger = Ledger(roles.players)
        self.roles, self.solve_on = roles, solve_on

    def total(self, shape: tuple[int, ...]) -> int:
        return count_profiles(self.roles, shape)

    def newly_needed(self, before: tuple[int, ...], shape: tuple[int, ...]) -> int:
        return self.total(shape) - self.total(before)

    def record(self, batch: Measurements) -> None:
        self.ledger.append(batch)

    def view(
        self, names: Names, measure: Evaluate, solver: Solver, progress: Progress
    ) -> EmpiricalGame:
        roles, shape = self.roles, tuple(map(len, names))
        newest = progress.latest or tuple(size - 1 for size in shape)
        found = self.search(roles.of_leaders(shape), roles.of_leaders(newest), measure)
        kept = found.support if self.solve_on == "support" else found.subgame
        return EmpiricalGame(
            self._game(kept, roles.of_leaders(names)),
            shape,
            self.ledger.noise(),
            roles.spread(kept),
            confirmed=found.solution.converged,
            roles=roles if roles.shared else None,
        )

    def search(
        self, shape: tuple[int, ...], newest: tuple[int, ...], measure: Evaluate
    ) -> SubgameSolution:
        """Grow a subgame from the profile `newest` until nobody gains by leaving it.

        Every round but the last adds a strategy, so neither ties nor noise can make it cycle.
        """
        subgame: tuple[Ints, ...] = tuple(np.array([index]) for index in newest)
        numbered = tuple(tuple(map(str, range(size))) for size in shape)
        while True:
            self._evaluate([self._block(subgame)], measure)
            game = self._game(subgame, numbered)
            candidate = SubgameSolution(subgame, Nash()(game))
            deviations = self._deviation_payoffs(candidate, shape, measure)
            grown = tuple(map(_with_best_deviation, subgame, deviations))
            if tuple(map(len, grown)) == game.shape:
                return candidate
            subgame = grown

    def _deviation_payoffs(
        self, candidate: SubgameSolution, shape: tuple[int, ...], measure: Evaluate
    ) -> list[Floats]:
        """What each strategy of the whole population gets against the candidate."""
        support = candidate.support
        mixtures = [mixture[mixture > 0] for mixture in candidate.solution.mixtures]
        blocks = [self._block(support, (role, size)) for role, size in enumerate(shape)]
        self._evaluate(blocks, measure)
        return [self._against(block, role, mixtures) for role, block in enumerate(blocks)]

    def _game(self, subgame: tuple[Ints, ...], names: Names) -> StrategicGame:
        kept = tuple(tuple(own[i] for i in each) for own, each in zip(names, subgame, strict=True))
        if self.roles.shared:
            return counted_game(self.ledger, self.roles, subgame, kept)
        return PayoffTable(self.ledger.payoffs(subgame), kept)

    def _block(self, subgame: tuple[Ints, ...], deviator: tuple[int, int] | None = None) -> Block:
        """A subgame, in which the first player of some role may take any of so many strategies."""
        block = list(zip(self.roles.seats, subgame, strict=True))
        if deviator is not None:
            role, size = deviator
            seats = self.roles.seats[role]
            block[role : role + 1] = [(seats[:1], np.arange(size)), (seats[1:], subgame[role])]
        return [group for group in block if group[0]]

    def _against(self, block: Block, role: int, mixtures: list[Floats]) -> Floats:
        """What the deviator of a block gets from each strategy, while the others mix."""
        profiles, seat = profiles_in(block), self.roles.leaders[role]
        means = self.ledger.read(in_kept_order(self.roles, profiles)).means
        moved = self.roles.sorting(profiles) == seat if self.roles.shared else np.s_[:, seat]
        chances = [
            np.ones(len(own))
            if seat in seats
            else division_chances(len(seats), mixtures[self.roles.role_of[seats[0]]])
            for seats, own in block
        ]
        payoffs = np.ascontiguousarray(means[moved]).reshape([len(each) for each in chances])
        return expectation(payoffs, chances, (role,))

    def _evaluate(self, blocks: list[Block], measure: Evaluate) -> None:
        """Evaluate what is missing of some blocks, in one batch."""
        roles = self.roles
        most = MAX_COUNTED_PAYOFFS if roles.shared else MAX_PAYOFFS
        if roles.players * sum(map(size_of, blocks)) > most or len(roles.names) > MOST_AXES:
            raise RunError(
                f"Backward profile search would need more than the limit of {most:,} payoffs at "
                "once. Start a run with --profiles adaptive, which samples profiles."
            )
        profiles = in_kept_order(roles, np.concatenate(list(map(profiles_in, blocks))))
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
