"""Games with hidden information, and answers of which the true regret is known."""

import copy
import random

import numpy as np
import pyspiel
from support.flop import GAME
from support.states import Kuhn

from sparring.api.catalog.sources import find_game, playable
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.state.game import game_of_maker

FLOP = GAME


def in_steps(game):
    """An OpenSpiel game's name or a `State` class, as a game that is not enumerated."""
    if isinstance(game, str):
        return OpenSpielGame(pyspiel.load_game(game))
    return game_of_maker(game, game())


def enumerated(game):
    return playable(find_game(game), "if possible")


class ShuffledKuhn(Kuhn):
    """It deals by itself, so only its own method can draw a world."""

    def __init__(self):
        self.cards, self.bets = random.sample("JQK", 2), []

    def resample_from_infostate(self, player):
        world = copy.deepcopy(self)
        world.cards[1 - player] = random.choice([x for x in "JQK" if x != self.cards[player]])
        return world


class KuhnPolicy:
    """For `Kuhn`: the chance of a bet with each card, after each series of bets."""

    def __init__(self, first, after_pass, after_bet, after_both):
        self.bets = np.array([first, after_pass, after_bet, after_both], float)

    def act(self, observations, legal):
        stage = (observations[:, 3:] @ [1, 2, 0, 2]).astype(int)
        bet = self.bets[stage, observations[:, :3].argmax(axis=1)]
        return np.column_stack([1 - bet, bet])


KUHN_EQUILIBRIUM = KuhnPolicy([0.2, 0, 0.6], [1 / 3, 0, 1], [0, 1 / 3, 1], [0, 0.2 + 1 / 3, 1])
KUHN_HONEST = KuhnPolicy([0, 0, 1], [0, 0, 1], [0, 1, 1], [0, 1, 1])
