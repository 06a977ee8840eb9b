"""Episodes of a compiled tree, in which a kernel moves for chance and for all but one guest."""

from collections.abc import Callable, Sequence

import numpy as np

from sparring.core.arrays import Ints
from sparring.core.policy import Actions
from sparring.core.seeds import derive_seed
from sparring.games.arena import Episodes, Turn
from sparring.games.tree_arrays import TERMINAL, Tree
from sparring.games.tree_views import Views


class TreeEpisodes(Episodes):
    """`play_on(nodes, seed)` moves each episode on to the guest's next decision, or to its end."""

    def __init__(
        self,
        tree: Tree,
        guest: int,
        views: Views,
        play_on: Callable[[Ints, int], None],
        count: int,
        seed: int,
    ) -> None:
        self._tree, self._guest, self._views, self._play_on = tree, guest, views, play_on
        self._nodes = np.zeros(count, np.int32)
        self._seed = seed
        self.returns = np.zeros((count, len(tree.terminal_returns)))
        self._advance()

    def turns(self) -> Sequence[Turn]:
        if not len(self._waiting):
            return []
        observations = self._views.observations.take(self._seen, axis=0)
        legal = self._views.places.take(self._seen, axis=0) >= 0
        return [Turn(self._guest, self._waiting, observations, legal)]

    def step(self, actions: Sequence[Actions]) -> None:
        first_children = self._tree.node_first[self._nodes[self._waiting]]
        self._nodes[self._waiting] = first_children + self._views.places[self._seen, actions[0]]
        self._advance()

    def _advance(self) -> None:
        tree = self._tree
        self._seed = derive_seed(self._seed)
        self._play_on(self._nodes, self._seed)
        infostates = tree.node_infostate[self._nodes]
        ended = infostates == TERMINAL
        self.returns[ended] = tree.terminal_returns.T[tree.node_first[self._nodes[ended]]]
        self._waiting = np.flatnonzero(~ended)
        self._seen = self._views.sequence_view[tree.infostate_first[infostates[self._waiting]]]
