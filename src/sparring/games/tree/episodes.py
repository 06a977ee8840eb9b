"""Episodes of a compiled tree, in which a kernel moves for chance and for all but the learners."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.policy import Actions, draw
from sparring.core.protocols import Strategy
from sparring.core.seeds import derive_seed
from sparring.core.steps import count_steps
from sparring.games.environment import Turn
from sparring.games.players import OpenEpisodes, Seat
from sparring.games.tree.arrays import TERMINAL, Tree
from sparring.games.tree.views import Views


class TreeEpisodes(OpenEpisodes):
    """`play_on(nodes, seed)` moves each episode on to a learner's next decision, or to its end."""

    def __init__(
        self,
        tree: Tree,
        views: Mapping[int, Views],
        play_on: Callable[[Ints, int], None],
        plan_of: Callable[[int, Strategy], Floats],
        count: int,
        seed: int,
    ) -> None:
        self._tree, self._views, self._play_on = tree, views, play_on
        self._plan_of = plan_of
        self._nodes = np.zeros(count, np.int32)
        self._seed = seed
        self.returns = np.zeros((count, len(tree.terminal_returns)))
        self._advance()

    def seat(self, strategy: Strategy, player: int, seed: int) -> Seat:
        plan, rng = self._plan_of(player, strategy), np.random.default_rng(seed)
        tree, views = self._tree, self._views[player]

        def seat(turn: Turn) -> Actions:
            first = tree.infostate_first[tree.node_infostate[self._nodes[turn.episodes]]]
            weights = plan[first[:, None] + views.places[views.sequence_view[first]]] * turn.legal
            return draw(np.where(weights.any(axis=1, keepdims=True), weights, turn.legal), rng)

        return seat

    def turns(self) -> Sequence[Turn]:
        return [
            Turn(
                player,
                episodes,
                self._views[player].observations.take(seen, axis=0),
                self._views[player].places.take(seen, axis=0) >= 0,
            )
            for player, episodes, seen in self._waiting
        ]

    def step(self, actions: Sequence[Actions]) -> None:
        for (player, episodes, seen), chosen in zip(self._waiting, actions, strict=True):
            first_children = self._tree.node_first[self._nodes[episodes]]
            self._nodes[episodes] = first_children + self._views[player].places[seen, chosen]
            count_steps(len(episodes))
        self._advance()

    def _advance(self) -> None:
        tree = self._tree
        self._seed = derive_seed(self._seed)
        self._play_on(self._nodes, self._seed)
        infostates = tree.node_infostate[self._nodes]
        ended = infostates == TERMINAL
        self.returns[ended] = tree.terminal_returns.T[tree.node_first[self._nodes[ended]]]
        playing = np.flatnonzero(~ended)
        movers = tree.infostate_player[infostates[playing]]
        self._waiting: list[tuple[int, Ints, Ints]] = []  # a player, its episodes and its views
        for player, views in self._views.items():
            if len(episodes := playing[movers == player]):
                seen = views.sequence_view[tree.infostate_first[infostates[episodes]]]
                self._waiting.append((player, episodes, seen))
