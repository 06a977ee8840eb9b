"""Small games that are played in steps, whose best play is known."""

import numpy as np

from sparring.core.policy import Spaces
from sparring.games.environment import Environment, Episodes, Turn


class Pennies(Environment):
    """Matching pennies, repeated. Both players see the round; the first wins 1 for a match."""

    constant_sum = True

    def __init__(self, rounds=3, stake=1.0):
        self.rounds, self.stake = rounds, stake
        self.spaces = (Spaces(observation=rounds, actions=2),) * 2

    def begin(self, count, seed):
        return _PenniesEpisodes(self, count)


class _PenniesEpisodes(Episodes):
    def __init__(self, game, count):
        self.game, self.round = game, 0
        self.returns = np.zeros((count, 2))

    def turns(self):
        if self.round == self.game.rounds:
            return []
        count = len(self.returns)
        seen = np.zeros((count, self.game.rounds), np.float32)
        seen[:, self.round] = 1
        return [
            Turn(player, np.arange(count), seen, np.ones((count, 2), bool)) for player in (0, 1)
        ]

    def step(self, actions):
        won = np.where(actions[0] == actions[1], self.game.stake, -self.game.stake)
        self.returns += won[:, None] * [1, -1]
        self.round += 1


class Fixed:
    """A policy that gives one answer, whatever it sees."""

    def __init__(self, answer):
        self.answer = answer

    def act(self, observations, legal):
        return np.array([self.answer] * len(observations))
