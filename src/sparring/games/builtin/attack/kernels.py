"""One time step of many attack-graph episodes."""

from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.policy import Float32Array
from sparring.core.system.kernels import kernel
from sparring.games.builtin.attack.graph import GraphArrays

DEFENDER, ATTACKER = 0, 1
COMMIT = 0
"""The action that closes a subset. Action `k + 1` adds node or attack `k` to it.

Elements are added in rising order. So each subset is built in just one way, and a learner that
acts at random picks a few of them, where in any order it would pick half.
"""


class Side(NamedTuple):
    """One player's part of the state, a row an episode.

    A view is the subset so far, then the share of the time that is left, then what is known of the
    nodes: their true state for the attacker, and for the defender the alerts, latest first.
    """

    views: Float32Array
    legal: Bools  # all false once the player has committed
    costs: Floats  # of each action


@kernel
def add_choices(side: Side, episodes: Ints, actions: Ints, weights: Floats, paid: Floats) -> None:
    """Add to the subsets or close them. A cost is paid at once, so that a learner can place it."""
    for row in range(len(episodes)):
        episode, action = episodes[row], actions[row]
        if action == COMMIT:
            side.legal[episode] = False
        else:
            side.legal[episode, 1 : action + 1] = False
            side.views[episode, action - 1] = 1
            paid[episode] -= weights[episode] * side.costs[action]


@kernel
def resolve(
    graph: GraphArrays, defender: Side, attacker: Side, episodes: Ints, luck: Floats, active: Bools
) -> Floats:
    """Play both subsets, raise alerts, and return each episode's penalties and rewards.

    `luck` has a row for each of the episodes: a uniform number for each attack, then each node.
    """
    nodes, attacks = len(graph.reward), len(graph.target)
    payoffs = np.zeros((len(episodes), 2))
    for row in range(len(episodes)):
        episode = episodes[row]
        state, alerts = active[episode], defender.views[episode, nodes + 1 :]
        for attack in range(attacks):
            if attacker.views[episode, attack] and luck[row, attack] < graph.probability[attack]:
                state[graph.target[attack]] = True
        for place in range(len(alerts) - 1, nodes - 1, -1):
            alerts[place] = alerts[place - nodes]
        for node in range(nodes):
            if defender.views[episode, node]:
                state[node] = False
            alert_probability = 1 - graph.miss[node] if state[node] else graph.false_alarm[node]
            alerts[node] = luck[row, attacks + node] < alert_probability
            attacker.views[episode, attacks + 1 + node] = state[node]
            payoffs[row, DEFENDER] -= state[node] * graph.penalty[node]
            payoffs[row, ATTACKER] += state[node] * graph.reward[node]
    return payoffs


@kernel
def open_subsets(
    graph: GraphArrays,
    defender: Side,
    attacker: Side,
    episodes: Ints,
    time_left: Floats,
    active: Bools,
) -> None:
    """Begin a time step. An attack on an active node could only cost, so it is not offered."""
    nodes, attacks = len(graph.reward), len(graph.target)
    for row in range(len(episodes)):
        episode = episodes[row]
        defender.views[episode, :nodes] = 0
        attacker.views[episode, :attacks] = 0
        defender.views[episode, nodes] = attacker.views[episode, attacks] = time_left[row]
        defender.legal[episode] = True
        attacker.legal[episode, COMMIT] = True
        for attack in range(attacks):
            feasible = not active[episode, graph.target[attack]]
            for need in range(graph.first_need[attack], graph.first_need[attack + 1]):
                feasible = feasible and active[episode, graph.needs[need]]
            attacker.legal[episode, attack + 1] = feasible
