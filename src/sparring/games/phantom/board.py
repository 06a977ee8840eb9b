"""The tree of the board game that underlies a phantom game: placements, without failed tries."""

from dataclasses import dataclass

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.games.phantom.rules import PhantomRules


@dataclass(frozen=True, eq=False)
class BoardTree:
    """Each player's nodes are numbered apart, and a placement is `node * cells + cell`.

    A player who has not placed a stone yet has the placement -1.
    """

    taken: tuple[Ints, ...]  # for each player, (nodes,): the other's stones
    orders: tuple[Ints, ...]  # the same stones in order, as digits `cell + 1` in base `cells + 1`
    previous: tuple[Ints, ...]  # for each player, (nodes,): the player's last placement
    leaf_placements: Ints  # (2, leaves): each player's last placement
    leaf_payoffs: Floats  # (leaves,): to the first player


def board_tree(rules: PhantomRules, *, stop_when_decided: bool = True) -> BoardTree:
    """The tree, by default cut off wherever every way of playing on has the same result."""
    lowest, highest = _result_bounds(rules)
    state = np.array([[[0], [0]], [[0], [0]], [[-1], [-1]]])  # (3, players, nodes of this depth)
    taken: list[list[Ints]] = [[], []]
    orders: list[list[Ints]] = [[], []]
    previous: list[list[Ints]] = [[], []]
    placements, payoffs = [], []
    for depth in range(rules.cells + 1):
        player, (stones, order, last) = depth % 2, state
        decided = lowest[*stones] == highest[*stones]
        leaf = decided if stop_when_decided else rules.results(stones)[0]
        placements.append(last[:, leaf])
        payoffs.append(lowest[*stones[:, leaf]])
        stones, order, last = state = state[:, :, ~leaf]
        first_node = sum(map(len, taken[player]))
        taken[player].append(stones[1 - player])
        orders[player].append(order[1 - player])
        previous[player].append(last[player])
        nodes, cells = np.nonzero(_empty_cells(stones, rules.cells))
        stones, order, last = state = state[:, :, nodes]
        stones[player] |= 1 << cells
        order[player] = order[player] * (rules.cells + 1) + cells + 1
        last[player] = (first_node + nodes) * rules.cells + cells
    return BoardTree(
        tuple(map(np.concatenate, taken)),
        tuple(map(np.concatenate, orders)),
        tuple(map(np.concatenate, previous)),
        np.concatenate(placements, axis=1),
        np.concatenate(payoffs),
    )


def _result_bounds(rules: PhantomRules) -> tuple[Floats, Floats]:
    """The first player's worst and best result from each position, indexed by both's stones."""
    sets = np.arange(2**rules.cells)
    positions = np.array(np.nonzero(sets[:, None] & sets == 0))
    counts = np.bitwise_count(positions)
    lowest, highest = np.full((2, len(sets), len(sets)), np.nan)
    for depth in reversed(range(rules.cells + 1)):
        stones = positions[:, (counts[0] == (depth + 1) // 2) & (counts[1] == depth // 2)]
        over, payoffs = rules.results(stones)
        empty = _empty_cells(stones, rules.cells)
        after = np.repeat(stones[:, :, None], rules.cells, axis=2)
        after[depth % 2] |= 1 << np.arange(rules.cells)
        lowest[*stones] = np.where(over, payoffs, lowest[*after].min(1, where=empty, initial=1))
        highest[*stones] = np.where(over, payoffs, highest[*after].max(1, where=empty, initial=-1))
    return lowest, highest


def _empty_cells(stones: Ints, cells: int) -> Bools:
    empty: Bools = (stones[0] | stones[1])[:, None] >> np.arange(cells) & 1 == 0
    return empty
