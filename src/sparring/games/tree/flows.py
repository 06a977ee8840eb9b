"""How often play reaches each terminal and each sequence of a compiled tree."""

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.protocols import Population
from sparring.core.target import Target
from sparring.games.tree.arrays import Tree
from sparring.games.tree.game import TreeGame


def terminal_probabilities(game: TreeGame, population: Population, target: Target) -> Floats:
    """The probability with which an episode of the target ends at each terminal."""
    tree, plans = game.tree, [game.plans(i, own) for i, own in enumerate(population)]

    def of_plans(profile: list[Floats]) -> Floats:
        reach = [plan[last] for plan, last in zip(profile, tree.terminal_sequences, strict=True)]
        return np.asarray(tree.terminal_chance * np.prod(reach, axis=0))

    if (joint := target.joint) is None:
        return of_plans([mix @ own for mix, own in zip(target.mixtures, plans, strict=True)])
    total = np.zeros(len(tree.terminal_chance))
    for others in np.argwhere(joint.any(axis=-1)):
        fixed = [own[index] for own, index in zip(plans, others, strict=False)]
        total += of_plans([*fixed, joint[*others] @ plans[-1]])
    return total


def sequence_flows(tree: Tree, player: int, endings: Floats) -> Floats:
    """For each of the player's sequences, the sum of `endings` over the terminals below it."""
    own = tree.infostates_of(player)
    parents = np.append(0, tree.infostate_parent[own].repeat(tree.infostate_actions[own]))
    flows = np.zeros(len(parents))
    rising = np.bincount(tree.terminal_sequences[player], endings, len(parents))
    while rising[1:].any():
        flows += rising
        rising = np.bincount(parents[1:], rising[1:], len(parents))
    flows[0] = 0.0  # the empty sequence is no move
    return flows
