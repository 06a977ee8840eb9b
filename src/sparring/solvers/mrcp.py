"""The minimum-regret constrained profile (Jordan, Schvartzman and Wellman, 2010)."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, cast

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.checks import check_choice, check_count
from sparring.core.errors import InputError
from sparring.core.protocols import NO_PROGRESS, FullGame, Game, Need, Progress, trait
from sparring.core.strategic import StrategicGame
from sparring.core.target import Assignment, Solution, Target, normalised, uniform_mixtures
from sparring.games.matrix import MatrixGame
from sparring.solvers.nash import Nash
from sparring.solvers.numerical.accuracy import AIM, TOLERANCE, unit_range

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    from sparring.games.tree.arrays import Tree
    from sparring.games.tree.game import TreeGame


@dataclass(frozen=True)
class MRCP:
    """The profile over the population that has the least regret in the full game.

    In a two-player zero-sum game, two linear programs find it. In any other game the answer is the
    best of several local searches. Its regret is then an upper bound on the least, and it counts as
    converged only if that regret is zero.

    Args:
        when_closed: What to do when the population already holds every best response to this
            profile. `outside` adds the best deviations outside the population (in a matrix),
            `nash` takes a step of double oracle, and `stop` ends the run. `auto` is the first of
            these that applies.
        starts: The number of local searches.
    """

    when_closed: Literal["auto", "outside", "nash", "stop"] = "auto"
    starts: int = 4

    def __post_init__(self) -> None:
        check_choice("when_closed", self.when_closed, ["auto", "outside", "nash", "stop"])
        check_count("starts", self.starts, 1, 10**6)

    @property
    def needs(self) -> Need:
        matrix = Need.MATRIX_GAME if self.when_closed == "outside" else Need.NOTHING
        return Need.RUN | Need.FULL_GAME | matrix

    def is_upper_bound(self, game: Game) -> bool:
        """Whether in this game the answer comes from a local search."""
        return not _is_linear(game)

    def __call__(self, game: StrategicGame, progress: Progress = NO_PROGRESS) -> Solution:
        full = progress.full_game
        if full is None:
            raise InputError(
                "mrcp needs the full game. Use it in a run on a game that can be enumerated."
            )
        shared = game.shared
        solution = _least_exploitable(full, shared)
        if solution is None:
            from sparring.solvers.numerical.regret_descent import least_regret

            solution = least_regret(full, self._starts(game, progress), shared)
        responses = full.best_responses(solution)
        closed = all(
            any(np.array_equal(response.strategy, member) for member in own)
            for response, own in zip(responses, full.population, strict=True)
        )
        regret = sum(response.gain or 0.0 for response in responses)
        stuck = closed and regret > AIM * game.payoff_range
        way_out = self._way_out(game, full, solution, shared) if stuck else ()
        return replace(solution, settled=True, assignments=way_out)

    def _starts(self, game: StrategicGame, progress: Progress) -> list[Target]:
        """The empirical equilibrium, the best earlier target, uniform, and then random profiles."""
        starts: list[Target] = [Nash()(game)]
        if earlier := list(zip(progress.regrets, progress.earlier_targets, strict=False)):
            starts.append(min(earlier, key=lambda pair: pair[0])[1].embedded(game.shape))
        starts.append(Target(uniform_mixtures(game.shape)))
        rng = np.random.default_rng(progress.seed)
        while len(starts) < self.starts:
            starts.append(Target(tuple(rng.dirichlet([0.3] * size) for size in game.shape)))
        return starts[: self.starts]

    def _way_out(
        self, game: StrategicGame, full: FullGame, profile: Target, shared: bool
    ) -> tuple[Assignment, ...]:
        if self.when_closed == "stop":
            return ()
        outside = self.when_closed != "nash" and isinstance(full.game, MatrixGame)
        target = Target((profile if outside else Nash()(game)).mixtures)
        players = range(1 if shared else game.players)
        return tuple(Assignment(player, target, novel=outside) for player in players)


def _is_linear(game: Game) -> bool:
    """Whether the game is two-player zero-sum, and a matrix or a compiled tree."""
    if game.players != 2 or not trait(game, "constant_sum"):
        return False
    if isinstance(game, MatrixGame):
        return True
    from sparring.games.tree.game import TreeGame

    return isinstance(game, TreeGame)


def _least_exploitable(full: FullGame, shared: bool) -> Solution | None:
    """The profile of least regret, or None if the programs do not apply or one fails.

    The regret is the sum of what the two mixtures concede, so each is a linear program of its own.
    """
    if not _is_linear(full.game):
        return None
    solve = _in_matrix if isinstance(full.game, MatrixGame) else _in_sequence_form
    mixtures, steps = [], 0
    for player in range(1 if shared else 2):
        mixture, taken = solve(full, player)
        if mixture is None:
            return None
        mixtures.append(mixture)
        steps += taken
    return Solution((mixtures[0], mixtures[-1]), steps=steps)


def _in_matrix(full: FullGame, player: int) -> tuple[Floats | None, int]:
    from sparring.solvers.numerical.minimax import minimax

    payoffs = cast(MatrixGame, full.game).table.payoffs[player]
    matrix = unit_range(np.moveaxis(payoffs, player, 0)[list(full.population[player])])
    answer = minimax(matrix)
    return answer.row if answer.regret(matrix) <= TOLERANCE else None, answer.steps


def _in_sequence_form(full: FullGame, player: int) -> tuple[Floats | None, int]:
    """Minimise the opponent's value at the root (Koller, Megiddo and von Stengel, 1996).

    The variables are the mixture, then that value, then one for each of the opponent's information
    states, which must cover what each of its actions earns.
    """
    from scipy import sparse
    from scipy.optimize import linprog

    game, other = cast("TreeGame", full.game), 1 - player
    tree, plans = game.tree, game.plans(player, full.population[player])
    worth = tree.terminal_chance * tree.terminal_returns[other]
    cells = tree.terminal_sequences[other], tree.terminal_sequences[player]
    earned = (
        sparse.csr_array((worth, cells), tuple(tree.sequence_counts[[other, player]])) @ plans.T
    )
    earned /= np.abs(earned).max() or 1.0
    constraints = sparse.hstack([sparse.csr_array(earned), _continuations(tree, other)])
    variables = np.arange(constraints.shape[1])
    weights = variables < len(plans)
    result = linprog(
        variables == len(plans),
        A_ub=constraints,
        b_ub=np.zeros(len(earned)),
        A_eq=[weights],
        b_eq=[1.0],
        bounds=[(0 if weight else None, None) for weight in weights],
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    return normalised(result.x[weights]) if result.success else None, result.nit


def _continuations(tree: "Tree", player: int) -> "csr_array":
    """For each sequence, the values of the states that follow it less that of its own state."""
    from scipy.sparse import csr_array

    states = tree.infostates_of(player)
    columns, sequences = 1 + np.arange(len(states)), np.arange(tree.sequence_counts[player])
    own = np.searchsorted(tree.infostate_first[states], sequences, side="right")
    signs = np.repeat([1.0, -1.0], [len(states), len(sequences)])
    cells = np.append(tree.infostate_parent[states], sequences), np.append(columns, own)
    return csr_array((signs, cells), (len(sequences), 1 + len(states)))
