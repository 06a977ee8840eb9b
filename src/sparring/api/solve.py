"""Solving a game whose payoffs are all known, and checking the answer."""

import os
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sparring.api.catalog.names import SOLVERS
from sparring.api.catalog.sources import Source, find_game, tree_of, with_sides_alike
from sparring.core.arrays import Floats
from sparring.core.checks import check_count, check_number
from sparring.core.errors import InputError, printable
from sparring.core.failures import failures_named
from sparring.core.layout import Counts
from sparring.core.partial import PartialGame
from sparring.core.protocols import Need, Progress
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.core.target import Solution, Target
from sparring.formats.options import ReadOptions
from sparring.runtime.store.outputs import check_outputs
from sparring.solvers.contract import check_needs, offered_by, solve_checked
from sparring.solvers.nash import Nash

if TYPE_CHECKING:
    from sparring.api.solve_tree import TreeResult

_TIE = 1e-7  # of the payoff range: solvers' answers are no finer


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One of a game's equilibria, with figures recomputed outside the solver."""

    mixtures: tuple[Floats, ...]
    """Each player's probabilities."""
    payoffs: Floats
    """Each player's expected payoff."""
    regret: float
    """The sum of the players' gains from their best deviations."""
    regret_interval: tuple[float, float] | None = None
    """A 95% interval on the true regret, if the payoffs are means of samples in the file."""

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints of it."""
        return {
            "mixtures": [mixture.tolist() for mixture in self.mixtures],
            "payoffs": self.payoffs.tolist(),
            "regret": self.regret,
            "regret_interval": self.regret_interval,
        }


@dataclass(frozen=True, eq=False, repr=False)
class SolveResult:
    """A solver's answer, with figures recomputed outside the solver.

    Each list has an entry for each player, or in a role-symmetric game for each role.
    """

    mixtures: tuple[Floats, ...]
    """Each player's probabilities. For a joint solution, these are the marginals."""
    joint: Floats | None
    """The probability of each profile, if the solver gives a joint solution."""
    regret: float
    """The sum of the players' gains from their best deviations, or NaN if one is unknown."""
    payoffs: Floats
    """Each player's expected payoff."""
    deviation_payoffs: tuple[Floats, ...]
    """What each strategy earns while the others follow the solution, or NaN if that is unknown."""
    strategies: list[list[str]]
    """The names of each player's strategies."""
    players: list[str]
    """The names of the players."""
    payoff_range: float
    """The widest gap between two payoffs of one player."""
    converged: bool
    """Whether the answer meets the solver's own definition."""
    steps: int
    """The work that the solver did, in its own steps."""
    solver: str
    """The solver's spec."""
    reading: str | None
    """How the file or array was understood."""
    equilibria: list[Equilibrium] | None = None
    """With `all`, the equilibria found, of most welfare first. The fields above are the first's.

    If the file lacks profiles, these are the equilibria that it confirms. If there is none, the
    fields above are those of the likeliest candidate, which has not `converged`.
    """
    complete: bool = False
    """Whether `equilibria` is sure to hold every extreme equilibrium."""
    regret_interval: tuple[float, float] | None = None
    """A 95% interval on the true regret, if the payoffs are means of samples in the file."""
    next_profiles: list[Counts] | None = None
    """If the file lacks profiles, those to simulate next, each as role to strategy to count."""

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
                np.lexsort(
                    (-mixture.round(9), np.rint((np.nanmax(earned) - earned) / tie))
                ).tolist(),
            )
            for names, mixture, earned in parts
        ]

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = "strategies players converged steps solver reading ranking payoff_range"
        listed = {
            "equilibria": [e.to_json() for e in self.equilibria or ()],
            "complete": self.complete,
        }
        return {
            "mixtures": [mixture.tolist() for mixture in self.mixtures],
            "joint": None if self.joint is None else self.joint.tolist(),
            "payoffs": self.payoffs.tolist(),
            "deviation_payoffs": [_or_null(earned) for earned in self.deviation_payoffs],
            "regret": _or_null(self.regret),
            "regret_interval": self.regret_interval,
            **{name: getattr(self, name) for name in plain.split()},
            **({} if self.equilibria is None else listed),
            **({} if self.next_profiles is None else {"next_profiles": self.next_profiles}),
        }


