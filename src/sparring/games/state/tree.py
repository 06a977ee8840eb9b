"""A game of `State`s that is small enough to enumerate, and its form as an OpenSpiel game."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
import pyspiel

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.policy import Actions, Float32Array, draw
from sparring.core.system.digests import digest
from sparring.games.contents import key_of
from sparring.games.episodes import SituatedEpisodes, Turn
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.openspiel.tensors import Tensors
from sparring.games.openspiel.text import Text
from sparring.games.players import Player, Seat
from sparring.games.state.check import never_vary
from sparring.games.state.game import StateGame
from sparring.games.state.graph import MAX_NODES, enumerate_game
from sparring.games.state.reading import NumberedState, StateClass, name_of
from sparring.games.tree.arrays import CHANCE, Tree
from sparring.games.tree.game import TreeGame
from sparring.games.tree.players import TreeInStates
from sparring.games.tree.spiel import NodeObserver, NodeState, game_info, game_type
from sparring.games.tree.views import Views

_MOST_COMPARED = 200  # positions that look alike, each of which is replayed


class StateTree(TreeGame):
    """`environment` is the same game, played in the user's own positions."""

    def __init__(self, environment: StateGame, limit: int = MAX_NODES) -> None:
        self.environment, self.rules = environment, environment.rules
        tree, views = enumerate_game(self.rules, limit)
        if not np.ptp(tree.terminal_returns, axis=1).any():
            raise never_vary(self.rules, "its lines of play", tree.terminal_returns[:, 0].tolist())
        super().__init__(SpielForm(self.rules, tree))
        self._views = dict(enumerate(views))
        self.spaces = environment.spaces

    @cached_property
    def perfect_information(self) -> bool:
        return self.environment.perfect_information

    @cached_property
    def symmetric(self) -> bool:
        """The players must also see the same, so that one policy means the same in any seat."""
        first, *others = self._views.values()
        return super().symmetric and all(
            np.array_equal(each.observations, first.observations)
            and np.array_equal(each.places, first.places)
            for each in others
        )

    @cached_property
    def fingerprint(self) -> str:
        tree = self.tree
        moves = (tree.node_infostate, tree.node_children, tree.node_action, tree.infostate_player)
        seen = [(views.observations, views.sequence_view) for views in self._views.values()]
        return f"states {digest(*moves, tree.node_chance, tree.terminal_returns, seen)}"

    @cached_property
    def in_states(self) -> TreeInStates:
        return TreeInStates(self.tree, _InNodes(self))

    @property
    def tensors(self) -> Tensors:
        return self.in_states.game.tensors

    def views(self, player: int) -> Views:
        return self._views[player]

    def follower(self, plan: Floats) -> Player:
        """The player of `environment` who follows a realisation plan."""
        return _Follower(self, plan)

    def infostates_like(
        self, player: int, row: Float32Array, legal: Bools, state: Any, after: int = -1
    ) -> Ints:
        """The information states that look like a position: those `after` a sequence, if any."""
        tree, views, infostates = self.tree, self.views(player), self._infostates[player]
        alike = (views.observations == row).all(1) & ((views.places >= 0) == legal).all(1)
        found: Ints = infostates[alike[views.sequence_view[tree.infostate_first[infostates]]]]
        following = found[tree.infostate_parent[found] == after]
        found = following if len(following) else found
        if not self.rules.hides_nothing or not 1 < len(found) <= _MOST_COMPARED:
            return found
        # With nothing hidden, a plan may tell apart positions that look alike.
        nodes, key = tree.infostate_node[found], key_of(state)
        same = [key_of(self.original.position_at(node).state) == key for node in nodes]
        return found.compress(same) if any(same) else found

    def _layout(self, player: int) -> dict[str, Any]:
        return self.environment._layout(player)

    def _compiled(self, limit: int) -> Tree:
        tree: Tree = self.original.tree
        return tree


class _InNodes(OpenSpielGame):
    """The tree's OpenSpiel form, with the observations and the text of the user's positions."""

    def __init__(self, game: StateTree) -> None:
        super().__init__(game.original, blind=True)
        self._game, self.spaces = game, game.spaces
        self.perfect_information = game.perfect_information

    @cached_property
    def tensors(self) -> Tensors:
        return _Observations(self._game)

    @cached_property
    def text(self) -> Text:
        for_a_person = cache(self._game.environment.for_a_person)

        def text(state: Any, player: int) -> str | None:
            return for_a_person(player).episodes_at([state.position]).shown(player, 0)

        return text


