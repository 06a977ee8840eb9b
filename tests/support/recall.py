"""A game that cannot be won without remembering."""

import numpy as np

from sparring.core.policy import Spaces
from sparring.games.environment import Environment
from sparring.games.episodes import Episodes, Turn


class Recall(Environment):
    """Each player sees a cue at step `shown`, and wins 1 for naming it at the last step.

    An observation is the cue (-1 or 1, and 0 at other times), a noise, whether this is the last
    step, and a zero. Without memory the best that a player can earn is 0.
    """

    def __init__(self, length=30, shown=3, shape=None, continuous=False):
        self.length, self.shown = length, shown
        self.spaces = (Spaces(4, 1 if continuous else 2, continuous, shape),) * 2

    def begin(self, count, seed):
        return _RecallEpisodes(self, count, np.random.default_rng(seed))


class _RecallEpisodes(Episodes):
    def __init__(self, game, count, rng):
        self.game, self.rng, self.time = game, rng, 0
        self.cues, self.returns = rng.choice([-1, 1], (2, count)), np.zeros((count, 2))

    def turns(self):
        return [] if self.time == self.game.length else [self.turn(0), self.turn(1)]

    def turn(self, player):
        count = len(self.returns)
        seen = np.zeros((count, 4), np.float32)
        seen[:, 0] = self.cues[player] * (self.time == self.game.shown)
        seen[:, 1] = self.rng.normal(size=count)
        seen[:, 2] = self.time == self.game.length - 1
        legal = np.ones((count, self.game.spaces[player].actions), bool)
        return Turn(player, np.arange(count), seen, legal)

    def step(self, actions):
        self.time += 1
        if self.time == self.game.length:
            named = np.reshape(actions, self.cues.shape)
            named = named.clip(-1, 1) if self.game.spaces[0].continuous else 2 * named - 1
            self.returns += (named * self.cues).T