def _or_null(figures: Floats | float) -> Any:
    return np.where(np.isnan(figures), np.array(None), figures).tolist()


def solve(
    payoffs: Any,
    solver: Any = None,
    *,
    all: bool = False,
    symmetric: bool = False,
    seed: int = 0,
    read: ReadOptions | None = None,
    tolerance: float | None = None,
    policy: str | PathLike[str] | None = None,
) -> "SolveResult | TreeResult":
    """Solve a payoff table or a game tree, and check the answer.

    Args:
        payoffs: A payoff array, a payoff file (or one for each player), a built-in matrix game, an
            `.efg` or `.game` file, or an OpenSpiel game that can be enumerated. An array of shape
            (m, n) holds the row player's payoffs in a zero-sum game. An array of shape
            (players, k1, ..., kn) holds a table for each player.
        solver: A spec or a solver. The default for a table is `nash`. A tree with perfect
            information is solved by backward induction. For any other it is `cfr`, followed by
            `nash` if the tree is small and CFR does not converge.
        all: Whether to list a table's Nash equilibria in `equilibria`. A two-player table of up to
            13 x 13 gets every extreme equilibrium, and any other those that many starts find.
        symmetric: Whether all the players of a symmetric table must get the same mixture. A square
            matrix of the row's payoffs is then a symmetric game, and not a zero-sum one.
        seed: The seed of a solver that draws at random.
        read: How to read a payoff file. By default, this is inferred from the file.
        tolerance: The regret at which a tree counts as solved, and at which `cfr` stops. The
            default is a ten-thousandth of the payoff range.
        policy: A JSON file for a tree's policy, in the format of `export`.

    Returns:
        A `SolveResult` for a table, or a `TreeResult` for a tree. Check its `converged`, because a
            solver that falls short raises no error.

    Raises:
        InputError: If the game cannot be read or enumerated, the solver or an option does not suit
            the game, or `policy` cannot be written.
        RunError: If the solver fails.

    Examples:
        >>> result = sparring.solve([[2, -1], [-1, 1]])
        >>> result.mixtures[0].round(2).tolist(), result.converged
        ([0.4, 0.6], True)

        A game of coordination has two pure equilibria and a mixed one.

        >>> result = sparring.solve([[[3, 0], [0, 1]]] * 2, all=True)
        >>> [each.mixtures[0].tolist() for each in result.equilibria], result.complete
        ([[1.0, 0.0], [0.0, 1.0], [0.25, 0.75]], True)

        Kuhn poker is worth -1/18 to the first player.

        >>> round(float(sparring.solve("kuhn_poker").payoffs[0]), 2)
        -0.06
    """
    check_count("seed", seed, high=2**128)
    if tolerance is not None:
        check_number("tolerance", tolerance)
    solver = None if solver is None else SOLVERS.resolve(solver)
    if all and not isinstance(solver, Nash | None):
        raise InputError(
            f"--all lists Nash equilibria, but {SOLVERS.describe(solver)} gives one answer of its "
            "own. Leave out --all or --solver."
        )
    source = find_game(payoffs, read)
    if not isinstance(source.thing, StrategicGame):
        if symmetric:
            raise InputError(f"{source.label} is not a payoff table. Leave out --symmetric.")
        if all:
            raise InputError(
                f"--all lists the equilibria of a payoff table, and {source.label} is not one. "
                "Leave out --all, or give the game's strategic form, as in an .nfg file."
            )
        return _solve_tree(source, solver, tolerance, None if policy is None else Path(policy))
    if policy is not None:
        raise InputError("--policy is for game trees. Take a table's mixtures from --json.")
    if tolerance is not None:
        from sparring.solvers.cfr import CFR

        if not isinstance(solver, CFR):
            raise InputError("--tolerance is for game trees, and for --solver cfr. Leave it out.")
        solver = replace(solver, tolerance=tolerance)
    return _solve_table(source, Nash() if solver is None else solver, symmetric, seed, all)


