"""Choosing the answer among some finalists."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from sparring.core.gains import Gains
from sparring.core.target import Target, seat_by_seat
from sparring.games.teams import teams_of
from sparring.learning.selfplay.hyperparameters import Hyperparameters
from sparring.methods.loop.method import Newcomer, Round
from sparring.methods.loop.run import Run

GREEDY = "greedy"
_MATCHES = 0.3  # of the steps, if there are players of `--against`

Exploit: TypeAlias = Callable[[Target, float], list[Newcomer]]
"""Responses to a profile, within a number of steps."""


def gains_of(run: Run, responses: Sequence[Newcomer]) -> Gains:
    """What each role was measured to gain by its response."""
    gains = tuple(each.gain or 0.0 for each in responses)
    return Gains(gains, tuple(each.error for each in responses)).times(run.roles.sizes)


def playoff(
    run: Run,
    finalists: Mapping[str, Target],
    exploit: Exploit,
    steps: float,
    options: Hyperparameters,
) -> Round:
    """The last round. A finalist takes the lead if responses gain clearly less over it.

    The greedy one needs the wider margin, as a brief response may miss a pure strategy's weakness.
    But one that does clearly better against the players of `--against` needs no margin.
    """
    if len(teams_of(run.game)) == 1 and len(finalists) > 1:
        return _by_earnings(run, finalists, exploit, steps)
    steps /= len(finalists)
    matches = _MATCHES * steps * bool(run.opponents and len(finalists) > 1)
    responses = {name: exploit(each, steps - matches) for name, each in finalists.items()}
    gains = {name: gains_of(run, each) for name, each in responses.items()}
    rivals = {k: _opponents_gains(run, each, matches) for k, each in finalists.items() if matches}
    gains |= {name: _larger(gains[name], each) for name, each in rivals.items()}
    figures = {name: [sum(each.means), each.error] for name, each in gains.items()}
    winner, *challengers = finalists
    reason = "responses gained least over it" if challengers else "it was the only finalist"
    for name in challengers:
        margin = options.greedy_margin if name == GREEDY else options.margin
        less = _gains_less(gains[name], gains[winner], 0)
        if _gains_less(gains[name], gains[winner], margin):
            winner, reason = name, f"responses gained clearly less over it than over {winner}"
        elif less and rivals and _gains_less(rivals[name], rivals[winner], options.margin):
            winner, reason = name, f"your players gained clearly less over it than over {winner}"
        elif less and winner == next(iter(finalists)):
            reason = f"responses gained less over {name}, but not clearly"
    choice = {"winner": winner, "reason": reason, "measure": "gain", "finalists": figures}
    answer = finalists[winner]
    return Round(answer, responses[winner], answer, run.carried, last=True, choice=choice)


def _gains_less(first: Gains, second: Gains, margin: float) -> bool:
    return sum(second.means) - sum(first.means) > margin * math.hypot(first.error, second.error)


def _larger(*gains: Gains) -> Gains:
    """The largest gain in each role."""
    seats = zip(*(zip(each.means, each.errors, strict=True) for each in gains), strict=True)
    means, errors = zip(*map(max, seats), strict=True)
    return Gains(means, errors)


def _opponents_gains(run: Run, profile: Target, steps: float) -> Gains:
    """The most that a player of `--against` gains in each role."""
    seats = list(run.roles.leaders)
    deviations = [
        seat_by_seat(other if i == seat else profile for i in range(run.game.players))
        for other in run.opponents.values()
        for seat in seats
    ]
    means, errors = run.payoffs([profile, *deviations], steps)
    rows = np.arange(1, len(means)).reshape(-1, len(seats)), seats  # (opponents, seats)
    gains = (means[rows] - means[0, seats]).tolist()
    spreads = np.hypot(errors[rows], errors[0, seats]).tolist()
    return _larger(*map(Gains, map(tuple, gains), map(tuple, spreads))).times(run.roles.sizes)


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


def greedy_copies(snapshots: Sequence[Newcomer]) -> list[Newcomer]:
    """The snapshots as they would play with their likeliest actions, unless all do already."""
    heads = [each.strategy.head for each in snapshots]
    if "softmax" not in heads:
        return []
    return [
        replace(
            each,
            strategy=replace(each.strategy, head="greedy" if head == "softmax" else head),
            name=f"greedy at {each.steps:,}",
            kind=GREEDY,
        )
        for each, head in zip(snapshots, heads, strict=True)
    ]
