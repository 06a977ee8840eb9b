"""Exact best responses in phantom games, with no pass that crosses both players' tries.

A strategy is summarised by its probability of making its own placements in each complete game of
the board game. The other player's best response depends on nothing else.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparring.core.arrays import Bools, Floats
from sparring.core.policy import Float32Array
from sparring.core.protocols import Population, Strategy
from sparring.core.system.activity import report
from sparring.core.system.cache import cached
from sparring.core.target import Target
from sparring.games.openspiel.bots import StatePolicy
from sparring.games.phantom.board import board_tree
from sparring.games.phantom.infostates import Histories, Level, infostate_levels, pack, unpack
from sparring.games.phantom.plans import PlanBuilder
from sparring.games.phantom.rules import PhantomRules

_LAYOUT = 1  # of the cached arrays, and of the board tree to which they refer


class PhantomJudge:
    """Computes gains in one phantom game, each to within 1e-6."""

    def __init__(self, game: Any, rules: PhantomRules) -> None:
        self._game, self._rules, self._board = game, rules, board_tree(rules)
        self._levels = [self._levels_of(player) for player in range(2)]

    def gains(self, population: Population, target: Target) -> Floats:
        """What each player gains by a best response to the other's part of the target."""
        payoffs = self._board.leaf_payoffs
        if target.joint is None:
            first, second = (self._reach(i, population[i], target.mixtures[i]) for i in range(2))
            value = float(first * second @ payoffs)
        else:
            firsts, seconds = (self._each_reach(i, population[i], target) for i in range(2))
            supports = [np.flatnonzero(mixture) for mixture in target.mixtures]
            joint = target.joint[np.ix_(*supports)]
            value = float(np.vdot(joint, firsts * payoffs @ seconds.T))
            first, second = joint.sum(axis=1) @ firsts, joint.sum(axis=0) @ seconds
        best = self._best_value(0, second * payoffs), self._best_value(1, first * -payoffs)
        gains: Floats = np.maximum([best[0] - value, best[1] + value], 0.0)
        return gains

    def _levels_of(self, player: int) -> list[Level]:
        rules, key = self._rules, f"{_LAYOUT} {self._rules.fingerprint} {player}"
        report("Listing the information states", player, 2)
        levels = infostate_levels(self._board, player, rules.cells)  # lazy
        arrays = cached("phantom", key, lambda: pack(levels))
        report("Listing the information states", player + 1, 2)
        return unpack(arrays)

    def _reach(self, player: int, strategies: Sequence[Strategy], mixture: Floats) -> Floats:
        """For each leaf, the mixture's probability of its placements, given the other's."""
        levels, nodes = self._levels[player], len(self._board.taken[player])
        support = np.flatnonzero(mixture)
        played = [self._on_tensors(player, strategies[index]) for index in support.tolist()]
        plan = PlanBuilder(self._rules, levels, player, played).plan(mixture[support])
        placements = np.zeros((nodes, self._rules.cells))
        for level, sequences in zip(levels, plan, strict=True):
            placements += level.pairs(nodes).T @ sequences
        reach: Floats = np.append(placements, 1.0)[self._board.leaf_placements[player]]
        return reach

    def _on_tensors(self, player: int, strategy: Strategy) -> Strategy:
        if not isinstance(strategy, StatePolicy):
            return strategy
        histories = Histories(self._rules, self._board, self._levels[player], player)
        return _Replaying(self._game, histories, strategy, player)

    def _each_reach(self, player: int, strategies: Sequence[Strategy], target: Target) -> Floats:
        """The reach of each strategy that the target plays: (strategies, leaves)."""
        support = np.flatnonzero(target.mixtures[player]).tolist()
        return np.array([self._reach(player, [strategies[k]], np.ones(1)) for k in support])

    def _best_value(self, player: int, leaf_values: Floats) -> float:
        """The best response's payoff, where each leaf's is weighted by the other's reach."""
        nodes, cells = len(self._board.taken[player]), self._rules.cells
        sums = np.bincount(self._board.leaf_placements[player] + 1, leaf_values, 1 + nodes * cells)
        before_moving, placements = sums[0], sums[1:].reshape(nodes, cells)
        best, leading_there = np.zeros(0), np.zeros(0, int)
        for level in reversed(self._levels[player]):
            values = level.pairs(nodes) @ placements
            np.add.at(values.reshape(-1), leading_there, best)
            best = values.max(axis=1, where=level.legal, initial=-np.inf)
            leading_there = level.sequence
        return float(before_moving + best.sum())


@dataclass(frozen=True, eq=False)
class _Replaying:
    """Asks an OpenSpiel policy in one state of each information state."""

    game: Any
    histories: Histories
    policy: StatePolicy
    player: int

    def act(self, observations: Float32Array, legal: Bools) -> Floats:
        answers: list[float] = []
        for history in self.histories.behind(observations):
            state = self.game.new_initial_state()
            for action in history:
                state.apply_action(action)
            answers += self.policy.probabilities(state, self.player).values()
        table = np.zeros(legal.shape)
        table[legal] = answers
        return table
