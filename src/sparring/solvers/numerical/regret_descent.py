"""Local search for the profile over a population that has the least regret in the full game.

Regret has a kink wherever best responses tie, which is where its minima lie. So each step solves a
linear program: the gains of all the deviations met so far, linearised, within a trust region.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import milp

from sparring.core.arrays import Floats
from sparring.core.protocols import FullGame, Population, Strategy
from sparring.core.table import expectation
from sparring.core.target import Solution, Target, normalised
from sparring.solvers.numerical.accuracy import AIM, TOLERANCE

_MAX_STEPS = 60
_FLAT = 1e-4  # a search ends when a step promises less than this share of the regret


def least_regret(full: FullGame, starts: Sequence[Target], shared: bool) -> Solution:
    """The best end of a search from each start. It has converged if its regret is zero."""
    model = _LocalModel(full, shared)
    best, least, spent = np.empty(0), np.inf, 0
    for start in starts:
        point, regret, steps = _descend(model, np.concatenate(start.mixtures[: model.roles]))
        spent += steps
        if regret < least:
            best, least = point, regret
        if least <= AIM:
            break
    return Solution(model.mixtures(best), converged=least <= TOLERANCE, steps=spent)


class _LocalModel:
    """Exact payoffs of the population and of the deviations met so far, in units of their range.

    A point is the mixtures end to end, or with a shared population its one mixture.
    """

    def __init__(self, full: FullGame, shared: bool) -> None:
        self.full, self.players = full, full.game.players
        self.roles = 1 if shared else self.players
        sizes = [len(own) for own in full.population[: self.roles]]
        self.role_of = np.repeat(np.arange(self.roles), sizes)
        self.spans = [self.role_of == player % self.roles for player in range(self.players)]
        payoffs = self._tabulated(full.population)
        self.unit = max(float(np.ptp(table)) for table in payoffs) or np.abs(payoffs).max() or 1.0
        self.welfare = payoffs.sum(axis=0) / self.unit
        # A player's own axis lists the population, and then its other deviations.
        self.deviations = list(payoffs / self.unit)

    def mixtures(self, point: Floats) -> tuple[Floats, ...]:
        return tuple(normalised(point[own]) for own in self.spans)

    def visit(self, point: Floats) -> tuple[float, bool]:
        """The true regret at a point, and whether it brought new deviations to light."""
        mixtures = self.mixtures(point)
        responses, learned = self.full.best_responses(Target(mixtures)), False
        gains = [(response.gain or 0.0) / self.unit for response in responses]
        for player, mixture in enumerate(mixtures):
            known = expectation(self.deviations[player], mixtures, (player,))
            if gains[player] > known.max() - known[: len(mixture)] @ mixture + AIM / 10:
                self._add(player, responses[player].strategy)
                learned = True
        return sum(gains), learned

    def step(self, point: Floats, radius: float) -> tuple[Floats, float]:
        """The best move of at most `radius` in each probability, and the fall that it promises.

        The variables are the move, then the rise in each player's best payoff, over the radius.
        """
        mixtures, rows, room = self.mixtures(point), [], []
        for player, table in enumerate(self.deviations):
            payoffs = expectation(table, mixtures, (player,))
            rise = np.broadcast_to(np.eye(self.players)[player], (len(payoffs), self.players))
            rows.append(np.hstack([self._slopes(table, mixtures, player), -rise]))
            room.append((payoffs.max() - payoffs) / radius)
        sums = np.append(self.role_of, [-1] * self.players) == np.arange(self.roles)[:, None]
        limits, free = np.concatenate(room), np.full(self.players, np.inf)
        lowest, highest = -np.minimum(point / radius, 1), np.ones(len(point))
        result = milp(
            np.append(-self._welfare_slopes(mixtures), np.ones(self.players)),
            bounds=(np.append(lowest, -free), np.append(highest, free)),
            constraints=[(np.vstack(rows), -np.inf, limits), (sums, 0, 0)],
            options={"presolve": False},
        )
        if not result.success:
            return np.zeros(len(point)), 0.0
        return radius * result.x[: len(point)], -radius * result.fun

    def _slopes(self, table: Floats, mixtures: Sequence[Floats], player: int) -> Floats:
        """The derivative of each of a player's deviation payoffs by the point."""
        slopes = np.zeros((table.shape[player], len(self.role_of)))
        for other, own in enumerate(self.spans):
            if other != player:
                block = expectation(table, mixtures, (player, other))
                slopes[:, own] += block if player < other else block.T
        return slopes

    def _welfare_slopes(self, mixtures: Sequence[Floats]) -> Floats:
        slopes = np.zeros(len(self.role_of))
        for player, own in enumerate(self.spans):
            slopes[own] += expectation(self.welfare, mixtures, (player,))
        return slopes

    def _add(self, player: int, strategy: Strategy) -> None:
        population = list(self.full.population)
        population[player] = [*population[player], strategy]
        payoffs = self._tabulated(population, newcomer=player)[player] / self.unit
        self.deviations[player] = np.concatenate([self.deviations[player], payoffs], player)

    def _tabulated(self, population: Population, newcomer: int | None = None) -> Floats:
        """The table of all profiles, or of those with the last strategy of the `newcomer`."""
        shape = [1 if i == newcomer else len(own) for i, own in enumerate(population)]
        profiles = np.indices(shape).reshape(self.players, -1).T.copy()
        if newcomer is not None:
            profiles[:, newcomer] = len(population[newcomer]) - 1
        payoffs = np.asarray(self.full.game.payoffs(population, profiles), dtype=float)
        return payoffs.T.reshape(self.players, *shape)


def _descend(model: _LocalModel, point: Floats) -> tuple[Floats, float, int]:
    regret, radius, steps = model.visit(point)[0], 0.25, 0
    while steps < _MAX_STEPS and regret > AIM:
        steps += 1
        move, promised = model.step(point, radius)
        if promised <= _FLAT * regret:
            break
        ahead = np.concatenate(model.mixtures(point + move)[: model.roles])
        reached, learned = model.visit(ahead)
        kept = (regret - reached) / promised
        if kept > 0:
            point, regret = ahead, reached
        if kept > 0.6:
            radius = min(2 * radius, 1.0)
        elif kept < 0.1:  # a new deviation may explain the shortfall, and is now allowed for
            radius *= 0.7 if learned else 0.3
    return point, regret, steps
