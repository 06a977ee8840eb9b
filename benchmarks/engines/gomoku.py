"""Gomoku on 9 × 9 as a `State`, and OpenSpiel's MCTS as its opponent."""

import copy
import random

import numpy as np
import pyspiel

SIZE = 9


class Gomoku:
    actions = SIZE * SIZE
    perfect_information = True

    def __init__(self):
        self.board, self.moves, self.won = np.zeros((SIZE, SIZE), np.int8), (), False

    def current_player(self):
        return len(self.moves) % 2

    def legal_actions(self):
        return np.flatnonzero(self.board == 0).tolist()

    def apply_action(self, action):
        row, column = divmod(action, SIZE)
        self.board[row, column] = stone = 1 + self.current_player()
        self.moves += (action,)
        lines = [self.board[row], self.board[:, column], self.board.diagonal(column - row)]
        lines.append(self.board[::-1].diagonal(column + row + 1 - SIZE))
        self.won = any(bytes([stone] * 5) in line.tobytes() for line in lines)

    def is_terminal(self):
        return self.won or len(self.moves) == SIZE * SIZE

    def returns(self):
        return [[-1, 1], [1, -1]][len(self.moves) % 2] if self.won else [0, 0]

    def observation(self, player):
        return self.board

    def clone(self):
        other = copy.copy(self)
        other.board = self.board.copy()
        return other


def mcts_in_gomoku(position):
    """With 1,000 rollouts, in OpenSpiel's version of the same game."""
    game, seed = pyspiel.load_game(f"gomoku(size={SIZE})"), random.getrandbits(30)
    state = game.new_initial_state()
    for action in position.moves:
        state.apply_action(action)
    rollouts = pyspiel.RandomRolloutEvaluator(1, seed)
    return pyspiel.MCTSBot(game, rollouts, 2, 1000, 1000, True, seed, False).step(state)
