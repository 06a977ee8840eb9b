"""Games and evaluators for the tests of looking ahead."""

import copy
from functools import cache

import numpy as np
import pyspiel

import sparring
from sparring.api.catalog.sources import find_game
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.playouts import random_games
from sparring.games.rules import TERMINAL, rules_of
from sparring.learning.lookahead.evaluator import Weights
from sparring.learning.lookahead.learner import structure_of
from sparring.learning.lookahead.policy import PatternPolicy


class Gamble:
    """Three players in turn bank a point, or roll one of two dice for three points or none.

    Points are earned on the way, and the observation does not show which die is in the air.
    """

    actions = ("bank", "safe die", "wild die")
    perfect_information = True

    def __init__(self):
        self.points, self.turn, self.rolling = [0, 0, 0], 0, None

    def current_player(self):
        return sparring.CHANCE if self.rolling else self.turn % 3

    def legal_actions(self):
        return self.actions

    def chance_outcomes(self):
        odds = (0.4, 0.7)[self.rolling == "safe die"] if self.turn % 2 else 0.2
        return [(3, odds), (0, 1 - odds)]

    def apply_action(self, action):
        if action in ("safe die", "wild die"):
            self.rolling = action
        else:
            self.points[self.turn % 3] += 1 if action == "bank" else action
            self.turn, self.rolling = self.turn + 1, None

    def is_terminal(self):
        return self.turn == 3

    def returns(self):
        return self.points

    def observation(self, player):
        return [*(self.turn == turn for turn in range(3)), *self.points]

    def clone(self):
        other = copy.copy(self)
        other.points = list(self.points)
        return other


@cache
def game_of(given):
    """A game that is played in episodes, however small it is."""
    if isinstance(given, str) and not given.startswith("pgx"):
        return OpenSpielGame(pyspiel.load_game(given))
    return find_game(given).thing


def random_profile(game, spread=0.05, width=16):
    """Evaluators in which every weight is random."""
    architecture, rng = structure_of(rules_of(game)).architecture, np.random.default_rng(0)
    first = architecture.initial(width, 4, rng)
    weights = Weights(*((a + rng.normal(0, spread, a.shape)).astype(np.float32) for a in first))
    return [PatternPolicy(architecture, weights, player) for player in range(game.players)]


def random_positions(rules, count, seed=0):
    """The decisions of random games, in the order of play."""
    rng, found = np.random.default_rng(seed), []
    while len(found) < count:
        game = random_games(rules, rules.starts(1, rng), rng)
        found += [position for _, [position], [mover] in game if mover != TERMINAL]
    return found[:count]
