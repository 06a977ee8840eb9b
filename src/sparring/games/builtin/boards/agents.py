"""Agents in the manner of Czarnecki et al. (2020), and the games between them.

An agent's random numbers depend on its seed and the position alone, so it is a pure strategy.
"""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Ints
from sparring.core.system.kernels import kernel
from sparring.games.builtin.boards.rules import (
    LONGEST_GAME,
    ONGOING,
    Bitboards,
    after,
    count,
    legal_moves,
    outcome,
)

Dice: TypeAlias = NDArray[np.uint64]
"""The state of a random number generator: one number, changed in place."""

SEARCH, LOSER, MCTS = range(3)
"""An agent is a row (kind, strength, seed), where strength is a depth or a number of playouts."""

_EXPLORATION = 2.0
_MOVE, _UNTRIED, _CHILD, _SIBLING, _PARENT, _VISITS, _SCORE = range(7)  # a search tree's columns
_ROOT = _NO_NODE = 0  # the root is nobody's child or sibling


@kernel
def play_games(game: int, firsts: Ints, seconds: Ints) -> NDArray[np.int8]:
    """The first player's payoff in a game between each row of `firsts` and that of `seconds`."""
    payoffs = np.empty(len(firsts), np.int8)
    for row in range(len(firsts)):
        position = Bitboards(0, 0, 0, 0)
        while outcome(game, position) == ONGOING:
            agent = seconds[row] if position.ply % 2 else firsts[row]
            position = after(game, position, choose_move(game, position, agent))
        payoffs[row] = outcome(game, position) * (-1 if position.ply % 2 else 1)
    return payoffs


@kernel
def choose_move(game: int, position: Bitboards, agent: Ints) -> int:
    """The agent's move in a position that is not final."""
    kind, strength, seed = agent[0], agent[1], agent[2]
    dice = np.zeros(1, np.uint64)
    for part in (seed, position.mine, position.theirs):
        dice[0] = _roll(dice) ^ np.uint64(part)
    if kind == MCTS:
        return _mcts_move(game, position, strength, dice)
    return _search_move(game, position, strength, 1 if kind == SEARCH else -1, dice)


@kernel
def _roll(dice: Dice) -> np.uint64:
    """The next number of SplitMix64."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    bits: np.uint64 = dice[0]
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)


@kernel
def _any_of(moves: int, dice: Dice) -> int:
    """One of the moves, drawn uniformly."""
    for _ in range(np.int64(_roll(dice) >> np.uint64(32)) * count(moves) >> 32):
        moves &= moves - 1
    return moves & -moves


@kernel
def _search_move(game: int, position: Bitboards, depth: int, sign: int, dice: Dice) -> int:
    """Any move that is best `depth` moves ahead, for payoffs multiplied by `sign`."""
    moves = legal_moves(game, position)
    stack = np.empty((LONGEST_GAME, 5), np.int64)
    for goal in (1, 0):
        untried = moves if depth else 0
        while untried:
            move = _any_of(untried, dice)
            untried ^= move
            if not _secures(game, after(game, position, move), depth - 1, sign, 1 - goal, stack):
                return move
    return _any_of(moves, dice)


@kernel
def _secures(game: int, position: Bitboards, depth: int, sign: int, goal: int, stack: Ints) -> bool:
    """Whether the player to move can get at least `goal`, if unfinished games count as draws.

    That holds if some move leaves the other unable to get `1 - goal`. Numba cannot cache
    recursive functions, so `stack` holds each position on the way down with its untried moves.
    """
    level = 0
    while True:
        result = outcome(game, position)
        if result == ONGOING and level < depth:
            untried = legal_moves(game, position)
        else:
            value = 0 if result == ONGOING else sign * result
            secured = value >= (1 - goal if level % 2 else goal)
            untried = 0
            while not untried:
                if level == 0:
                    return secured
                level -= 1
                secured = not secured
                untried = 0 if secured else stack[level, 4]
            position = Bitboards(stack[level, 0], stack[level, 1], stack[level, 2], stack[level, 3])
        move = untried & -untried
        stack[level, 0], stack[level, 1], stack[level, 2], stack[level, 3] = position
        stack[level, 4] = untried ^ move
        position = after(game, position, move)
        level += 1


@kernel
def _mcts_move(game: int, root: Bitboards, playouts: int, dice: Dice) -> int:
    """The most visited move of UCT. A node's score is for the player who moved into it."""
    tree = np.zeros((playouts + 1, 7), np.int64)
    tree[_ROOT, _UNTRIED] = legal_moves(game, root)
    for new in range(1, playouts + 1):
        node, position = _ROOT, root
        while not tree[node, _UNTRIED] and tree[node, _CHILD] != _NO_NODE:
            node = _most_promising(tree, node)
            position = after(game, position, tree[node, _MOVE])
        if tree[node, _UNTRIED]:
            move = _any_of(tree[node, _UNTRIED], dice)
            position = after(game, position, move)
            tree[node, _UNTRIED] ^= move
            tree[new, _MOVE], tree[new, _PARENT] = move, node
            tree[new, _SIBLING], tree[node, _CHILD] = tree[node, _CHILD], new
            if outcome(game, position) == ONGOING:
                tree[new, _UNTRIED] = legal_moves(game, position)
            node = new
        _back_up(tree, node, -_playout(game, position, dice))
    return _most_visited_move(tree)


@kernel
def _most_promising(tree: Ints, node: int) -> int:
    best, highest = _NO_NODE, -math.inf
    reach = math.log(tree[node, _VISITS])
    child = tree[node, _CHILD]
    while child != _NO_NODE:
        visits = tree[child, _VISITS]
        bound = (tree[child, _SCORE] + _EXPLORATION * math.sqrt(reach * visits)) / visits
        if bound > highest:
            best, highest = child, bound
        child = tree[child, _SIBLING]
    return best


@kernel
def _playout(game: int, position: Bitboards, dice: Dice) -> int:
    """What random play brings the player to move."""
    sign, result = 1, outcome(game, position)
    while result == ONGOING:
        position = after(game, position, _any_of(legal_moves(game, position), dice))
        sign, result = -sign, outcome(game, position)
    return sign * result


@kernel
def _back_up(tree: Ints, node: int, score: int) -> None:
    while True:
        tree[node, _VISITS] += 1
        tree[node, _SCORE] += score
        if node == _ROOT:
            return
        node, score = tree[node, _PARENT], -score


@kernel
def _most_visited_move(tree: Ints) -> int:
    best = child = tree[_ROOT, _CHILD]
    while child != _NO_NODE:
        if (tree[child, _VISITS], tree[child, _SCORE]) > (tree[best, _VISITS], tree[best, _SCORE]):
            best = child
        child = tree[child, _SIBLING]
    return int(tree[best, _MOVE])
