"""The arrays of a search's trees, and the kernels that walk them.

A player's move is chosen by PUCT (Rosin, 2011; Silver et al., 2017):

    score = Q + exploration × prior × √N / (1 + n)

A node's value has a number for each player, and is worked out afresh from its children. Where a
player moves it is their mean, weighted by visits. Where chance moves it is their expectation, in
which the node's own estimate stands for the outcomes that have not been tried.

A node is solved when its value is certain (Winands et al., 2008). It is never entered again, so
every simulation adds one node.
"""

from typing import NamedTuple, Self

import numpy as np

from sparring.core.arrays import Bools, Floats
from sparring.core.policy import Float32Array
from sparring.core.system.kernels import lean_kernel
from sparring.games.rules import CHANCE, TERMINAL, Indices, Moves

UNTRIED, _ASKED = -1, -2  # in place of an edge's child
UNSOLVED = -1
_PRIOR_TEMPERATURE = 1.6
_NOISE = 0.25  # between equal values, a move is chosen in proportion to its visits to the fourth


class Nodes(NamedTuple):
    parent: Indices  # or -1
    mover: Indices
    role: Indices
    last_move: Indices
    first_edge: Indices
    end_edge: Indices
    visits: Indices  # including those still under way
    proof: Indices  # the moves in which a solved node's game ends, or UNSOLVED
    estimate: Float32Array  # (nodes, players)
    value: Float32Array


class Edges(NamedTuple):
    action: Indices
    child: Indices
    prior: Float32Array


class SearchConstants(NamedTuple):
    """Those of one search."""

    exploration: float
    first_play: float
    """How far below its parent an untried move is taken to be, once all the prior is tried."""
    trust: float
    """What each e-fold of visits adds to a move's value when the move is finally chosen."""
    least_prior: float
    """At the root, every move of at least this prior is tried before any is tried again."""
    win: float
    """The value of a win, as far as random play has shown."""
    highest: float
    """The value that cannot be bettered. Only the rules can say, so it may be infinite."""

    @classmethod
    def of(cls, gap: float, win: float, highest: float, simulations: int) -> Self:
        """`gap` is how much moves tend to differ in value: a lot in Connect Four, little in Go."""
        return cls(3 * gap, 0.2 * gap, 0.2 * gap, 0.25 / simulations, win, highest)


@lean_kernel
def select(
    nodes: Nodes,
    edges: Edges,
    roots: Indices,
    wanted: Indices,
    constants: SearchConstants,
    leaves: Indices,
) -> int:
    """Find up to `wanted` untried edges under each root. Each gets a row (root, node, edge).

    A path counts as visited at once, which turns the next walk aside. Returns the rows filled.
    """
    parent, mover, _, _, first_edge, end_edge, visits, proof, _, value = nodes
    _, child, prior = edges
    found = 0
    for tree in range(len(roots)):
        for _ in range(wanted[tree]):
            node, top = roots[tree], -1
            while proof[node] == UNSOLVED:
                player, top, highest = mover[node], -1, -np.inf
                reach = constants.exploration * np.sqrt(visits[node])
                untried, tried_prior = -1, 0.0
                for edge in range(first_edge[node], end_edge[node]):
                    below = child[edge]
                    if below == UNTRIED:
                        if untried < 0 or prior[edge] > prior[untried]:
                            untried = edge
                        continue
                    tried_prior += prior[edge]
                    if below == _ASKED or proof[below] != UNSOLVED:
                        continue
                    if player == CHANCE:
                        score = prior[edge] / (1 + visits[below])
                    else:
                        score = value[below, player] + reach * prior[edge] / (1 + visits[below])
                    if score > highest:
                        top, highest = edge, score
                if untried >= 0:
                    score = prior[untried]
                    if player != CHANCE:
                        doubt = constants.first_play * np.sqrt(tried_prior)
                        score = value[node, player] - doubt + reach * prior[untried]
                    forced = node == roots[tree] and prior[untried] >= constants.least_prior
                    if forced or score >= highest:
                        top = untried
                if top < 0 or top == untried:
                    break
                node = child[top]
            if top < 0:  # the root is solved, or all that is left here is already asked for
                break
            child[top] = _ASKED
            leaves[found, 0], leaves[found, 1], leaves[found, 2] = tree, node, top
            found += 1
            while node >= 0:
                visits[node] += 1
                node = parent[node]
    return found


