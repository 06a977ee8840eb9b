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


class Cues(Environment):
    """One of three cues is shown, to be repeated two steps later. The game is then cut short.

    If the cue `stays` no memory is needed, and the last observation shows the player's own answer.
    """

    spaces = (Spaces(6, 3),) * 2

    def __init__(self, stays=False):
        self.stays = stays

    def begin(self, count, seed):
        return _CueEpisodes(self.stays, np.random.default_rng(seed).integers(3, size=(2, count)))


class _CueEpisodes(Episodes):
    def __init__(self, stays, cues):
        self.stays, self.cues, self.time, self.returns = stays, cues, 0, np.zeros(cues.T.shape)

    def turns(self):
        return [] if self.time == 3 else [self.truncated(0), self.truncated(1)]

    def truncated(self, player):
        rows = np.arange(len(self.returns))
        seen = np.zeros((len(rows), 6), np.float32)
        seen[rows, self.cues[player]] = self.stays or self.time == 0
        if self.stays and self.time == 3:
            seen[rows, 3 + self.named[player]] = 5
        return Turn(player, rows, seen, np.ones((len(rows), 3), bool))

    def step(self, actions):
        self.time, self.named = self.time + 1, np.array(actions)
        if self.time == 3:
            self.returns += (self.named == self.cues).T
