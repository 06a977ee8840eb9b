"""Whether a learner is getting stronger: what its answer earns against players who stay fixed."""

import math

import numpy as np

from sparring.core.target import Target, pure_mixtures, seat_by_seat
from sparring.games.teams import teams_of
from sparring.loop.work import RoundWork


def strength_of(answer: Target, work: RoundWork, steps: float) -> dict[str, list[float]]:
    """For each opponent, the answer's mean payoff over the sides of the game, and its error.

    The opponents are the game's first strategies, which play at random, those of `--against`, and
    the answer of half as many rounds ago.
    """
    state, players = work.state, work.parts.game.players
    sides = teams_of(work.parts.game)
    opponents = {"random": Target(pure_mixtures(state.shape, (0,) * players))} | work.opponents
    if earlier := len(state.history) // 2:
        opponents["earlier"] = state.answers[earlier].embedded(state.shape)
    if len(sides) == 1:  # there is nobody to beat
        opponents = {"together": answer}
    profiles = [
        seat_by_seat(answer if i in side else other for i in range(players))
        for other in opponents.values()
        for side in sides
    ]
    cells = np.arange(len(profiles)), [side[0] for side in sides] * len(opponents)
    means, errors = (
        each[cells].reshape(len(opponents), -1) for each in work.sampler.payoffs(profiles, steps)
    )
    return {
        name: [float(mean.mean()), math.hypot(*error) / len(sides)]
        for name, mean, error in zip(opponents, means, errors, strict=True)
    }
