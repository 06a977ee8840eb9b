"""The responses to a target, and what they say of its regret."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparring.core.protocols import FullGame
from sparring.core.target import Assignment, Solution, Target
from sparring.loop.dispatch import Dispatcher
from sparring.loop.step import Found


@dataclass(frozen=True, eq=False)
class Responses:
    """The new strategies, the sum of the gains over the target, and its full-game regret."""

    found: list[Found]
    gain: float
    error: float
    episodes: int
    regret: float


def respond_to(solution: Solution, work: Dispatcher, full_game: FullGame | None) -> Responses:
    """One response a player, or those that the solution assigns."""
    direct = _direct_responses(solution, work, "response")
    records, episodes = [record for record, _ in direct], 0
    if solution.assignments:  # the direct responses then only measure the target
        episodes = sum(record["episodes"] for record in records)
        records = work.respond(solution.assignments, "assigned")
    gain = _total_gain(direct)
    return Responses(
        found=[Found(record["player"], record["stored"], record["name"]) for record in records],
        gain=gain,
        error=math.hypot(*(players * record["error"] for record, players in direct)),
        episodes=episodes + sum(record["episodes"] for record in records),
        regret=gain
        if full_game is None or work.method.exact_oracle
        else full_game.regret(solution),
    )


def regret_of(target: Target, work: Dispatcher, full_game: FullGame | None, purpose: str) -> float:
    """The full-game regret: exact if it can be, and otherwise the gain of fresh responses."""
    if full_game is not None:
        return full_game.regret(target)
    return _total_gain(_direct_responses(target, work, purpose))


def _direct_responses(
    target: Target, work: Dispatcher, purpose: str
) -> list[tuple[dict[str, Any], int]]:
    """Each response to the target, with the number of players for whom it stands."""
    players = range(len(target.shape))
    alike = work.state.settings.symmetric and _is_symmetric(target)
    responders = Counter(0 if alike else player for player in players)
    plain = Target(target.mixtures, target.joint)
    records = work.respond([Assignment(player, plain) for player in responders], purpose)
    return list(zip(records, responders.values(), strict=True))


def _total_gain(responses: list[tuple[dict[str, Any], int]]) -> float:
    """A response that does worse than the target shows a gain of zero: one can stay put."""
    return float(sum(players * max(record["gain"], 0.0) for record, players in responses))


def _is_symmetric(target: Target) -> bool:
    if target.joint is None:
        views, first = target.mixtures[1:], target.mixtures[0]
    else:
        first = target.joint
        views = tuple(first.swapaxes(0, other) for other in range(1, first.ndim))
    return all(np.abs(view - first).max() <= 1e-14 for view in views)
