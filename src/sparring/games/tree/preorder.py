"""From a tree's nodes in depth-first order to the arrays of a `Tree`."""

from array import array
from dataclasses import dataclass, field

import numpy as np

from sparring.core.arrays import Arrays, Floats, Ints
from sparring.core.system.kernels import light_kernel
from sparring.games.tree.arrays import CHANCE, TERMINAL


def _whole_numbers() -> "array[int]":
    return array("i")


def _real_numbers() -> "array[float]":
    return array("d")


@dataclass(frozen=True)
class Preorder:
    """What a depth-first walk notes. It may stop short, and the nodes so far can be compiled."""

    players: int
    infostates: "array[int]" = field(default_factory=_whole_numbers)
    """For each node: CHANCE, TERMINAL or its information state, numbered in the order met."""
    children: "array[int]" = field(default_factory=_whole_numbers)
    """For each node that is not terminal: how many."""
    actions: "array[int]" = field(default_factory=_whole_numbers)
    """Those nodes' actions, end to end."""
    probabilities: "array[float]" = field(default_factory=_real_numbers)
    """The chance nodes' probabilities, end to end."""
    returns: "array[float]" = field(default_factory=_real_numbers)
    """The terminals' payoffs, end to end."""
    owners: "array[int]" = field(default_factory=_whole_numbers)
    """For each information state: its player."""


@dataclass(frozen=True, eq=False)
class Compiled:
    """The fields of a `Tree`, and where in the walk a player first forgets its own moves."""

    arrays: Arrays
    forgetful_visit: int | None


def compile_tree(walked: Preorder) -> Compiled:
    """Number the nodes and the sequences."""
    visited, children = np.array(walked.infostates, np.int32), np.array(walked.children, np.int32)
    inner, owners = visited[visited != TERMINAL], np.array(walked.owners, np.int32)
    node_chance = np.ones(1 + len(walked.actions))
    node_chance[1:][np.repeat(inner == CHANCE, children)] = walked.probabilities
    nodes = np.zeros((4, len(node_chance)), np.int32)
    infostates = np.full((4, len(owners)), -1, np.int32)
    sequences = np.zeros((walked.players, len(visited) - len(inner)), np.int32)
    reach, counts = np.empty(sequences.shape[1]), np.ones(walked.players, np.int64)
    size = len(node_chance)
    waiting, last = np.zeros(size, np.int32), np.zeros((size, walked.players), np.int32)
    filled = nodes, infostates, sequences, reach, counts
    forgetful = _number(
        visited, children, owners, node_chance, waiting, last, np.empty(size), *filled
    )
    arrays: Arrays = {
        **dict(zip(_names("node", "infostate first children parent"), nodes, strict=True)),
        **dict(zip(_names("infostate", "parent first actions node"), infostates, strict=True)),
        "node_action": np.insert(np.array(walked.actions, np.int32), 0, -1),
        "node_chance": node_chance,
        "infostate_player": owners,
        "terminal_sequences": sequences,
        "terminal_chance": reach,
        "terminal_returns": np.array(walked.returns).reshape(-1, walked.players).T.copy(),
        "sequence_counts": counts,
    }
    return Compiled(arrays, None if forgetful < 0 else forgetful)


def _names(prefix: str, names: str) -> list[str]:
    return [f"{prefix}_{name}" for name in names.split()]


@light_kernel
def _number(
    visited: Ints,
    children: Ints,
    owners: Ints,
    node_chance: Floats,
    waiting: Ints,
    last: Ints,
    reach: Floats,
    nodes: Ints,
    infostates: Ints,
    terminal_sequences: Ints,
    terminal_chance: Floats,
    sequence_counts: Ints,
) -> int:
    """Fill the last five arrays. Returns the first visit that breaks perfect recall, or -1.

    `waiting` is a stack of the nodes yet to be visited. Beside it are each player's `last` sequence
    and chance's `reach`.
    """
    node_infostate, node_first, node_children, node_parent = nodes[0], nodes[1], nodes[2], nodes[3]
    parent, first, actions, example = infostates[0], infostates[1], infostates[2], infostates[3]
    players, reach[0] = len(sequence_counts), 1.0
    top, inner, terminals, numbered, forgetful = 0, 0, 0, 1, -1
    for visit in range(len(visited)):
        state, node = visited[visit], waiting[top]
        node_infostate[node] = state
        if state == TERMINAL:
            node_first[node], terminal_chance[terminals] = terminals, reach[top]
            for player in range(players):
                terminal_sequences[player, terminals] = last[top, player]
            terminals, top = terminals + 1, top - 1
            continue
        count, mover = children[inner], -1 if state == CHANCE else owners[state]
        node_first[node], node_children[node] = numbered, count
        if mover >= 0 and first[state] < 0:
            parent[state], first[state] = last[top, mover], sequence_counts[mover]
            actions[state], example[state] = count, node
            sequence_counts[mover] += count
        elif mover >= 0 and parent[state] != last[top, mover] and forgetful < 0:
            forgetful = visit
        for k in range(count):  # the last child takes its parent's place
            place = top + count - 1 - k
            waiting[place], node_parent[numbered + k] = numbered + k, node
            reach[place] = reach[top] * node_chance[numbered + k]
            for player in range(players):
                last[place, player] = first[state] + k if player == mover else last[top, player]
        inner, numbered, top = inner + 1, numbered + count, top + count - 1
    return forgetful
