"""What makes an OpenSpiel game of a tree that is already compiled."""

from typing import Any

import pyspiel

from sparring.games.tree.arrays import CHANCE, TERMINAL, Tree

_Kind = pyspiel.GameType


class NodeState(pyspiel.State):  # type: ignore[misc]
    """A state of a game with a `tree`. It keeps only its node, as OpenSpiel copies deeply."""

    def __init__(self, game: Any) -> None:
        super().__init__(game)
        self.node = 0

    def __str__(self) -> str:
        return f"node {self.node}"

    @property
    def infostate(self) -> int:
        return int(self._tree.node_infostate[self.node])

    def current_player(self) -> int:
        if (infostate := self.infostate) >= 0:
            return int(self._tree.infostate_player[infostate])
        return int(pyspiel.PlayerId.CHANCE if infostate == CHANCE else pyspiel.PlayerId.TERMINAL)

    def is_terminal(self) -> bool:
        return self.infostate == TERMINAL

    def chance_outcomes(self) -> list[tuple[int, float]]:
        return list(enumerate(self._tree.node_chance[self._children].tolist()))

    def returns(self) -> list[float]:
        tree = self._tree
        if not self.is_terminal():
            return [0.0] * len(tree.terminal_returns)
        payoffs: list[float] = tree.terminal_returns[:, tree.node_first[self.node]].tolist()
        return payoffs

    @property
    def _tree(self) -> Tree:
        tree: Tree = self.get_game().tree
        return tree

    @property
    def _children(self) -> slice:
        tree = self._tree
        first = int(tree.node_first[self.node])
        return slice(first, first + int(tree.node_children[self.node]))

    def _legal_actions(self, player: int) -> list[int]:
        actions: list[int] = self._tree.node_action[self._children].tolist()
        return actions

    def _apply_action(self, action: int) -> None:
        if action not in (actions := self._legal_actions(0)):
            raise ValueError(f"Action {action} is not legal here.")
        self.node = self._children.start + actions.index(action)


class NodeObserver:
    """A player who is to move is told the name of its information state. There is no tensor."""

    def __init__(self) -> None:
        self.tensor: Any = None
        self.dict = dict[str, Any]()

    def set_from(self, state: NodeState, player: int) -> None:
        pass

    def string_from(self, state: NodeState, player: int) -> str:
        to_move = state.current_player() == player
        return str(state.get_game().infostate_name(state.infostate)) if to_move else ""


def game_type(tree: Tree, short_name: str, long_name: str, perfect: bool, *, tensors: bool) -> Any:
    """The game's one parameter is `content`, text that stands for its rules."""
    chance, seen, players = _Kind.ChanceMode, _Kind.Information, len(tree.sequence_counts)
    return _Kind(
        short_name=short_name,
        long_name=long_name,
        dynamics=_Kind.Dynamics.SEQUENTIAL,
        chance_mode=(
            chance.EXPLICIT_STOCHASTIC if CHANCE in tree.node_infostate else chance.DETERMINISTIC
        ),
        information=seen.PERFECT_INFORMATION if perfect else seen.IMPERFECT_INFORMATION,
        utility=_Kind.Utility.CONSTANT_SUM if tree.constant_sum else _Kind.Utility.GENERAL_SUM,
        reward_model=_Kind.RewardModel.TERMINAL,
        max_num_players=players,
        min_num_players=players,
        provides_information_state_string=True,
        provides_information_state_tensor=tensors,
        provides_observation_string=True,
        provides_observation_tensor=tensors,
        parameter_specification={"content": ""},
    )


def game_info(tree: Tree, actions: int) -> Any:
    """OpenSpiel's bounds for a tree whose actions are numbered below `actions`."""
    returns, depths = tree.terminal_returns, [0]
    for parent in tree.node_parent[1:].tolist():
        depths.append(depths[parent] + 1)
    return pyspiel.GameInfo(
        num_distinct_actions=actions,
        max_chance_outcomes=int(tree.node_children[tree.node_infostate == CHANCE].max(initial=0)),
        num_players=len(returns),
        min_utility=float(returns.min()),
        max_utility=float(returns.max()),
        utility_sum=float(returns[:, 0].sum()) if tree.constant_sum else None,
        max_game_length=max(depths),
    )
