"""What a network sees in each information state of a compiled tree."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from sparring.core.arrays import Arrays, Floats, Ints
from sparring.core.policy import Float32Array, Policy, probabilities
from sparring.games.openspiel.tensors import Tensors
from sparring.games.tree.arrays import Tree
from sparring.system.activity import report
from sparring.system.threads import one_thread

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


def read_views(game: Any, tree: Tree, player: int) -> Arrays:
    """The fields of `Views`, from one visit to each of the player's information states."""
    tensors, infostates = Tensors(game), tree.infostates_of(player)
    nodes = tree.infostate_node[infostates].tolist()
    parents, moves = tree.node_parent.tolist(), tree.node_action.tolist()

    @lru_cache(maxsize=1024)  # information states come depth first, so their ancestors are recent
    def state_at(node: int) -> Any:
        return state_at(parents[node]).child(moves[node]) if node else game.new_initial_state()

    views: dict[tuple[bytes, tuple[int, ...]], int] = {}
    sequence_view, sequence_action = [0], [0]
    for first in range(0, len(nodes), _CHUNK):
        states = [state_at(node) for node in nodes[first : first + _CHUNK]]
        for state, seen in zip(states, tensors.observations(states, player), strict=True):
            actions = tuple(state.legal_actions())
            sequence_view += [views.setdefault((seen.tobytes(), actions), len(views))] * len(
                actions
            )
            sequence_action += actions
        report("Reading the game's tensors", first + len(states), len(nodes))

    observations = np.empty((len(views), tensors.size), np.float32)
    places = np.full((len(views), game.num_distinct_actions()), -1, np.int32)
    for view, (row, actions) in enumerate(views):
        observations[view] = np.frombuffer(row, np.float32)
        places[view, actions] = range(len(actions))
    return {
        "observations": observations,
        "places": places,
        "sequence_view": np.array(sequence_view, np.int32),
        "sequence_action": np.array(sequence_action, np.int32),
    }
