"""Connect Four for three players as a `State`, and OpenSpiel's MCTS as its opponent."""

import random

import numpy as np
import pyspiel
from open_spiel.python.algorithms import mcts

ROWS, COLUMNS = 7, 8
_TOP_BITS = [(column, 1 << (ROWS + 1) * column + ROWS - 1) for column in range(COLUMNS)]


class ConnectFourForThree:
    """Each player's stones are the bits of a number, in a byte for each column."""

    actions = COLUMNS
    perfect_information = True

    def __init__(self):
        self.stones, self.filled, self.moves, self.won = [0, 0, 0], 0, 0, False

    def current_player(self):
        return self.moves % 3

    def legal_actions(self, player=None):
        return [column for column, top in _TOP_BITS if not self.filled & top]

    def apply_action(self, column):
        stone = (self.filled + (1 << 8 * column)) & ~self.filled
        self.filled |= stone
        self.stones[self.moves % 3] = own = self.stones[self.moves % 3] | stone
        self.moves += 1
        for step in (1, 7, 8, 9):
            pairs = own & own >> step
            self.won |= bool(pairs & pairs >> 2 * step)

    def is_terminal(self):
        return self.won or self.moves == ROWS * COLUMNS

    def returns(self):
        return [self.won * (1 if (self.moves - 1) % 3 == k else -0.5) for k in range(3)]

    def observation(self, player):
        cells = np.unpackbits(np.array(self.stones, "<u8").view(np.uint8), bitorder="little")
        return cells.reshape(3, COLUMNS, 8)[:, :, :ROWS]

    def clone(self):
        other = ConnectFourForThree()
        vars(other).update(vars(self), stones=self.stones.copy())
        return other

    def is_chance_node(self):
        """For OpenSpiel's search."""
        return False


def mcts_for_three(position):
    """With 1,000 rollouts. It reads only the kind of game and the highest payoff from its game."""
    rng = random.Random(random.getrandbits(30))
    rollouts, game = mcts.RandomRolloutEvaluator(1, rng), pyspiel.load_game("connect_four")
    return mcts.MCTSBot(game, 1.5, 1000, rollouts, random_state=rng).step(position)
