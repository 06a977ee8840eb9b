"""Games of any size, for timing commands and trying their limits."""

import os
import random

import numpy as np

SIZES = dict(each.split("=") for each in os.environ.get("TUG", "").split())


class Tug:
    """Each move adds a hidden amount to a rope. The variable TUG sets its sizes: `actions=9`."""

    actions = int(SIZES.get("actions", 3))
    observed, players = int(SIZES.get("observed", 8)), int(SIZES.get("players", 2))

    def __init__(self):
        self.rope, self.turn, self.wind = 0, 0, random.randrange(3)

    def current_player(self):
        return self.turn % self.players

    def legal_actions(self):
        return (0, self.actions // 2, self.actions - 1)

    def apply_action(self, move):
        self.rope += (self.legal_actions().index(move) == self.wind) * (-1) ** self.turn
        self.turn, self.wind = self.turn + 1, random.randrange(3)

    def is_terminal(self):
        return self.turn == max(20, self.players)

    def returns(self):
        won = self.rope * self.is_terminal()
        return [won, -won] + [0] * (self.players - 2)

    def observation(self, player):
        seen = np.zeros(self.observed, np.float32)
        seen[self.wind], seen[3] = 1, self.turn / 20
        return seen


class Tug10000(Tug):
    actions = 10_000


class Tug100000(Tug):
    actions = 100_000