def _solve_tree(
    source: Source, solver: Any, tolerance: float | None, policy: Path | None
) -> "TreeResult":
    from sparring.api.solve_tree import check_tree_solver, solve_tree, solve_tree_by_default

    if policy is not None:
        _check_writable(policy, source)
    name = "" if solver is None else str(SOLVERS.describe(solver))
    if solver is not None:
        check_tree_solver(name, solver)
    if (game := tree_of(source)) is None:
        raise InputError(
            f"{source.label} is not a payoff table or a game tree. Use `sparring run` on it."
        )
    if solver is None:
        result = solve_tree_by_default(game, tolerance, source.reading)
    else:
        result = solve_tree(game, solver, name, tolerance, source.reading)
    if policy is not None:
        from sparring.api.export import write_json

        write_json(result.policy_document(), policy)
    return result


def _check_writable(path: Path, source: Source) -> None:
    """Before the work, so that none is lost."""
    check_outputs([path], source.files)
    if path.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(
            f"Cannot write {printable(str(path))}: it is a folder, or its folder is missing or "
            "read-only. Choose another path."
        )


def _solve_table(
    source: Source, solver: Any, symmetric: bool, seed: int, listing: bool
) -> SolveResult:
    source = with_sides_alike(source) if symmetric else source
    name, game = str(SOLVERS.describe(solver)), source.thing
    if isinstance(game, PartialGame):
        return _solve_partial(source, solver, seed)
    offered = offered_by(game)
    if isinstance(game, PayoffTable):
        offered |= Need.TABLE
        game = _shared(game, source.label) if symmetric else game
    elif len(game.roles) != 2:  # two players of one role are not two sides
        offered = Need.NOTHING
    check_needs(name, solver, offered)
    with failures_named("The solver"):
        solution = solve_checked(solver, game, Progress(seed=seed))
    equilibria, complete = None, False
    if listing:
        from sparring.solvers.all_equilibria import all_equilibria

        targets, complete = all_equilibria(game, seed, [solution])
        equilibria = [_checked(source, target, seed) for target in targets]
        if targets:
            solution = Solution(targets[0].mixtures, steps=solution.steps)
    result = _result(source, solution, name, seed)
    return replace(result, equilibria=equilibria, complete=complete)


def _solve_partial(source: Source, solver: Any, seed: int) -> SolveResult:
    from sparring.solvers.partial import findings

    game: PartialGame = source.thing
    if not isinstance(solver, Nash):
        raise InputError(
            f"{source.label} lacks profiles, and {SOLVERS.describe(solver)} needs them all. Leave "
            "out --solver for the equilibria that its profiles confirm."
        )
    confirmed, closest, wanted = findings(game, seed)
    if closest is None:
        pure = game.missing([span.start for span in game.layout.spans])
        raise InputError(
            f"{source.label} has no profile in which each role plays one strategy, and so no "
            f"subgame to solve. Simulate one first, such as:\n{game.layout.listing(pure, 1)}"
        )
    return replace(
        _result(source, Solution(closest.mixtures, converged=bool(confirmed)), "nash", seed),
        equilibria=[_checked(source, target, seed) for target in confirmed],
        next_profiles=[game.layout.counts(profile) for profile in wanted],
    )


def _result(source: Source, solution: Solution, name: str, seed: int) -> SolveResult:
    game, checked = source.thing, _checked(source, solution, seed)
    if isinstance(game, PayoffTable):
        earned = [game.deviations_from(solution, player) for player in range(game.players)]
    else:
        earned = game.deviation_payoffs(solution.mixtures)
    return SolveResult(
        mixtures=solution.mixtures,
        joint=solution.joint,
        regret=checked.regret,
        payoffs=checked.payoffs,
        deviation_payoffs=tuple(earned),
        strategies=[list(names) for names in game.strategies],
        players=list(game.roles),
        payoff_range=game.payoff_range,
        converged=bool(solution.converged),
        steps=int(solution.steps),
        solver=name,
        reading=source.reading,
        regret_interval=checked.regret_interval,
    )


def _checked(source: Source, target: Target, seed: int) -> Equilibrium:
    game, interval = source.thing, None
    regret = game.regret(target)
    if source.samples is not None and target.joint is None and not np.isnan(regret):
        from sparring.empirical.sampled_regret import regret_interval

        interval = regret_interval(game, source.samples, target.mixtures, seed)
    return Equilibrium(target.mixtures, game.values(target), regret, interval)


def _shared(table: PayoffTable, label: str) -> PayoffTable:
    if not table.symmetric:
        raise InputError(f"{label} is not a symmetric game. Leave out --symmetric.")
    return PayoffTable(table.payoffs, table.strategies, table.roles, shared=True)
