"""A user's game that a spec can name."""

import numpy as np


class Stakes:
    players = 2

    def __init__(self, stake=1, unkept=0):
        self.stake, self.suits = stake, {"hearts", "clubs", "spades", str(stake * 1.0)}

    def start(self, player):
        return 0

    def simulate(self, population, profiles, seed):
        return np.tile([self.stake, -self.stake], (len(profiles), 1))
