"""A game tree as flat arrays, in extensive form and in sequence form."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np

from sparring.core.arrays import Arrays, Floats, Ints

CHANCE = -1
TERMINAL = -2


@dataclass(frozen=True, eq=False)
class SequenceForm:
    """What payoffs and best responses need of a tree.

    A player's sequence 0 is the empty one, and an information state's sequences are consecutive.
    Information states are numbered over all players, each after those that lead to it. Stored
    strategies are indexed by sequence, so this numbering is part of the run directory's format.
    """

    infostate_player: Ints  # (infostates,)
    infostate_parent: Ints  # (infostates,): the sequence that leads here
    infostate_first: Ints  # (infostates,): the sequence of the first action
    infostate_actions: Ints  # (infostates,): how many

    terminal_sequences: Ints  # (players, terminals): each player's last sequence
    terminal_chance: Floats  # (terminals,): the product of chance's probabilities
    terminal_returns: Floats  # (players, terminals)

    sequence_counts: Ints  # (players,)

    @staticmethod
    def of_table(payoffs: Floats) -> "SequenceForm":
        """The game of a table (players, k1, ..., kn), in which each player moves once, unseen."""
        players, sizes = len(payoffs), np.array(payoffs.shape[1:])
        return SequenceForm(
            infostate_player=np.arange(players),
            infostate_parent=np.zeros(players, int),
            infostate_first=np.ones(players, int),
            infostate_actions=sizes,
            terminal_sequences=np.indices(payoffs.shape[1:], np.int32).reshape(players, -1) + 1,
            terminal_chance=np.ones(payoffs[0].size),
            terminal_returns=payoffs.reshape(players, -1),
            sequence_counts=sizes + 1,
        )

    @cached_property
    def constant_sum(self) -> bool:
        returns = self.terminal_returns
        return bool(np.ptp(returns.sum(axis=0)) <= 1e-12 * np.abs(returns).max())


@dataclass(frozen=True, eq=False)
class Tree(SequenceForm):
    """Node 0 is the root. The children of a node are consecutive, in the order of its actions."""

    node_infostate: Ints  # (nodes,): an information state, CHANCE or TERMINAL
    node_first: Ints  # (nodes,): the first child, or at a terminal its number
    node_children: Ints  # (nodes,): how many
    node_parent: Ints  # (nodes,)
    node_action: Ints  # (nodes,): the action that leads here
    node_chance: Floats  # (nodes,): that action's probability, if chance takes it
    infostate_node: Ints  # (infostates,): one of its nodes

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        return cls(**{field.name: arrays[field.name] for field in fields(cls)})

    @property
    def perfect_information(self) -> bool:
        """Whether each information state is a single node."""
        return bool(np.count_nonzero(self.node_infostate >= 0) == len(self.infostate_player))

    def behaviour(self, player: int, plan: Floats) -> Floats:
        """The probability of each sequence's last action. Where the plan never goes, it is even."""
        own = self.infostates_of(player)
        counts = self.infostate_actions[own]
        totals = np.repeat(np.add.reduceat(plan, self.infostate_first[own]), counts)
        even = np.repeat(1 / counts, counts)
        return np.append(1.0, np.divide(plan[1:], totals, out=even, where=totals > 0))

    def infostates_of(self, player: int) -> Ints:
        """A player's information states, in order."""
        return np.flatnonzero(self.infostate_player == player).astype(np.int32)

    def legal_actions(self, infostate: int) -> list[int]:
        """The actions of an information state, in the order of its sequences."""
        first = self.node_first[self.infostate_node[infostate]]
        actions: list[int] = self.node_action[first:][: self.infostate_actions[infostate]].tolist()
        return actions

    def history(self, node: int) -> list[int]:
        """The actions that lead from the root to a node."""
        actions = []
        while node:
            actions.append(int(self.node_action[node]))
            node = int(self.node_parent[node])
        return actions[::-1]
