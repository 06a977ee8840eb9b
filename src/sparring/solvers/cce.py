"""Coarse correlated equilibria: no player gains by swapping the draw for a fixed strategy."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.protocols import NO_PROGRESS, Need, Progress
from sparring.core.table import PayoffTable
from sparring.core.target import Solution, normalised
from sparring.solvers.numerical.accuracy import TOLERANCE, is_equilibrium, unit_range

if TYPE_CHECKING:
    from sparring.solvers.numerical.interior_point import Objective


@dataclass(frozen=True)
class MWCCE:
    """The coarse correlated equilibrium with the most welfare, the sum of the players' payoffs.

    Where several tie, as all do in a constant-sum game, it is one that mixes over them all.
    """

    needs: ClassVar[Need] = Need.TABLE

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        welfare = np.sum([table.ravel() - table.min() for table in game.payoffs], axis=0)
        cost = np.zeros(game.payoffs[0].size) if game.constant_sum else -unit_range(welfare)
        return _best_equilibrium(game, lambda _: (cost, 0.0))


@dataclass(frozen=True)
class MGCCE:
    """The coarse correlated equilibrium of maximum Gini impurity: the nearest to uniform.

    It is unique (Marris and others, 2021).
    """

    needs: ClassVar[Need] = Need.TABLE

    def __call__(self, game: PayoffTable, progress: Progress = NO_PROGRESS) -> Solution:
        scale = game.payoffs[0].size ** 0.5  # between a pure answer's gradient and a uniform one's
        return _best_equilibrium(game, lambda joint: (scale * joint, scale))


def _best_equilibrium(game: PayoffTable, objective: "Objective") -> Solution:
    from sparring.solvers.numerical.coarse_correlated import DeviationGains
    from sparring.solvers.numerical.interior_point import minimise

    optimum = minimise(objective, DeviationGains(game.payoffs))
    solution = _solution(game, optimum.sparse())
    if not is_equilibrium(game, solution):  # among near copies, even traces hold it in balance
        solution = _solution(game, normalised(optimum.x))
    converged = optimum.error <= TOLERANCE and is_equilibrium(game, solution)
    return replace(solution, converged=converged, steps=optimum.steps, settled=converged)


def _solution(game: PayoffTable, probabilities: Floats) -> Solution:
    joint = probabilities.reshape(game.shape)
    if not game.shared:
        return Solution.from_joint(joint)
    solution = Solution.from_joint(_symmetrised(joint))
    return replace(solution, mixtures=solution.mixtures[:1] * game.players)


def _symmetrised(joint: Floats) -> Floats:
    """The average over all orders of the players, taking in one more player at a time."""
    for last in range(1, joint.ndim):
        joint = np.mean([joint.swapaxes(other, last) for other in range(last + 1)], axis=0)
    return joint
