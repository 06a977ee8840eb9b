"""A realisation plan's probabilities in OpenSpiel's states."""

from typing import Any

from sparring.core.arrays import Floats
from sparring.games.openspiel.rules import Probabilities, Rule, normalised
from sparring.games.tree.arrays import TERMINAL, Tree


def plan_rule(tree: Tree, player: int, plan: Floats) -> Rule:
    """The rule by which a player follows a plan."""

    def rule(state: Any) -> Probabilities:
        infostate = _infostate(tree, state, player)
        actions = tree.legal_actions(infostate)
        return normalised(actions, plan[tree.infostate_first[infostate] :][: len(actions)])

    return rule


def _infostate(tree: Tree, state: Any, player: int) -> int:
    """The player's information state. `state` may be of the tree's simultaneous form."""

    def mover(node: int) -> int:
        infostate = tree.node_infostate[node]
        return int(infostate if infostate < 0 else tree.infostate_player[infostate])

    node = 0
    for move in state.full_history():
        if move.player == mover(node):  # the tree leaves out who cannot move in a joint action
            first = tree.node_first[node]
            actions = tree.node_action[first : first + tree.node_children[node]]
            node = first + actions.tolist().index(move.action)
    while mover(node) not in (player, TERMINAL):  # earlier parts of a joint action are hidden
        node = tree.node_first[node]
    return int(tree.node_infostate[node])
