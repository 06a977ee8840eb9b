"""Telling whether two games are one, and a user's game that a spec can name."""

import numpy as np

from sparring.api.runs.identity import GameIdentity, RunFindings


def is_same_game(first, second):
    """Whether a run that has just begun on the first game would go on with the second."""
    findings = RunFindings(lambda player, _: first.start(player))
    return not GameIdentity.of(first, "", findings.members).difference(second, "", lambda: findings)


class Stakes:
    players = 2

    def __init__(self, stake=1, seldom=0):
        self.stake, self.calls = stake, 0

    def start(self, player):
        return 0

    def simulate(self, population, profiles, seed):
        self.calls += 1
        return np.tile([self.stake, -self.stake], (len(profiles), 1))
