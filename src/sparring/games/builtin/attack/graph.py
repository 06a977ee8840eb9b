"""Attack graphs, and seeded random ones with the paper's distributions."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.checks import check_count
from sparring.core.seeds import derive_seed

MOST_NODES = 1000
MOST_ATTACKS = 10_000
_MOST_PARENTS = 3


class Node(NamedTuple):
    """A security condition. A goal is a node with a reward or a penalty."""

    defence_cost: float
    reward: float = 0.0
    penalty: float = 0.0
    false_alarm: float = 0.0
    miss: float = 0.0


class Attack(NamedTuple):
    """An atomic action of the attacker, feasible once all the nodes that it `needs` are active.

    A root has one that needs nothing, an AND node has one that needs all its parents, and an OR
    node has one for each parent.
    """

    target: int
    needs: Sequence[int]
    cost: float
    probability: float


class GraphArrays(NamedTuple):
    """Nodes and attacks as columns. Attack `a` needs `needs[first_need[a] : first_need[a + 1]]`."""

    defence_cost: Floats
    reward: Floats
    penalty: Floats
    false_alarm: Floats
    miss: Floats
    target: Ints
    attack_cost: Floats
    probability: Floats
    needs: Ints
    first_need: Ints

    @classmethod
    def of(cls, nodes: Sequence[Node], attacks: Sequence[Attack]) -> Self:
        """The graph of these nodes and attacks."""
        cost, reward, penalty, false_alarm, miss = np.array(nodes, float).T.copy()
        return cls(
            cost,
            reward,
            penalty,
            false_alarm,
            miss,
            np.array([attack.target for attack in attacks], np.int64),
            np.array([attack.cost for attack in attacks], float),
            np.array([attack.probability for attack in attacks], float),
            np.array([node for attack in attacks for node in attack.needs], np.int64),
            np.cumsum([0, *(len(attack.needs) for attack in attacks)], dtype=np.int64),
        )


def random_graph(nodes: int, goals: int, seed: int) -> GraphArrays:
    """Layers of equal size, from the roots to a last layer of goals.

    A node's first parent is in the layer before, so a goal takes one step for each layer.
    """
    check_count("nodes", nodes, 2, MOST_NODES)
    check_count("goals", goals, 1, nodes - 1)
    check_count("seed", seed)
    rng = np.random.default_rng(derive_seed(seed, "attack_graph"))
    others = nodes - goals
    layers = np.array_split(np.arange(others), max(1, int(math.log(others))))
    attacks = _random_attacks(layers[0].tolist(), [[]], rng)
    for before, layer in zip(layers, [*layers[1:], np.arange(others, nodes)], strict=True):
        for node in layer.tolist():
            further = rng.integers(before[-1] + 1, size=rng.integers(_MOST_PARENTS))
            parents = sorted({int(rng.choice(before)), *further.tolist()})
            is_and = rng.random() < 0.5
            ways = [parents] if is_and else [[parent] for parent in parents]
            attacks += _random_attacks([node], ways, rng)
    return GraphArrays.of([_random_node(node >= others, rng) for node in range(nodes)], attacks)


def _random_attacks(
    targets: list[int], ways: list[list[int]], rng: np.random.Generator
) -> list[Attack]:
    return [
        Attack(target, needs, cost=rng.uniform(0, 1), probability=rng.uniform(0.6, 1))
        for target in targets
        for needs in ways
    ]


def _random_node(is_goal: bool, rng: np.random.Generator) -> Node:
    return Node(
        defence_cost=rng.uniform(2, 4),
        reward=rng.uniform(10, 20) if is_goal else 0.0,
        penalty=rng.uniform(7, 10) if is_goal else 0.0,
        false_alarm=rng.uniform(0, 0.2),
        miss=rng.uniform(0, 0.2),
    )
