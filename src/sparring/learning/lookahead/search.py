"""Choosing moves by a tree search, for the episodes of one seat."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import psutil

from sparring.core.steps import count_steps
from sparring.games.rules import (
    CHANCE,
    Indices,
    Moves,
    Position,
    Rules,
    picked,
)
from sparring.learning.lookahead.guides import Guide
from sparring.learning.lookahead.tree import (
    Edges,
    Nodes,
    SearchConstants,
    attach,
    back_up,
    best_edge,
    descendants,
    select,
)

_NODES_AT_ONCE = 50_000  # over all the episodes that are searched together
_MOST_NODES, _MOST_BYTES = 10_000_000, 2**30  # that a search by the clock adds for one move
_MOST_COMPARED = 2000  # nodes, in looking for the position that has come about

_MOST_AT_ONCE = 64  # leaves of one tree
_VISITS_FOR_A_LEAF = 16  # a tree asks for one more leaf at once for each so many visits


class Search:
    """It adds `simulations` nodes for each move, or as many as fit in `seconds`, whichever is less.

    It stops early once the position is solved. The tree under the move that it made is kept for
    the next move, unless there are too many episodes for their trees to be held at once.
    """

    def __init__(
        self,
        rules: Rules,
        guide: Guide,
        simulations: int | None,
        seconds: float | None,
        rng: np.random.Generator,
    ) -> None:
        self.rules, self._seconds = rules, seconds
        self._simulations = _MOST_NODES if simulations is None else simulations
        self._together = 1 if seconds else max(_NODES_AT_ONCE // self._simulations, 1)
        highest = np.inf if rules.highest_payoff is None else guide.win
        constants = SearchConstants.of(guide.gap, guide.win, highest, self._simulations)
        self.forest = Forest(rules, guide, constants, rng)
        self._after: dict[int, int] = {}  # by episode, the node that its last move led to

    def __call__(self, episodes: Sequence[int], positions: Sequence[Position]) -> Indices:
        """An action for each position, in all of which the same player is to move."""
        actions = []
        for first in range(0, len(positions), self._together):
            rows = slice(first, first + self._together)
            actions += self._choose(episodes[rows], positions[rows])
        return np.array(actions)

    def _choose(self, episodes: Sequence[int], positions: Sequence[Position]) -> list[int]:
        goes_on = _allowance(self._seconds)
        forest, roots = self.forest, self._roots(episodes, positions)
        left = np.array([self._simulations if len(forest.actions(r)) > 1 else 0 for r in roots])
        while (added := forest.grow(roots, left)).any() and goes_on():
            left -= added
        actions, nodes = zip(*map(forest.best, roots.tolist()), strict=True)
        self._after = {e: node for e, node in zip(episodes, nodes, strict=True) if node >= 0}
        return list(actions)

    def _roots(self, episodes: Sequence[int], positions: Sequence[Position]) -> Indices:
        roots = np.array(list(map(self._reached, episodes, positions)))
        roots[roots >= 0] = self.forest.keep(roots[roots >= 0])
        if len(new := np.flatnonzero(roots < 0)):
            roots[new] = self.forest.plant(picked(positions, new))
        return roots

    def _reached(self, episode: int, position: Position) -> int:
        """The node at which the episode has arrived since its last move, or -1."""
        if episode not in self._after:
            return -1
        rules, forest = self.rules, self.forest
        [player], waiting, turns = rules.movers([position]), [self._after[episode]], []
        for node in waiting:
            if forest.nodes.mover[node] == player:
                turns.append(node)
            elif len(waiting) < _MOST_COMPARED:
                waiting += forest.children(node)
        if (key := rules.key(position)) is None or not turns:
            return -1
        # Observations are far quicker to compare than keys, and rule most nodes out.
        candidates = [position, *(forest.positions[node] for node in turns)]
        seen = rules.observations(candidates, np.full(len(candidates), player))
        alike = np.array(turns)[(seen[1:] == seen[0]).all(axis=1)].tolist()
        return next((node for node in alike if rules.key(forest.positions[node]) == key), -1)


def _allowance(seconds: float | None) -> Callable[[], bool]:
    """Whether time is left, and memory too, since every node holds a position."""
    if seconds is None:
        return lambda: True
    process, deadline = psutil.Process(), time.monotonic() + seconds
    most = process.memory_info().rss + _MOST_BYTES
    return lambda: time.monotonic() < deadline and process.memory_info().rss < most


class Forest:
    """Trees that grow together, so that their new positions are evaluated at once."""

    def __init__(
        self, rules: Rules, guide: Guide, constants: SearchConstants, rng: np.random.Generator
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
            back_up(self.nodes, self.edges, leaves, self._constants, np.empty(self._rules.players))
        return np.bincount(leaves[:, 0], minlength=len(roots))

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
