"""An enumerated game of `State`s as an OpenSpiel game, so that it can do all that those can."""

from typing import Any

import pyspiel

from sparring.games.state.reading import NumberedState, StateClass, name_of
from sparring.games.tree.arrays import CHANCE, Tree
from sparring.games.tree.spiel import NodeState, game_info, game_type


class SpielForm(pyspiel.Game):  # type: ignore[misc]
    """An action is the number of its move."""

    def __init__(self, rules: StateClass, tree: Tree) -> None:
        self.rules, self.tree = rules, tree
        kind = game_type(tree, "sparring_state", rules.name, rules.hides_nothing, tensors=False)
        super().__init__(kind, game_info(tree, len(rules.moves)), {"content": rules.name})

    def __str__(self) -> str:
        return self.rules.name

    def new_initial_state(self) -> "_State":
        return _State(self)

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> "_Observer":
        return _Observer()

    def situation(self, state: "_State") -> Any:
        """A new copy of the user's position."""
        return self.position_at(state.node).state

    def number(self, move: Any) -> int:
        return self.rules.numbers[move]

    def position_at(self, node: int) -> NumberedState:
        position = self.rules.position(self.rules.make())
        for action in self.tree.history(node):
            position.apply_action(action)
        return position

    def infostate_name(self, infostate: int) -> str:
        """Its number, and then the moves so far or, if those are hidden, what the player sees."""
        node, player = self.tree.infostate_node[infostate], self.tree.infostate_player[infostate]
        position, words = self.rules.position(self.rules.make()), []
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


class _State(NodeState):
    @property
    def position(self) -> Any:
        return self.get_game().situation(self)

    def _action_to_string(self, player: int, action: int) -> str:
        game = self.get_game()
        if player == CHANCE:
            return name_of(game.position_at(self.node).move(action))
        return name_of(game.rules.moves[action])


class _Observer:
    def __init__(self) -> None:
        self.tensor, self.dict = None, dict[str, Any]()

    def set_from(self, state: _State, player: int) -> None:
        """There is no tensor, as the players' observations may differ in size."""

    def string_from(self, state: _State, player: int) -> str:
        to_move = state.current_player() == player
        return str(state.get_game().infostate_name(state.infostate)) if to_move else ""
