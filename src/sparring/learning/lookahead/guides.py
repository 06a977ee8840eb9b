"""What tells a search, or a learner, how good positions are and which moves to try first."""

from collections.abc import Sequence
from itertools import islice
from typing import Protocol

import numpy as np

from sparring.core.errors import InputError
from sparring.core.policy import Float32Array, probabilities
from sparring.core.protocols import Strategy
from sparring.core.steps import count_steps
from sparring.games.playouts import random_games
from sparring.games.rules import TERMINAL, Indices, Moves, Position, Rules, picked
from sparring.learning.lookahead.evaluator import Evaluator
from sparring.learning.lookahead.survey import PayoffScale

_LONGEST_ROLLOUT = 1000
_UNIFORM_SHARE = 0.25  # of a policy's prior, as a greedy one would never try a second move


class Guide(Protocol):
    win: float
    """The value of a win, or infinity. Unless the rules say so, a better one may exist."""
    gap: float
    """How far a plausible move tends to fall short of the best."""

    def __call__(
        self, positions: Sequence[Position], roles: Indices, last_moves: Indices, moves: Moves
    ) -> tuple[Float32Array, Float32Array]:
        """Each position's values and each move's logit. An ended game's role is `TERMINAL`."""


class EvaluatorGuide:
    """An evaluator's values and policy."""

    def __init__(self, rules: Rules, evaluator: Evaluator, gap: float = 0.0) -> None:
        architecture, spaces = evaluator.architecture, rules.spaces
        sizes = architecture.players, len(architecture.patterns.blank), architecture.actions
        if sizes != (rules.players, spaces.observation, spaces.actions):
            raise InputError(
                f"This evaluator was not trained on the observations and actions of {rules.name}. "
                "Give a run of the same game."
            )
        self._rules, self._evaluator = rules, evaluator
        self._payoffs = evaluator.architecture.payoffs
        self.win, self.gap = _win(rules, self._payoffs), gap

    def __call__(
        self, positions: Sequence[Position], roles: Indices, last_moves: Indices, moves: Moves
    ) -> tuple[Float32Array, Float32Array]:
        return self.look(positions, roles, last_moves, moves)[:2]

    def look(
        self, positions: Sequence[Position], roles: Indices, last_moves: Indices, moves: Moves
    ) -> tuple[Float32Array, Float32Array, Float32Array]:
        """Also the observations of the games that go on."""
        rules = self._rules
        if len(roles) and roles.min() != TERMINAL:
            seen = rules.observations(positions, roles % rules.players)
            inputs = self._evaluator.architecture.inputs(seen, roles, last_moves)
            values, logits = self._evaluator(inputs, moves)
            return (
                values + self.earned(positions) if self._payoffs.on_the_way else values,
                logits,
                seen,
            )
        going, ended = np.flatnonzero(roles != TERMINAL), np.flatnonzero(roles == TERMINAL)
        values = np.empty((len(roles), rules.players), np.float32)
        values[ended] = self._payoffs.values(rules.returns(picked(positions, ended)))
        if not len(going):
            return (
                values,
                np.zeros(0, np.float32),
                np.zeros((0, rules.spaces.observation), np.float32),
            )
        theirs = Moves(np.append(moves.starts[going], len(moves.actions)), moves.actions)
        values[going], logits, seen = self.look(
            picked(positions, going), roles[going], last_moves[going], theirs
        )
        return values, logits, seen

    def earned(self, positions: Sequence[Position]) -> Float32Array:
        """What the players have earned so far, which the evaluator leaves out."""
        if not self._payoffs.on_the_way:
            return np.zeros((len(positions), self._rules.players), np.float32)
        return (self._rules.returns(positions) / self._payoffs.spread).astype(np.float32)


class RolloutGuide:
    """For policies that have no values: each player's policy as the prior, and one random game."""

    gap = 0.6  # as the result of one game is noisy

    def __init__(
        self,
        rules: Rules,
        policies: Sequence[Strategy],
        payoffs: PayoffScale,
        rng: np.random.Generator,
    ) -> None:
        self._rules, self._policies, self._payoffs, self._rng = rules, policies, payoffs, rng
        self.win = _win(rules, payoffs)

    def __call__(
        self, positions: Sequence[Position], roles: Indices, last_moves: Indices, moves: Moves
    ) -> tuple[Float32Array, Float32Array]:
        legal = np.zeros((len(roles), self._rules.spaces.actions), bool)
        legal[moves.rows, moves.actions] = True
        priors = _UNIFORM_SHARE * legal / np.maximum(legal.sum(axis=1, keepdims=True), 1)
        for player, policy in enumerate(self._policies):
            if len(rows := np.flatnonzero(roles == player)):
                seen = self._rules.observations(picked(positions, rows), roles[rows])
                priors[rows] += (1 - _UNIFORM_SHARE) * probabilities(policy, seen, legal[rows])
        logits = np.log(priors[moves.rows, moves.actions]).astype(np.float32)
        return self._payoffs.values(self._rules.returns(self._played_out(positions))), logits

    def _played_out(self, starts: Sequence[Position]) -> list[Position]:
        ends, games = list(starts), random_games(self._rules, list(starts), self._rng)
        for rows, positions, movers in islice(games, _LONGEST_ROLLOUT):
            for row, position in zip(rows.tolist(), positions, strict=True):
                ends[row] = position
            count_steps(int(np.count_nonzero(movers != TERMINAL)))
        return ends


def _win(rules: Rules, payoffs: PayoffScale) -> float:
    if payoffs.bounded:
        return 1.0
    if rules.highest_payoff is None:
        return np.inf
    return float(payoffs.values(np.array(rules.highest_payoff)))
