"""A subgame-perfect equilibrium of a tree with perfect information."""

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.system.kernels import kernel
from sparring.games.tree.arrays import CHANCE, TERMINAL, Tree

_TIE = 1e-14  # of a payoff: what rounding leaves of equal means over chance


def backward_induction(tree: Tree) -> list[Floats]:
    """Each player's behaviour. Of equally good moves it makes the first with the most welfare."""
    nodes = tree.node_infostate, tree.node_first, tree.node_children
    choices = _choices(nodes, tree.node_chance, tree.infostate_player, tree.terminal_returns)
    behaviours = [np.zeros(count) for count in tree.sequence_counts]
    for player, behaviour in enumerate(behaviours):
        behaviour[(tree.infostate_first + choices)[tree.infostates_of(player)]] = 1.0
    return behaviours


@kernel
def _choices(nodes: tuple[Ints, Ints, Ints], chance: Floats, movers: Ints, returns: Floats) -> Ints:
    """The place of the move that is made in each information state."""
    infostates, firsts, counts = nodes
    values, choices = np.zeros((len(chance), len(returns))), np.zeros(len(movers), np.int64)
    for node in range(len(chance) - 1, -1, -1):  # children come after their parent
        state, first = infostates[node], firsts[node]
        best = first
        for child in range(first, first + counts[node]):
            if state == CHANCE:
                for player in range(len(returns)):
                    values[node, player] += chance[child] * values[child, player]
            elif _is_preferred(values[child], values[best], movers[state]):
                best, choices[state] = child, child - first
        if state != CHANCE:
            for player in range(len(returns)):
                ended = state == TERMINAL
                values[node, player] = returns[player, first] if ended else values[best, player]
    return choices


@kernel
def _is_preferred(payoffs: Floats, others: Floats, mover: int) -> bool:
    gain = payoffs[mover] - others[mover]
    if abs(gain) > _TIE * abs(others[mover]):
        return bool(gain > 0)
    return bool(payoffs.sum() > others.sum())
