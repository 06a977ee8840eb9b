"""Several search trees that grow together, so that their new positions are evaluated at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sparring.core.steps import count_steps
from sparring.games.rules import (
    CHANCE,
    Indices,
    Moves,
    Position,
    Rules,
    picked,
)
from sparring.lookahead.guides import Guide
from sparring.lookahead.tree import (
    UNSOLVED,
    Constants,
    Edges,
    Nodes,
    attach,
    back_up,
    best_edge,
    descendants,
    select,
)

_MOST_AT_ONCE = 64  # leaves of one tree
_VISITS_FOR_A_LEAF = 16  # a tree asks for one more leaf at once for each so many visits


class Forest:
    """The trees, with the position at every node."""

    def __init__(
        self, rules: Rules, guide: Guide, constants: Constants, rng: np.random.Generator
    ) -> None:
        self._rules, self._guide, self._rng = rules, guide, rng
        self._constants = constants
        self.positions: list[Position] = []
        whole, real = np.zeros(0, np.int64), np.zeros((0, rules.players), np.float32)
        self.nodes = Nodes._make([whole] * 8 + [real] * 2)
        self.edges = Edges(whole, whole, np.zeros(0, np.float32))
        self._edge_count = 0

    def plant(self, positions: Sequence[Position]) -> Indices:
        """New roots, at positions in which a player is to move."""
        first, none = len(self.positions), np.zeros(len(positions), np.int64)
        self._add(positions, np.full((len(positions), 3), -1), none, none)
        return np.arange(first, len(self.positions))

    def grow(self, roots: Indices, most: Indices) -> Indices:
        """Add a few nodes to each tree, but no more than `most`. Returns how many each got."""
        nodes = self.nodes
        at_once = np.minimum(1 + nodes.visits[roots] // _VISITS_FOR_A_LEAF, _MOST_AT_ONCE)
        wanted = np.minimum(most, at_once)
        leaves = np.empty((wanted.sum(), 3), np.int64)
        leaves = leaves[: select(nodes, self.edges, roots, wanted, self._constants, leaves)]
        if len(leaves):
            parents, actions = leaves[:, 1], self.edges.action[leaves[:, 2]]
            children = self._rules.children(picked(self.positions, parents), actions.tolist())
            by_player = nodes.mover[parents] != CHANCE
            count_steps(int(np.count_nonzero(by_player)))
            last_moves = np.where(by_player, actions, nodes.last_move[parents])
            self._add(children, leaves, nodes.role[parents] % self._rules.players, last_moves)
            back_up(self.nodes, self.edges, leaves, self._constants)
        return np.bincount(leaves[:, 0], minlength=len(roots))

    def is_solved(self, root: int) -> bool:
        return bool(self.nodes.proof[root] != UNSOLVED)

    def best(self, root: int) -> tuple[int, int]:
        """The action to take, and the node that it leads to, which is negative if there is none."""
        edge = best_edge(self.nodes, self.edges, root, self._constants, self._rng)
        return int(self.edges.action[edge]), int(self.edges.child[edge])

    def children(self, node: int) -> list[int]:
        children = self.edges.child[self.nodes.first_edge[node] : self.nodes.end_edge[node]]
        return list(children[children >= 0].tolist())

    def actions(self, node: int) -> Indices:
        return self.edges.action[self.nodes.first_edge[node] : self.nodes.end_edge[node]]

    def keep(self, roots: Indices) -> Indices:
        """Drop all but the trees under these nodes. Returns the nodes' new numbers."""
        kept = np.flatnonzero(descendants(self.nodes, len(self.positions), roots))
        renumbered = np.full(len(self.positions) + 1, -1)  # the last stands for no node
        renumbered[kept] = np.arange(len(kept))
        nodes = _rows_of(self.nodes, kept)
        counts = nodes.end_edge - nodes.first_edge
        ends = counts.cumsum()
        spans = np.arange(counts.sum()) + (nodes.end_edge - ends).repeat(counts)
        edges = _rows_of(self.edges, spans)
        self.nodes = nodes._replace(
            parent=renumbered[nodes.parent], first_edge=ends - counts, end_edge=ends
        )
        self.edges = edges._replace(child=renumbered[edges.child])
        self.positions, self._edge_count = picked(self.positions, kept), len(spans)
        return renumbered[roots]

    def _add(
        self,
        positions: Sequence[Position],
        leaves: Indices,
        last_movers: Indices,
        last_moves: Indices,
    ) -> None:
        rules = self._rules
        movers = rules.movers(positions)
        roles, odds = movers, {}
        if movers.min() >= 0:
            moves = legal = Moves.of(rules.legal(positions))
        else:
            roles = np.where(movers == CHANCE, rules.players + last_movers, movers)
            offered = iter(rules.legal(picked(positions, np.flatnonzero(movers >= 0))))
            lists = [next(offered) if mover >= 0 else () for mover in movers.tolist()]
            moves = legal = Moves.of(lists)
            for row in np.flatnonzero(movers == CHANCE).tolist():
                lists[row], odds[row] = zip(*rules.outcomes(positions[row]), strict=True)
        values, logits = self._guide(positions, roles, last_moves, legal)
        if odds:
            moves, of_players = Moves.of(lists), logits
            by_chance = movers[moves.rows] == CHANCE
            logits = np.empty(len(by_chance), np.float32)
            logits[~by_chance] = of_players
            # The jitter puts outcomes that are equally likely in a random order.
            chances = np.concatenate(list(odds.values()))
            logits[by_chance] = chances * (1 + 1e-5 * self._rng.random(len(chances)))
        count, edge_count = len(self.positions), self._edge_count
        self.positions += positions
        self._edge_count += len(logits)
        self.nodes = _with_room(self.nodes, len(self.positions))
        self.edges = _with_room(self.edges, self._edge_count)
        attach(
            self.nodes,
            self.edges,
            count,
            edge_count,
            leaves,
            movers,
            roles,
            values,
            moves,
            logits,
        )


def _rows_of(columns: Any, rows: Indices) -> Any:
    return columns._make(column[rows] for column in columns)


def _with_room(columns: Any, rows: int) -> Any:
    if rows <= len(columns[0]):
        return columns
    longer = columns._make(np.empty((2 * rows, *each.shape[1:]), each.dtype) for each in columns)
    for new, old in zip(longer, columns, strict=True):
        new[: len(old)] = old
    return longer
