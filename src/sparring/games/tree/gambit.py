"""A game from Gambit's .efg file as an OpenSpiel game, so that it can do all that those can."""

from typing import Any

import numpy as np
import pyspiel

from sparring.formats.gambit.efg import ExtensiveForm, InformationSet
from sparring.games.tree.arrays import CHANCE, TERMINAL, Tree
from sparring.games.tree.preorder import Preorder, compile_tree
from sparring.games.tree.walk import ImperfectRecallError, refusal
from sparring.system.digests import digest

_Kind = pyspiel.GameType
_BASE = 256  # of the digits in which a network is shown an information set's number


class GambitGame(pyspiel.Game):  # type: ignore[misc]
    """An action is its place in its information set, from 0, as labels may be empty or repeat."""

    def __init__(self, form: ExtensiveForm) -> None:
        numbers: dict[InformationSet, int] = {}
        compiled = compile_tree(_preorder(form, numbers))
        self.form, self.sets, self.tree = form, list(numbers), Tree.from_arrays(compiled.arrays)
        self._forgetful = compiled.forgetful_visit
        tree = self.tree
        self.places = np.zeros(len(self.sets), int)  # of each set, among those of its player
        for own in map(tree.infostates_of, range(len(form.players))):
            self.places[own] = np.arange(len(own))
        moves = (tree.node_infostate, tree.node_children, tree.infostate_player)
        content = digest(*moves, tree.node_chance, tree.terminal_returns)
        super().__init__(_game_type(tree), _game_info(tree), {"content": content})

    def __str__(self) -> str:
        return self.form.source

    def with_perfect_recall(self) -> Tree:
        """The tree, if exact best responses can be computed on it."""
        if self._forgetful is None:
            return self.tree
        form, again = self.form, self.form.nodes[self._forgetful]
        assert again is not None and again.player is not None  # noqa: PT018
        cause = (
            f"it lacks perfect recall (player {again.player + 1} reaches information set "
            f"{again.number} on line {form.line_of(form.nodes.index(again))}, and on line "
            f"{form.line_of(self._forgetful)} by different moves of their own, which is imperfect "
            "recall)"
        )
        raise ImperfectRecallError(refusal(self, cause))

    def infostate_name(self, infostate: int) -> str:
        """The set's number in the file, then its label if it has one."""
        return f"{self.sets[infostate].number} {self.sets[infostate].label}".rstrip()

    def new_initial_state(self) -> "_State":
        return _State(self)

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> "_Observer":
        return _Observer(int(self.places.max(initial=0)) + 1)


class _State(pyspiel.State):  # type: ignore[misc]
    """It keeps only its node, as OpenSpiel copies a state's attributes deeply."""

    def __init__(self, game: GambitGame) -> None:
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
        first, count = self._tree.node_first[self.node], self._tree.node_children[self.node]
        return list(enumerate(self._tree.node_chance[first : first + count].tolist()))

    def returns(self) -> list[float]:
        if not self.is_terminal():
            return [0.0] * int(self.num_players())
        payoffs: list[float] = self._tree.terminal_returns[
            :, self._tree.node_first[self.node]
        ].tolist()
        return payoffs

    @property
    def _tree(self) -> Tree:
        tree: Tree = self.get_game().tree
        return tree

    def _legal_actions(self, player: int) -> list[int]:
        return list(range(self._tree.node_children[self.node]))

    def _apply_action(self, action: int) -> None:
        if not 0 <= action < self._tree.node_children[self.node]:
            raise ValueError(f"Action {action} is not legal here.")
        self.node = int(self._tree.node_first[self.node]) + action

    def _action_to_string(self, player: int, action: int) -> str:
        """The action's label, or its place from 1 where the label does not tell it apart."""
        labels = self.get_game().sets[self.infostate].actions if self.infostate >= 0 else []
        label = labels[action] if action < len(labels) else ""
        return label if label and labels.count(label) == 1 else f"{label} #{action + 1}".lstrip()


class _Observer:
    """A player who is to move sees which of its information sets it is in, and nothing else."""

    def __init__(self, sets: int) -> None:
        self._digits = next(digits for digits in range(1, 9) if _BASE**digits >= sets)
        self.tensor = np.zeros(min(sets, _BASE) * self._digits, np.float32)
        self.dict = {"information_set": self.tensor}

    def set_from(self, state: _State, player: int) -> None:
        self.tensor.fill(0)
        if state.current_player() == player:
            place = state.get_game().places[state.infostate]
            for digit in range(self._digits):
                self.tensor[digit * _BASE + place // _BASE**digit % _BASE] = 1

    def string_from(self, state: _State, player: int) -> str:
        to_move = state.current_player() == player
        return str(state.get_game().infostate_name(state.infostate)) if to_move else ""


def _preorder(form: ExtensiveForm, numbers: dict[InformationSet, int]) -> Preorder:
    """`numbers` is filled with the players' sets, in the order met."""
    noted = Preorder(len(form.players))
    for node in form.nodes:
        if node is None:
            noted.infostates.append(TERMINAL)
            continue
        if node.player is not None and node not in numbers:
            numbers[node] = len(numbers)
            noted.owners.append(node.player)
        noted.infostates.append(numbers.get(node, CHANCE))
        noted.children.append(len(node.actions))
        noted.actions.extend(range(len(node.actions)))
        noted.probabilities.extend(node.probabilities)
    for payoffs in form.returns:
        noted.returns.extend(payoffs)
    return noted


def _game_type(tree: Tree) -> Any:
    chance, seen, players = _Kind.ChanceMode, _Kind.Information, len(tree.sequence_counts)
    perfect = np.count_nonzero(tree.node_infostate >= 0) == len(tree.infostate_player)
    return _Kind(
        short_name="gambit_efg",
        long_name="A game from Gambit's .efg file",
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
        provides_information_state_tensor=True,
        provides_observation_string=True,
        provides_observation_tensor=True,
        parameter_specification={"content": ""},
    )


def _game_info(tree: Tree) -> Any:
    returns, depths = tree.terminal_returns, [0]
    for parent in tree.node_parent[1:].tolist():
        depths.append(depths[parent] + 1)
    return pyspiel.GameInfo(
        num_distinct_actions=int(tree.infostate_actions.max(initial=1)),
        max_chance_outcomes=int(tree.node_children[tree.node_infostate == CHANCE].max(initial=0)),
        num_players=len(returns),
        min_utility=float(returns.min()),
        max_utility=float(returns.max()),
        utility_sum=float(returns[:, 0].sum()) if tree.constant_sum else None,
        max_game_length=max(depths),
    )
