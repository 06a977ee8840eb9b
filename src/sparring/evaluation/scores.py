"""What the games of a match come to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.protocols import Game
from sparring.evaluation.intervals import mean_interval
from sparring.games.openspiel.environment import openspiel_game
from sparring.games.teams import Teams, listed_payoffs

_TELLING = 20  # games, which show the highest payoff if there are only wins, draws and losses


@dataclass(frozen=True)
class MatchResult:
    """The answer's mean `payoff`, in which the seats count equally, with its 95% `interval`.

    `score` is the share of points. Against each other side, a game gives one point for earning
    more and half a point for earning the same, so a player scores 50% against itself. It is None
    unless the games are won, drawn or lost. `seats` has the same figures for each seat.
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


def match_result(game: Game, payoffs: Floats, sides: Teams) -> MatchResult:
    """From payoffs of shape (games, players), where game k has the answer on side k % sides."""
    low, high = payoff_bounds(game, payoffs)
    possible = _possible_payoffs(game, payoffs)
    scored = _is_won_or_lost(possible, low, high)
    if openspiel_game(game) is None and len(payoffs) >= _TELLING:  # which declares no bounds
        scored = scored or _is_won_or_lost(possible, possible.min(), possible.max())
    by_side = np.stack([payoffs[:, side].mean(axis=1) for side in sides], axis=1)
    earned = [by_side[k :: len(sides), k] for k in range(len(sides))]
    points = [_points(by_side[k :: len(sides)], k, high - low) for k in range(len(sides))]

    def result(chosen: Sequence[int]) -> MatchResult:
        groups, seats = [earned[k] for k in chosen], [len(sides[k]) for k in chosen]
        payoff = float(np.average([group.mean() for group in groups], weights=seats))
        score = float(np.mean([points[k] for k in chosen])) if scored else None
        interval = mean_interval(groups, low, high, seats)
        return MatchResult(payoff, interval, sum(map(len, groups)), score)

    of_seat = {player: result([k]) for k, side in enumerate(sides) for player in side}
    return replace(result(range(len(sides))), seats=tuple(of_seat[i] for i in sorted(of_seat)))


def _possible_payoffs(game: Game, seen: Floats) -> Floats:
    """Rows of payoffs: all that the game has, if it lists them, and otherwise those seen."""
    listed = listed_payoffs(game)
    return seen if listed is None else listed


def payoff_bounds(game: Game, payoffs: Floats) -> tuple[float, float]:
    """The lowest and highest payoff. Where the game does not say, a guess from those seen."""
    payoffs = _possible_payoffs(game, payoffs)
    low, high = float(payoffs.min()), float(payoffs.max())
    if listed_payoffs(game) is not None:
        return low, high
    if (spiel := openspiel_game(game)) is not None:
        declared = min(low, spiel.min_utility()), max(high, spiel.max_utility())
        if np.isfinite(declared[1] - declared[0]):
            return declared
    if np.isin(payoffs, (-1, 0, 1)).all():
        return -1.0, 1.0
    margin = (high - low or abs(high)) / len(payoffs) ** 0.5
    return low - margin, high + margin


def _is_won_or_lost(payoffs: Floats, low: float, high: float) -> bool:
    """Whether the game is constant-sum and all wins and all losses pay alike."""
    totals, rounding = payoffs.sum(axis=1), 1e-9 * (high - low)
    draw = float(totals[0]) / payoffs.shape[1]
    wins, losses = payoffs[payoffs > draw + rounding], payoffs[payoffs < draw - rounding]
    alike = (wins >= high - rounding).all() and (losses <= payoffs.min() + rounding).all()
    return bool(low < draw < high and np.ptp(totals) <= rounding and alike)


def _points(by_side: Floats, side: int, payoff_range: float) -> float:
    """One side's mean points against each of the others, from payoffs of shape (games, sides)."""
    leads = by_side[:, [side]] - np.delete(by_side, side, axis=1)
    tied = np.abs(leads) <= 1e-9 * payoff_range
    return float(np.where(tied, 0.5, leads > 0).mean()) if leads.size else 0.5
