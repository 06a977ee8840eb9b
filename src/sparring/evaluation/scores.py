"""What the games of a match come to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.protocols import Game
from sparring.evaluation.intervals import mean_interval
from sparring.games.matrix import MatrixGame
from sparring.games.openspiel.environment import openspiel_game
from sparring.games.tree.game import TreeGame


@dataclass(frozen=True)
class MatchResult:
    """The answer's mean `payoff`, in which the seats count equally, with its 95% `interval`.

    `score` is the share of points, where a win is one point and a draw divides it evenly. It is
    None unless the games are won, drawn or lost. `seats` has the same figures for each seat.
    """

    payoff: float
    interval: tuple[float, float]
    games: int
    score: float | None
    seats: tuple["MatchResult", ...] = ()

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """From its fields as JSON."""
        low, high = record["interval"]
        seats = tuple(map(cls.from_record, record["seats"]))
        return cls(record["payoff"], (low, high), record["games"], record["score"], seats)


def match_result(game: Game, payoffs: Floats) -> MatchResult:
    """From payoffs of shape (games, players), where game k has the answer in seat k % players."""
    players = game.players
    own = [payoffs[seat::players, seat] for seat in range(players)]
    possible = _possible_payoffs(game, payoffs)
    low, high = payoff_bounds(game, payoffs)
    draw = _draw(possible, low, high)

    def result(groups: Sequence[Floats]) -> MatchResult:
        payoff = float(np.mean([group.mean() for group in groups]))
        score = None
        if draw is not None:
            score = float(np.mean([_points(group, draw, players) for group in groups]))
        return MatchResult(payoff, mean_interval(groups, low, high), sum(map(len, groups)), score)

    return replace(result(own), seats=tuple(result([group]) for group in own))


def _possible_payoffs(game: Game, seen: Floats) -> Floats:
    """Rows of payoffs: all that the game has, if it lists them, and otherwise those seen."""
    if isinstance(game, TreeGame):
        return game.tree.terminal_returns.T
    if isinstance(game, MatrixGame):
        return game.table.payoffs.reshape(game.players, -1).T
    return seen


def payoff_bounds(game: Game, payoffs: Floats) -> tuple[float, float]:
    """The lowest and highest payoff. Where the game does not say, a guess from those seen."""
    payoffs = _possible_payoffs(game, payoffs)
    low, high = float(payoffs.min()), float(payoffs.max())
    if isinstance(game, TreeGame | MatrixGame):
        return low, high
    if (spiel := openspiel_game(game)) is not None:
        declared = min(low, spiel.min_utility()), max(high, spiel.max_utility())
        if np.isfinite(declared[1] - declared[0]):
            return declared
    if np.isin(payoffs, (-1, 0, 1)).all():
        return -1.0, 1.0
    margin = (high - low or abs(high)) / len(payoffs) ** 0.5
    return low - margin, high + margin


def _draw(payoffs: Floats, low: float, high: float) -> float | None:
    """The payoff of a draw, if the game is constant-sum and all wins and all losses pay alike."""
    totals, rounding = payoffs.sum(axis=1), 1e-9 * (high - low)
    draw = float(totals[0]) / payoffs.shape[1]
    wins, losses = payoffs[payoffs > draw + rounding], payoffs[payoffs < draw - rounding]
    alike = (wins >= high - rounding).all() and (losses <= payoffs.min() + rounding).all()
    return draw if low < draw < high and np.ptp(totals) <= rounding and alike else None


def _points(payoffs: Floats, draw: float, players: int) -> float:
    return float(np.where(np.isclose(payoffs, draw), 1 / players, payoffs > draw).mean())
