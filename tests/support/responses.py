"""A learned response, side by side with simple policies."""

import numpy as np

from sparring.core.protocols import Request
from sparring.core.target import Target
from sparring.oracles.dqn import DQN


class Plays:
    """A policy that chooses by a function of the legal actions alone."""

    def __init__(self, rule):
        self.rule = rule

    def act(self, observations, legal):
        return self.rule(legal)


def payoffs_beside_dqn(game, player, opponent, rivals, episodes=3000):
    """The mean payoff against `opponent` of a DQN response, and then of each rival."""
    population = [[opponent], [opponent]]
    request = Request(game, player, Target((np.ones(1), np.ones(1))), population, seed=0)
    population[player] = [DQN(episodes)(request).strategy, *rivals]
    profiles = np.zeros((len(population[player]), 2000, 2), int)
    profiles[:, :, player] = np.arange(len(profiles))[:, None]
    return [game.simulate(population, rows, seed=1)[:, player].mean() for rows in profiles]
