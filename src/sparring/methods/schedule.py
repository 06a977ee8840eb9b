"""Dividing a learning method's budget into rounds."""

import math
from dataclasses import dataclass, replace

from sparring.loop.work import RoundWork

ROUNDS = 10
"""Of training. One more, the last, only measures."""

_SMALLEST_ROUND = 20_000  # steps
_STEPS_AN_ITERATION = 200_000  # where the budget is given in iterations alone
_TIMED_ROUND = 5000  # steps, which show how many fit in the minutes given


@dataclass(frozen=True)
class Stretch:
    """The steps of one round, and the shares of all training that are done before and after it."""

    steps: int
    begin: float
    end: float
    last: bool = False

    def with_steps(self, steps: float) -> "Stretch":
        """The same part of the training, in fewer steps."""
        return replace(self, steps=max(round(steps), 1))


def next_stretch(work: RoundWork, closing_share: float) -> Stretch:
    """This round's part of the budget, of which `closing_share` is kept for the last round.

    A budget that extends a finished run is divided into as many rounds as a new one.
    """
    state, spent = work.state, work.steps
    iterations, since = state.budget.iterations, state.last_ending.steps if state.last_ending else 0
    total = _total_steps(work)
    if math.isinf(total):
        return Stretch(_TIMED_ROUND, 0.0, 0.0, last=iterations == len(state.history))
    trained = total - min(closing_share * total, (total - since) / 2)
    if iterations is None:
        size = max((trained - since) / ROUNDS, _SMALLEST_ROUND)
        rounds_left = max(round((trained - spent) / size), spent == since)
    else:
        rounds_left = iterations - len(state.history)
    if rounds_left <= 0 or trained <= spent:
        return Stretch(max(round(total - spent), 1), 1.0, 1.0, last=True)
    steps = math.ceil((trained - spent) / rounds_left)
    return Stretch(steps, spent / trained, min((spent + steps) / trained, 1.0))


def _total_steps(work: RoundWork) -> float:
    """The steps that the run will have taken at its end, as far as can be told yet."""
    budget, history = work.state.budget, work.state.history
    if budget.steps is None and budget.minutes is None:
        ended = work.state.last_ending
        steps, rounds = (ended.steps, ended.iteration + 1) if ended else (0, 0)
        return steps + _STEPS_AN_ITERATION * max((budget.iterations or 0) - rounds, 0.1)
    total = float(budget.steps or math.inf)
    if budget.minutes is None:
        return total
    if len(history) < 2:  # the first round also compiles, so the second shows the speed
        return math.inf if total > 10 * _TIMED_ROUND else total
    before, line = history[-2:]
    rate = (line.steps - before.steps) / (line.seconds - before.seconds)
    return min(total, line.steps + rate * budget.seconds_left(line.seconds))
