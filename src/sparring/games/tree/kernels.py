"""Compiled passes over a `Tree`. A plan holds a realisation weight for each sequence."""

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.system.kernels import lean_kernel, light_kernel
from sparring.games.tree.arrays import CHANCE, TERMINAL

_TIE = 1e-12


def add_sequence_values(
    values: Floats,
    player: int,
    plans: tuple[Floats, ...],
    sequences: Ints,
    chance: Floats,
    returns: Floats,
) -> None:
    """Credit each terminal's payoff, weighted by the others' plans, to the player's sequence."""
    _credit(values, player, plans, sequences, chance * returns[player])


@light_kernel
def _credit(
    values: Floats, player: int, plans: tuple[Floats, ...], sequences: Ints, worth: Floats
) -> None:
    for other in range(len(plans)):
        if other != player:
            plan = plans[other]
            for terminal in range(len(worth)):
                worth[terminal] *= plan[sequences[other, terminal]]
    for terminal in range(len(worth)):
        values[sequences[player, terminal]] += worth[terminal]


def best_plan(
    values: Floats, infostates: Ints, parent: Ints, first: Ints, actions: Ints
) -> tuple[Floats, float]:
    """The best plan and its value, by one backward pass.

    Tied actions get equal weight. Always taking the first would send signals that mean nothing,
    and a run would spend its iterations on decoding one after another.
    """
    totals, is_best = values.copy(), np.zeros(len(values))
    _mark_best(totals, is_best, infostates, parent, first, actions)
    return realise(is_best, infostates, parent, first, actions), float(totals[0])


@light_kernel
def _mark_best(
    totals: Floats, is_best: Floats, infostates: Ints, parent: Ints, first: Ints, actions: Ints
) -> None:
    for position in range(len(infostates) - 1, -1, -1):
        state = infostates[position]
        begin, end = first[state], first[state] + actions[state]
        best = totals[begin]
        for sequence in range(begin + 1, end):
            best = max(best, totals[sequence])
        for sequence in range(begin, end):
            is_best[sequence] = totals[sequence] >= best - _TIE * abs(best)
        totals[parent[state]] += best


def realise(
    behaviour: Floats, infostates: Ints, parent: Ints, first: Ints, actions: Ints
) -> Floats:
    """The plan of a policy, given as a weight for each sequence's last action."""
    plan = behaviour.astype(float)
    plan[0] = 1.0
    _multiply_down(plan, infostates, parent, first, actions)
    return plan


@light_kernel
def _multiply_down(
    plan: Floats, infostates: Ints, parent: Ints, first: Ints, actions: Ints
) -> None:
    for state in infostates:
        total = 0.0
        for sequence in range(first[state], first[state] + actions[state]):
            total += plan[sequence]
        for sequence in range(first[state], first[state] + actions[state]):
            plan[sequence] = plan[parent[state]] * plan[sequence] / total


def profile_payoffs(
    plans: tuple[Floats, ...],
    profiles: Ints,
    order: Ints,
    sequences: Ints,
    chance: Floats,
    returns: Floats,
) -> Floats:
    """Expected payoffs of profiles that are sorted by the players in `order`.

    A pure plan rules out most terminals, so each player in turn narrows the list, and profiles
    that begin alike share the narrowed lists.
    """
    players, terminals = returns.shape
    payoffs, sizes = np.empty((len(profiles), players)), np.full(players + 1, terminals)
    kept = np.empty((players + 1, terminals), np.int32)
    weights = np.empty(kept.shape)
    kept[0], weights[0] = np.arange(terminals), chance
    _fill_payoffs(plans, profiles, order, sequences, returns, kept, weights, sizes, payoffs)
    return payoffs


@light_kernel
def _fill_payoffs(
    plans: tuple[Floats, ...],
    profiles: Ints,
    order: Ints,
    sequences: Ints,
    returns: Floats,
    kept: Ints,
    weights: Floats,
    sizes: Ints,
    payoffs: Floats,
) -> None:
    players = len(returns)
    for row in range(len(profiles)):
        alike = 0
        while row and alike < players:
            if profiles[row, order[alike]] != profiles[row - 1, order[alike]]:
                break
            alike += 1
        for level in range(alike, players):
            player, size = order[level], 0
            plan = plans[player][profiles[row, player]]
            for position in range(sizes[level]):
                terminal = kept[level, position]
                weight = weights[level, position] * plan[sequences[player, terminal]]
                kept[level + 1, size], weights[level + 1, size] = terminal, weight
                size += weight != 0.0
            sizes[level + 1] = size
        for player in range(players):
            total = 0.0
            for position in range(sizes[players]):
                total += weights[players, position] * returns[player, kept[players, position]]
            payoffs[row, player] = total


@lean_kernel
def draw(state: np.uint64) -> tuple[np.uint64, float]:
    """The next state of a SplitMix64 generator (Steele et al., 2014), and a number in [0, 1)."""
    state = state + np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@lean_kernel
def play_on(
    nodes: Ints,
    learners: Bools,
    plans: tuple[Floats, ...],
    profiles: Ints,
    seed: np.uint64,
    tree: tuple[Ints, Ints, Ints],
    node_chance: Floats,
    infostates: tuple[Ints, Ints, Ints],
) -> int:
    """Move each node on by its profile, to a terminal or to a decision of one of the `learners`.

    Returns the number of decisions that it made for players.
    """
    node_infostate, node_first, node_children = tree
    infostate_player, infostate_parent, infostate_first = infostates
    steps = 0
    for row in range(len(profiles)):
        node = nodes[row]
        while node_infostate[node] != TERMINAL:
            state, first = node_infostate[node], node_first[node]
            seed, left = draw(seed)
            choice = 0
            if state == CHANCE:
                for k in range(node_children[node] - 1):
                    left -= node_chance[first + k]
                    choice += left >= 0.0
            elif learners[infostate_player[state]]:
                break
            else:
                steps += 1
                player = infostate_player[state]
                own, strategy = plans[player], profiles[row, player]
                left *= own[strategy, infostate_parent[state]]
                for k in range(node_children[node] - 1):
                    left -= own[strategy, infostate_first[state] + k]
                    choice += left >= 0.0
            node = first + choice
        nodes[row] = node
    return steps
