"""Choosing the answer among some finalists."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from sparring.core.gains import Gains
from sparring.core.target import Target
from sparring.games.teams import teams_of
from sparring.learning.hyperparameters import Hyperparameters
from sparring.loop.method import Newcomer, Round
from sparring.loop.run import Run

GREEDY = "greedy"
_MATCHES = 0.3  # of the steps, if there are players of `--against`

Exploit: TypeAlias = Callable[[Target, float], list[Newcomer]]
"""Responses to a profile, within a number of steps."""


def gains_of(responses: Sequence[Newcomer]) -> Gains:
    """What these responses were measured to gain."""
    gains = tuple(each.gain or 0.0 for each in responses)
    return Gains(gains, tuple(each.error for each in responses))


def playoff(
    run: Run,
    finalists: Mapping[str, Target],
    exploit: Exploit,
    steps: float,
    options: Hyperparameters,
) -> Round:
    """The last round. A finalist takes the lead if responses gain clearly less over it.

    The greedy one needs the wider margin, as a brief response may miss a pure strategy's weakness.
    """
    if len(teams_of(run.game)) == 1 and len(finalists) > 1:
        return _by_earnings(run, finalists, exploit, steps)
    steps /= len(finalists)
    matches = _MATCHES * steps * bool(run.opponents and len(finalists) > 1)
    responses = {name: exploit(each, steps - matches) for name, each in finalists.items()}
    gains = {name: gains_of(each) for name, each in responses.items()}
    if matches:
        gains = {k: _with_opponents(run, each, gains[k], matches) for k, each in finalists.items()}
    figures = {name: [sum(each.means), each.error] for name, each in gains.items()}
    winner, *challengers = finalists
    reason = "responses gained least over it" if challengers else "it was the only finalist"
    for name in challengers:
        lead = figures[winner][0] - figures[name][0]
        margin = options.greedy_margin if name == GREEDY else options.margin
        if lead > margin * math.hypot(gains[winner].error, gains[name].error):
            winner, reason = name, f"responses gained clearly less over it than over {winner}"
        elif lead > 0 and winner == next(iter(finalists)):
            reason = f"responses gained less over {name}, but not clearly"
    choice = {"winner": winner, "reason": reason, "measure": "gain", "finalists": figures}
    answer = finalists[winner]
    return Round(answer, responses[winner], answer, run.carried, last=True, choice=choice)


def _with_opponents(run: Run, profile: Target, gains: Gains, steps: float) -> Gains:
    """The gains, raised where a player of `--against` gains more in a seat than the response."""
    seats = range(len(profile.shape))
    deviations = [
        Target(tuple((other if i == seat else profile).mixtures[i] for i in seats))
        for seat in seats
        for other in run.opponents.values()
    ]
    means, errors = run.payoffs([profile, *deviations], steps)
    found = [[pair] for pair in zip(gains.means, gains.errors, strict=True)]
    for row, seat in enumerate(np.repeat(seats, len(run.opponents)), 1):
        found[seat].append((means[row, seat] - means[0, seat], math.hypot(*errors[[0, row], seat])))
    best = np.array([max(each) for each in found])
    return Gains(tuple(best[:, 0].tolist()), tuple(best[:, 1].tolist()))


def _by_earnings(
    run: Run, finalists: Mapping[str, Target], exploit: Exploit, steps: float
) -> Round:
    """Among partners, doing nothing may be an equilibrium. So the finalist that earns most wins."""
    means, errors = run.payoffs(list(finalists.values()), steps / 2)
    figures = dict(zip(finalists, np.array([means[:, 0], errors[:, 0]]).T.tolist(), strict=True))
    winner = max(finalists, key=lambda name: figures[name][0])
    reason = "the team earned most with it"
    choice = {"winner": winner, "reason": reason, "measure": "payoff", "finalists": figures}
    answer = finalists[winner]
    return Round(answer, exploit(answer, steps / 2), answer, run.carried, last=True, choice=choice)
