"""Solving a game whose payoffs are all known, and checking the answer."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparring.catalog.solvers import SOLVERS
from sparring.catalog.sources import find_game, with_sides_alike
from sparring.core.arrays import Floats
from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.core.failures import failures_named
from sparring.core.protocols import Need, Progress
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.formats.options import ReadOptions
from sparring.solvers.contract import check_needs, offered_by, solve_checked

_TIE = 1e-7  # of the payoff range: solvers' answers are no finer


@dataclass(frozen=True, eq=False, repr=False)
class SolveResult:
    """A solver's answer, with figures recomputed outside the solver.

    Each list has an entry for each player, or in a role-symmetric game for each role.
    """

    mixtures: tuple[Floats, ...]
    """For a joint solution, the marginals."""
    joint: Floats | None
    regret: float
    """The sum of the players' gains from their best deviations."""
    payoffs: Floats
    deviation_payoffs: tuple[Floats, ...]
    """What each strategy earns while the others follow the solution."""
    strategies: list[list[str]]
    players: list[str]
    payoff_range: float
    converged: bool
    steps: int
    solver: str
    reading: str | None
    """How the file or array was understood."""

    def __repr__(self) -> str:
        outcome = "" if self.converged else ", not converged"
        return f"<SolveResult of {self.solver}: regret {self.regret:.4g}{outcome}>"

    @property
    def ranking(self) -> list[list[str]]:
        """Each player's strategies by what they earn against the solution, then by weight."""
        return [[names[i] for i in order] for names, order in self.ranked()]

    def ranked(self) -> list[tuple[list[str], list[int]]]:
        """Each player's names, and their indices in the order of `ranking`."""
        tie = _TIE * self.payoff_range or 1.0
        parts = zip(self.strategies, self.mixtures, self.deviation_payoffs, strict=True)
        return [
            (
                names,
                np.lexsort((-mixture.round(9), np.rint((earned.max() - earned) / tie))).tolist(),
            )
            for names, mixture, earned in parts
        ]

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = "regret strategies players converged steps solver reading ranking payoff_range"
        return {
            "mixtures": [mixture.tolist() for mixture in self.mixtures],
            "joint": None if self.joint is None else self.joint.tolist(),
            "payoffs": self.payoffs.tolist(),
            "deviation_payoffs": [earned.tolist() for earned in self.deviation_payoffs],
            **{name: getattr(self, name) for name in plain.split()},
        }


def solve(
    payoffs: Any,
    solver: Any = "nash",
    *,
    symmetric: bool = False,
    seed: int = 0,
    read: ReadOptions | None = None,
) -> SolveResult:
    """Solve a payoff array, a payoff file (or one a player), or a built-in matrix game.

    An array of shape (m, n) is the row player's payoffs in a zero-sum game, and one of shape
    (players, k1, ..., kn) has a table for each player. `symmetric` asks for one mixture for all
    players of a symmetric game. `seed` matters only to solvers that draw at random.
    """
    check_count("seed", seed, high=2**128)
    solver = SOLVERS.resolve(solver)
    name, source = str(SOLVERS.describe(solver)), find_game(payoffs, read)
    source = with_sides_alike(source) if symmetric else source
    game = source.thing
    if not isinstance(game, StrategicGame):
        raise InputError(f"{source.label} is not a payoff table. Use `sparring run` on it.")
    offered = offered_by(game)
    if isinstance(game, PayoffTable):
        offered |= Need.TABLE
        game = _shared(game, source.label) if symmetric else game
    elif len(game.roles) != 2:  # two players of one role are not two sides
        offered = Need.NOTHING
    check_needs(name, solver, offered)
    with failures_named("The solver"):
        solution = solve_checked(solver, game, Progress(seed=seed))
    if isinstance(game, PayoffTable):
        earned = [game.deviations_from(solution, player) for player in range(game.players)]
    else:
        earned = game.deviation_payoffs(solution.mixtures)
    return SolveResult(
        mixtures=solution.mixtures,
        joint=solution.joint,
        regret=game.regret(solution),
        payoffs=game.values(solution),
        deviation_payoffs=tuple(earned),
        strategies=[list(names) for names in game.strategies],
        players=list(game.roles),
        payoff_range=game.payoff_range,
        converged=bool(solution.converged),
        steps=int(solution.steps),
        solver=name,
        reading=source.reading,
    )


def _shared(table: PayoffTable, label: str) -> PayoffTable:
    if not table.symmetric:
        raise InputError(f"{label} is not a symmetric game. Leave out --symmetric.")
    return PayoffTable(table.payoffs, table.strategies, table.roles, shared=True)
