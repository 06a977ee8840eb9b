"""One game in three forms, whose moves sleep in place of computing: two cores can stand for many.

Each player scores by naming the card that it sees, in episodes of 10 to 30 moves.
"""

import random
import time

import numpy as np

import sparring

CARDS = 3


class Cards:
    """A `State`. `nap` is called in each move."""

    actions = CARDS

    def __init__(self, nap, rng=None):
        self.nap, self.rng, self.moves, self.score = nap, rng, 0, 0
        self.length, self.card = 10 + self.draw(21), self.draw(CARDS)

    def draw(self, count):
        return (self.rng or random).randrange(count)

    def current_player(self):
        return self.moves % 2

    def legal_actions(self):
        return list(range(CARDS))

    def apply_action(self, card):
        self.nap()
        self.score += int(card == self.card) * (1 - 2 * self.current_player())
        self.moves, self.card = self.moves + 1, self.draw(CARDS)

    def is_terminal(self):
        return self.moves >= self.length

    def returns(self):
        return [self.score, -self.score]

    def observation(self, player):
        return [self.card == card for card in range(CARDS)]


def as_state(nap):
    class Napping(Cards):
        def __init__(self):
            super().__init__(nap)

    return Napping


def as_pettingzoo(nap):
    from gymnasium.spaces import Box, Discrete
    from pettingzoo import AECEnv

    class Napping(AECEnv):
        metadata = {"name": "cards"}  # noqa: RUF012
        possible_agents = ("first", "second")

        def observation_space(self, agent):
            return Box(0, 1, (CARDS,))

        def action_space(self, agent):
            return Discrete(CARDS)

        def observe(self, agent):
            return np.float32(self.cards.observation(0))

        def reset(self, seed=None, options=None):
            self.cards, self.agents = Cards(nap, random.Random(seed)), list(self.possible_agents)
            self.agent_selection, self.infos = "first", {agent: {} for agent in self.agents}
            self.rewards, self._cumulative_rewards, self.terminations, self.truncations = (
                dict.fromkeys(self.agents, 0) for _ in range(4)
            )

        def step(self, action):
            if self.cards.is_terminal():
                return self._was_dead_step(action)
            self.cards.apply_action(action)
            self.agent_selection = self.possible_agents[self.cards.current_player()]
            if self.cards.is_terminal():
                self.rewards = dict(zip(self.agents, self.cards.returns(), strict=True))
                self.terminations = dict.fromkeys(self.agents, True)
            return self._accumulate_rewards()

    return Napping


class _Episodes(sparring.Episodes):
    def __init__(self, nap, count, seed):
        rng = random.Random(seed)
        self.games, self.returns = [Cards(nap, rng) for _ in range(count)], np.zeros((count, 2))

    def turns(self):
        self.live = [k for k, game in enumerate(self.games) if not game.is_terminal()]
        if not self.live:
            return []
        seen = np.float32([self.games[k].observation(0) for k in self.live])
        player = self.games[self.live[0]].current_player()
        return [sparring.Turn(player, np.array(self.live), seen, np.ones(seen.shape, bool))]

    def step(self, actions):
        for k, card in zip(self.live, actions[0], strict=True):
            self.games[k].apply_action(card)
            self.returns[k] = self.games[k].returns()


def as_environment(nap):
    class Napping(sparring.Environment):
        spaces, constant_sum, shards = [sparring.Spaces(CARDS, CARDS)] * 2, True, 16

        def begin(self, count, seed):
            return _Episodes(nap, count, seed)

    return Napping()


def sleeping(seconds):
    """A nap of this length."""
    return lambda: time.sleep(seconds)