class _Observations(Tensors):
    def __init__(self, game: StateTree) -> None:
        super().__init__(game.original, blind=True)
        self._game = game

    def observations(self, states: Sequence[Any], player: int) -> Float32Array:
        tree, views, form = self._game.tree, self._game.views(player), self._game.original
        infostates = tree.node_infostate[[state.node for state in states]]
        if (infostates >= 0).all() and (tree.infostate_player[infostates] == player).all():
            return views.observations[views.sequence_view[tree.infostate_first[infostates]]]
        return np.array([form.position_at(state.node).observation(player) for state in states])


@dataclass(frozen=True, eq=False)
class _Follower(Player):
    """It is shown only its own turns, and finds its information state from those.

    In a position that does not follow from its last move, it plays as it does on average in the
    information states that look the same.
    """

    game: StateTree
    plan: Floats

    def sit(
        self, game: Any, batch: SituatedEpisodes, player: int, episodes: Ints, seed: int
    ) -> Seat:
        tree, rng = self.game.tree, np.random.default_rng(seed)
        sequences = dict.fromkeys(episodes.tolist(), 0)

        def move(episode: int, row: Float32Array, legal: Any, state: Any) -> int:
            found = self.game.infostates_like(player, row, legal, state, sequences[episode])
            actions = np.flatnonzero(legal)
            choices = tree.infostate_first[found][:, None] + np.arange(len(actions))
            if not (weights := self.plan[choices]).any():
                return int(rng.choice(actions))
            [chosen] = draw(weights.reshape(1, -1), rng)
            sequences[episode] = choices.flat[chosen]
            return int(actions[chosen % len(actions)])

        def seat(turn: Turn) -> Actions:
            states = batch.situations(turn)
            return np.array(list(map(move, turn.episodes, turn.observations, turn.legal, states)))

        return seat


class SpielForm(pyspiel.Game):  # type: ignore[misc]
    """An action is the number of its move."""

    def __init__(self, rules: StateClass, tree: Tree) -> None:
        self.rules, self.tree = rules, tree
        kind = game_type(tree, "sparring_state", rules.name, rules.hides_nothing, tensors=False)
        super().__init__(kind, game_info(tree, rules.actions), {"content": rules.name})

    def __str__(self) -> str:
        return self.rules.name

    def new_initial_state(self) -> "_UserNode":
        return _UserNode(self)

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> NodeObserver:
        """It has no tensor, as the players' observations may differ in size."""
        return NodeObserver()

    def situation(self, state: "_UserNode") -> Any:
        """A new copy of the user's position."""
        return self.position_at(state.node).state

    def number(self, state: "_UserNode", move: Any) -> int:
        return self.rules.action(self.situation(state) if self.rules.folded_to else None, move)

    def position_at(self, node: int) -> NumberedState:
        return _replayed(self.rules, self.tree, node)

    def infostate_name(self, infostate: int) -> str:
        """Its number, and then the moves so far or, if those are hidden, what the player sees."""
        node, player = self.tree.infostate_node[infostate], self.tree.infostate_player[infostate]
        position, words = self.rules.first_position(), []
        for action in self.tree.history(node):
            if self.rules.hides_nothing or position.current_player() == player:
                words.append(name_of(position.move(action)))
            position.apply_action(action)
        label = f"after {', '.join(words)}" if words else ""
        if hasattr(position.state, "observation_string"):
            label = f"{position.state.observation_string(int(player))} {label}"
        elif not self.rules.hides_nothing:
            label = f"[{' '.join(f'{x:g}' for x in position.observation(int(player)))}] {label}"
        return " ".join(f"{infostate + 1}: {label or 'at the start'}".split())


def _replayed(rules: StateClass, tree: Tree, node: int) -> NumberedState:
    position = rules.first_position()
    for action in tree.history(node):
        position.apply_action(action)
    return position


_replayed_to_read = lru_cache(maxsize=1)(_replayed)  # a node's moves are named one after another


class _UserNode(NodeState):
    @property
    def position(self) -> Any:
        return self.get_game().situation(self)

    def _action_to_string(self, player: int, action: int) -> str:
        position = _replayed_to_read(self.get_game().rules, self._tree, self.node)
        if player == CHANCE:
            return name_of(position.move(action))
        return str(position.rules.move_name(position.state, player, action))