@lean_kernel
def attach(
    nodes: Nodes,
    edges: Edges,
    first_node: int,
    first_edge: int,
    leaves: Indices,
    movers: Indices,
    roles: Indices,
    values: Float32Array,
    moves: Moves,
    logits: Float32Array,
) -> None:
    """Add a node for each leaf, or a root where its parent is -1. Chance's logits are its odds."""
    for row in range(len(leaves)):
        node, above, edge = first_node + row, leaves[row, 1], leaves[row, 2]
        first, end = moves.starts[row], moves.starts[row + 1]
        nodes.parent[node], nodes.mover[node], nodes.role[node] = above, movers[row], roles[row]
        nodes.first_edge[node], nodes.end_edge[node] = first_edge + first, first_edge + end
        nodes.visits[node], nodes.last_move[node] = 1, 0
        nodes.proof[node] = 0 if movers[row] == TERMINAL else UNSOLVED
        for player in range(values.shape[1]):
            nodes.estimate[node, player] = nodes.value[node, player] = values[row, player]
        if above >= 0:
            edges.child[edge] = node
            moved = nodes.mover[above] != CHANCE
            nodes.last_move[node] = edges.action[edge] if moved else nodes.last_move[above]
        highest, total = -np.inf, 0.0
        for move in range(first, end):
            highest = max(highest, logits[move])
        for move in range(first, end):
            weight = logits[move]
            if movers[row] != CHANCE:
                weight = np.exp(max((weight - highest) / _PRIOR_TEMPERATURE, -8.0))
            edges.action[first_edge + move] = moves.actions[move]
            edges.child[first_edge + move] = UNTRIED
            edges.prior[first_edge + move] = weight
            total += weight
        for move in range(first, end):
            edges.prior[first_edge + move] /= total


@lean_kernel
def back_up(
    nodes: Nodes, edges: Edges, leaves: Indices, constants: SearchConstants, sums: Floats
) -> None:
    """Work out again the value of every node above the new ones, from the newest to the oldest.

    `sums` is room for a number for each player.
    """
    parent, mover, _, _, first_edge, end_edge, visits, proof, estimate, value = nodes
    _, child, prior = edges
    players = value.shape[1]
    for row in range(len(leaves)):
        node = leaves[row, 1]
        while node >= 0:
            player, total, unsolved, certain, longest = mover[node], 0.0, False, -1, 0
            for k in range(players):
                sums[k] = 0
            for edge in range(first_edge[node], end_edge[node]):
                below = child[edge]
                unsolved |= below < 0 or proof[below] == UNSOLVED
                if below < 0:
                    continue
                longest = max(longest, proof[below])
                if player == CHANCE or proof[below] == UNSOLVED:
                    weight = prior[edge] if player == CHANCE else visits[below]
                    total += weight
                    for k in range(players):
                        sums[k] += weight * value[below, k]
                elif certain < 0 or _is_better(
                    value[below, player], proof[below], value[certain, player], proof[certain]
                ):
                    certain = below
            rest = 1.0 if player != CHANCE else 1 - total if unsolved else 0.0
            for k in range(players):
                value[node, k] = (sums[k] + rest * estimate[node, k]) / (total + rest)
            if certain >= 0:
                solved = not unsolved or value[certain, player] >= constants.highest
                if solved or value[certain, player] > value[node, player]:
                    for k in range(players):
                        value[node, k] = value[certain, k]
                if solved:
                    proof[node] = proof[certain] + 1
            elif not unsolved:
                proof[node] = longest + 1
            node = parent[node]


@lean_kernel
def _is_better(value: float, moves: int, other_value: float, other_moves: int) -> bool:
    """Of two certain outcomes. A win is better sooner, and anything else is better later."""
    if value != other_value:
        return value > other_value
    return moves < other_moves if value > 0 else moves > other_moves


def best_edge(
    nodes: Nodes, edges: Edges, root: int, constants: SearchConstants, rng: np.random.Generator
) -> int:
    """The move to make: the best in value, with some trust in those that were visited most.

    A little noise decides between moves that are almost equal, so that games do not repeat.
    """
    span = np.arange(nodes.first_edge[root], nodes.end_edge[root])
    tried, player = edges.child[span] >= 0, nodes.mover[root]
    children = np.where(tried, edges.child[span], root)  # row -1 may never have been written
    proofs = nodes.proof[children]
    values, solved = nodes.value[children, player], tried & (proofs != UNSOLVED)
    won = solved & (values >= max(constants.win, values[tried].max(initial=-np.inf)))
    if nodes.proof[root] != UNSOLVED or won.any():
        haste = np.where(values > 0, -proofs, proofs)
        return int(span[np.lexsort((haste, values, solved))[-1]])
    lost = solved & (values <= min(-constants.win, values[tried].min(initial=np.inf)))
    if (lost | ~tried).all():
        return int(span[np.where(tried, -1, edges.prior[span]).argmax()])
    visits = np.where(solved, nodes.visits[children[tried]].max(), nodes.visits[children])
    noise = _NOISE * rng.gumbel(size=len(span))
    scores = values + constants.trust * (np.log(np.maximum(visits, 1)) + noise)
    return int(span[np.where(tried & ~lost, scores, -np.inf).argmax()])


def descendants(nodes: Nodes, count: int, roots: Indices) -> Bools:
    """Whether each of the first `count` nodes is one of `roots` or lies under one."""
    under, above = np.zeros(count + 1, bool), np.append(nodes.parent[:count], -1)
    under[roots] = True
    while (above >= 0).any():  # each pass looks twice as far up, and the last row stands for -1
        under |= under[above]
        above = above[above]
    return under[:count]
