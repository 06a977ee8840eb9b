"""Dividing a learning method's budget into rounds of training, and a last round that measures."""

import math
from typing import NamedTuple

from sparring.loop.run import Run

_SMALLEST_ROUND = 20_000  # steps
_STEPS_AN_ITERATION = 200_000  # where the budget is given in iterations alone
_WORTH_A_ROUND = 0.02  # of the budget


class Schedule(NamedTuple):
    """The steps of one round, and the shares of all training that are done before and after it."""

    steps: float
    span: tuple[float, float]
    last: bool = False


def schedule(run: Run, rounds: int, closing: float) -> Schedule:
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
        return Schedule(max(left, closing * spent / 2), (1.0, 1.0), last=True)
    steps = (training - spent) / rounds_left
    return Schedule(steps, (spent / training, (spent + steps) / training))
