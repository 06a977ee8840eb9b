"""What a network sees in each information state of a compiled tree."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from sparring.core.arrays import Arrays, Floats, Ints
from sparring.core.memory import Memory, memory_of
from sparring.core.policy import Float32Array, Policy, probabilities
from sparring.core.system.activity import report
from sparring.core.system.threads import one_thread
from sparring.games.openspiel.tensors import NetworkInputs
from sparring.games.tree.arrays import Tree

_CHUNK = 4096


@dataclass(frozen=True, eq=False)
class Views:
    """One player's distinct views. Information states that look alike share one."""

    observations: Float32Array  # (views, spaces.observation)
    places: Ints  # (views, spaces.actions): which child an action leads to, or -1 if illegal
    sequence_view: Ints  # (sequences,): where each sequence's last action is taken
    sequence_action: Ints  # (sequences,): that action

    def behaviour(self, policy: Policy) -> Floats:
        """The probability that a policy gives to each sequence's last action."""
        if not len(self.observations):
            return np.ones(1)
        with one_thread():
            table = probabilities(policy, self.observations.copy(), self.places >= 0)
        return table[self.sequence_view, self.sequence_action]


def behaviour_of(policy: Policy, views: Views, tree: Tree, player: int) -> Floats:
    """`Views.behaviour`, for a policy with or without memory."""
    if (memory := memory_of(policy)) is None:
        return views.behaviour(policy)
    with one_thread():
        return _walked(policy, memory, views, tree, player)


def _walked(policy: Policy, memory: Memory, views: Views, tree: Tree, player: int) -> Floats:
    """With perfect recall, a player's own sequence decides its memory. So walk those, in chunks."""
    own = tree.infostates_of(player)
    own = own[np.argsort(tree.infostate_parent[own], kind="stable")]
    behaviour = np.ones(len(views.sequence_view))
    first_child: Ints = np.searchsorted(tree.infostate_parent[own], np.arange(len(behaviour) + 1))
    # Information states yet to be visited, each with the row of `states` that it inherits.
    roots = own[: first_child[1]]
    waiting: list[tuple[Ints, Ints, Float32Array]]
    waiting = [(roots, np.zeros(len(roots), int), memory.blank(1))]
    while waiting:
        infostates, inherited, states = waiting.pop()
        if len(infostates) > _CHUNK:
            waiting.append((infostates[_CHUNK:], inherited[_CHUNK:], states))
        if not len(infostates := infostates[:_CHUNK]):
            continue
        states, first = states[inherited[:_CHUNK]], tree.infostate_first[infostates]
        seen = views.sequence_view[first]
        observations = views.observations[seen]
        table = probabilities(policy, memory.inputs(states, observations), views.places[seen] >= 0)
        rows, sequences = _ranges(first, tree.infostate_actions[infostates])
        behaviour[sequences] = table[rows, views.sequence_action[sequences]]

        counts = first_child[sequences + 1] - first_child[sequences]
        rows, sequences, counts = rows[counts > 0], sequences[counts > 0], counts[counts > 0]
        if len(rows):
            after = memory.after(states[rows], observations[rows], views.sequence_action[sequences])
            parents, children = _ranges(first_child[sequences], counts)
            waiting.append((own[children], parents, after))
    return behaviour


def _ranges(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """The members of all these ranges, each after the index of its range."""
    owners = np.repeat(np.arange(len(starts)), lengths)
    return owners, starts[owners] + np.arange(len(owners)) - (lengths.cumsum() - lengths)[owners]


def read_views(inputs: NetworkInputs, tree: Tree, player: int) -> Arrays:
    """The fields of `Views`, from one visit to each of the player's information states."""
    game, tensors, infostates = inputs.game, inputs.tensors, tree.infostates_of(player)
    nodes = tree.infostate_node[infostates].tolist()
    parents, moves = tree.node_parent.tolist(), tree.node_action.tolist()

    @lru_cache(maxsize=1024)  # information states come depth first, so their ancestors are recent
    def state_at(node: int) -> Any:
        return state_at(parents[node]).child(moves[node]) if node else game.new_initial_state()

    def looks() -> Iterator[tuple[bytes, list[int]]]:
        for first in range(0, len(nodes), _CHUNK):
            states = [state_at(node) for node in nodes[first : first + _CHUNK]]
            for state, seen in zip(states, tensors.observations(states, player), strict=True):
                yield seen.tobytes(), state.legal_actions()
            report("Reading the game's tensors", first + len(states), len(nodes))

    return views_of(looks(), tensors.size, game.num_distinct_actions())


def views_of(looks: Iterable[tuple[bytes, list[int]]], size: int, all_actions: int) -> Arrays:
    """The same, from the observation and the legal actions of each information state, in order."""
    views: dict[tuple[bytes, tuple[int, ...]], int] = {}
    sequence_view, sequence_action = [0], [0]
    for seen, legal in looks:
        sequence_view += [views.setdefault((seen, tuple(legal)), len(views))] * len(legal)
        sequence_action += legal
    observations = np.empty((len(views), size), np.float32)
    places = np.full((len(views), all_actions), -1, np.int32)
    for view, (row, actions) in enumerate(views):
        observations[view] = np.frombuffer(row, np.float32)
        places[view, actions] = range(len(actions))
    return {
        "observations": observations,
        "places": places,
        "sequence_view": np.array(sequence_view, np.int32),
        "sequence_action": np.array(sequence_action, np.int32),
    }
