"""A game from Gambit's .efg file as an OpenSpiel game, so that it can do all that those can."""

from typing import Any

import numpy as np
import pyspiel

from sparring.core.system.digests import digest
from sparring.formats.gambit.efg import ExtensiveForm, InformationSet
from sparring.games.tree.arrays import CHANCE, TERMINAL, Tree
from sparring.games.tree.preorder import Preorder, compile_tree
from sparring.games.tree.spiel import NodeObserver, NodeState, game_info, game_type
from sparring.games.tree.walk import ImperfectRecallError, refusal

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
        kind = game_type(
            tree,
            "gambit_efg",
            "A game from Gambit's .efg file",
            tree.perfect_information,
            tensors=True,
        )
        info = game_info(tree, int(tree.infostate_actions.max(initial=1)))
        super().__init__(kind, info, {"content": content})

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

    def new_initial_state(self) -> "_GambitNode":
        return _GambitNode(self)

    def make_py_observer(self, iig_obs_type: Any = None, params: Any = None) -> "_SetObserver":
        return _SetObserver(int(self.places.max(initial=0)) + 1)


class _GambitNode(NodeState):
    def _action_to_string(self, player: int, action: int) -> str:
        """The action's label, or its place from 1 where the label does not tell it apart."""
        labels = self.get_game().sets[self.infostate].actions if self.infostate >= 0 else []
        label = labels[action] if action < len(labels) else ""
        return label if label and labels.count(label) == 1 else f"{label} #{action + 1}".lstrip()


class _SetObserver(NodeObserver):
    """A player who is to move sees which of its information sets it is in, and nothing else."""

    def __init__(self, sets: int) -> None:
        self._digits = next(digits for digits in range(1, 9) if _BASE**digits >= sets)
        self.tensor = np.zeros(min(sets, _BASE) * self._digits, np.float32)
        self.dict = {"information_set": self.tensor}

    def set_from(self, state: NodeState, player: int) -> None:
        self.tensor.fill(0)
        if state.current_player() == player:
            place = state.get_game().places[state.infostate]
            for digit in range(self._digits):
                self.tensor[digit * _BASE + place // _BASE**digit % _BASE] = 1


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
