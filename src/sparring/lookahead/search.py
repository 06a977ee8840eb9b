"""Choosing moves by a tree search, for the episodes of one seat."""

import time
from collections.abc import Callable, Sequence

import numpy as np
import psutil

from sparring.games.rules import Indices, Position, Rules, picked
from sparring.lookahead.forest import Forest
from sparring.lookahead.guides import Guide
from sparring.lookahead.tree import Constants

_NODES_AT_ONCE = 50_000  # over all the episodes that are searched together
_MOST_NODES, _MOST_BYTES = 10_000_000, 2**30  # that a search by the clock adds for one move
_MOST_COMPARED = 2000  # nodes, in looking for the position that has come about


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
        constants = Constants.of(guide.gap, guide.win, highest, self._simulations)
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
