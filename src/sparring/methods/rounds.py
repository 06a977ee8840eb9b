"""What the league and lookahead share: each round's budget, and profiles over their snapshots."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.protocols import Strategy
from sparring.core.target import Target, normalised
from sparring.methods.loop.run import Run

_SMALLEST_ROUND = 20_000  # steps
_STEPS_AN_ITERATION = 200_000  # where the budget is given in iterations alone
_WORTH_A_ROUND = 0.02  # of the budget


class RoundShare(NamedTuple):
    """The steps of one round, and the shares of all training that are done before and after it."""

    steps: float
    span: tuple[float, float]
    last: bool = False


def schedule(run: Run, rounds: int, closing: float) -> RoundShare:
    """This round's part of the budget, of which the share `closing` is kept for the last round."""
    spent, left, rounds_left = run.steps, run.steps_left, run.rounds_left
    if math.isinf(left):
        left = (spent + _STEPS_AN_ITERATION * (rounds_left or 0)) / (1 - closing) - spent
    training = (1 - closing) * (spent + left)
    if rounds_left is None:
        rounds_left = round((training - spent) / max(training / rounds, _SMALLEST_ROUND))
        rounds_left = max(rounds_left, training - spent > _WORTH_A_ROUND * training)
    if rounds_left <= 0 or training <= spent:
        # Under minutes, a round that was slower than the one before may have left nothing.
        return RoundShare(max(left, closing * spent / 2), (1.0, 1.0), last=True)
    steps = (training - spent) / rounds_left
    return RoundShare(steps, (spent / training, (spent + steps) / training))


def mean_of(run: Run, kind: str, share: float = 0.0, power: float = 0.0) -> Target:
    """The members of a kind from the last `share` of the steps, weighted by their steps to a power.

    A share of 0 gives the newest. A player who has no such member gets its first strategy.
    """
    mixtures = []
    for members in run.members:
        made = np.array([each.steps if each.kind == kind else -1 for each in members])
        made[0] = 0 if made.max() < 0 else made[0]
        times = (made + 1) / (made.max() + 1)
        mixtures.append(normalised(np.where(times >= 1 - share, times**power, 0) * (made >= 0)))
    return Target(tuple(mixtures))


def newest(run: Run, kind: str) -> list[Strategy]:
    """Each player's newest strategy of a kind, or else its first strategy."""
    pairs = zip(run.population, mean_of(run, kind).mixtures, strict=True)
    return [strategies[np.flatnonzero(mixture)[-1]] for strategies, mixture in pairs]


def blend(profiles: Sequence[Target], weights: Sequence[Floats]) -> Target:
    """The profile in which each player draws one of `profiles`, by its row of `weights`."""
    parts = zip(weights, *(profile.mixtures for profile in profiles), strict=True)
    return Target(tuple(normalised(row @ np.array(mixtures)) for row, *mixtures in parts))
