"""Games that are written as one position, with what is known of each."""

import random

import numpy as np

import sparring


class Nim:
    """Whoever leaves a multiple of four stones wins."""

    actions = (1, 2, 3)
    perfect_information = True

    def __init__(self, stones=10):
        self.stones, self.player = stones, 0

    def current_player(self):
        return self.player

    def legal_actions(self):
        return [take for take in self.actions if take <= self.stones]

    def apply_action(self, take):
        self.stones, self.player = self.stones - take, 1 - self.player

    def is_terminal(self):
        return self.stones == 0

    def returns(self):
        return [0, 0] if self.stones else [1, -1] if self.player else [-1, 1]

    def observation(self, player):
        return [self.stones == n for n in range(11)]

    def __str__(self):
        return "|" * self.stones


class Kuhn:
    """Kuhn poker, as OpenSpiel has it. Its text gives both cards away."""

    actions = ("pass", "bet")

    def __init__(self):
        self.cards, self.bets = [], []

    def current_player(self):
        return sparring.CHANCE if len(self.cards) < 2 else len(self.bets) % 2

    def chance_outcomes(self):
        return [(card, 1 / (3 - len(self.cards))) for card in "JQK" if card not in self.cards]

    def legal_actions(self):
        return self.actions

    def apply_action(self, action):
        (self.cards if len(self.cards) < 2 else self.bets).append(action)

    def is_terminal(self):
        return len(self.bets) > 1 and self.bets != ["pass", "bet"]

    def returns(self):
        if not self.is_terminal():
            return [0, 0]
        if self.bets[-2:] == ["bet", "pass"]:
            won = 1 if len(self.bets) == 2 else -1
        else:
            higher = "JQK".index(self.cards[0]) > "JQK".index(self.cards[1])
            won = (1 + ("bet" in self.bets)) * (1 if higher else -1)
        return [won, -won]

    def observation(self, player):
        bets = [self.bets[k : k + 1] == [action] for k in (0, 1) for action in self.actions]
        return [*(self.cards[player] == card for card in "JQK"), *bets]

    def __str__(self):
        return f"cards {self.cards}, bets {self.bets}"


class Race:
    """Three players roll from the global generators. The bold may roll again, or fall back."""

    actions = (("walk", 1), ("run", 3))

    def __init__(self, goal=6):
        self.goal, self.places, self.player = goal, [0, 0, 0], random.randrange(3)

    def current_player(self):
        return self.player

    def legal_actions(self):
        return self.actions

    def apply_action(self, action):
        lucky = action[0] == "walk" or np.random.random() < 0.6  # noqa: NPY002
        self.places[self.player] += action[1] * lucky
        if action[0] == "walk" or not lucky:
            self.player = (self.player + 1) % 3

    def is_terminal(self):
        return max(self.places) >= self.goal

    def returns(self):
        return [float(place >= self.goal) for place in self.places]

    def observation(self, player):
        return np.array([np.roll(self.places, -player), [self.goal] * 3]) / self.goal
