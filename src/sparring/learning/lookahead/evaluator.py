"""The evaluator: a table of patterns under a small dense head, which gives values and a policy.

    sum      = table[context] + Σ amount × table[row] × gates[gate]    over inputs and patterns
    first    = relu(sum)
    second   = relu(hidden[role] · first)
    features = (first, second)
    logit    = outputs[action] · features
    value    = outputs[actions + role × players + player] · features,  through tanh if bounded

Tuples of one shape share their rows, so what is learned in one place holds in all, and a tuple's
gate says how much each feature matters where it lies. The first feature is always 1, as a bias.

A position's role is the player to move. Where chance is to move, it is the number of players plus
the player who moved last. That player is also the one whose observation is read.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparring.core.policy import Float32Array
from sparring.core.system.kernels import lean_vector_kernel
from sparring.games.rules import Indices, Moves
from sparring.learning.lookahead.patterns import (
    Changes,
    Links,
    Patterns,
    is_sound,
    links_of,
    list_changes,
    room_for_changes,
    table_rows,
)
from sparring.learning.lookahead.survey import PayoffScale

_BLOCK = 64  # positions whose changes are listed at once, which keeps the list in the cache


class Weights(NamedTuple):
    """All that is trained."""

    table: Float32Array  # (rows, width)
    gates: Float32Array  # (1 + tuples, width)
    hidden: Float32Array  # (roles × units, width)
    outputs: Float32Array  # (actions + roles × players, width + units)


class EvaluatorInputs(NamedTuple):
    """Positions as the evaluator reads them."""

    observations: Float32Array
    viewers: Indices
    roles: Indices
    contexts: Indices
    """A row of the table for the role, or for the move whose luck is about to be drawn."""


@dataclass(frozen=True, eq=False)
class Architecture:
    """All of an evaluator but its weights."""

    patterns: Patterns
    players: int
    actions: int
    payoffs: PayoffScale
    hides_pending: bool

    @cached_property
    def links(self) -> Links:
        return links_of(self.patterns)

    @cached_property
    def first_context(self) -> int:
        return table_rows(self.patterns, self.players)

    def inputs(
        self, observations: Float32Array, roles: Indices, last_moves: Indices | None = None
    ) -> EvaluatorInputs:
        """`last_moves` matter only where chance is to move."""
        contexts = self.first_context + roles
        if self.hides_pending and last_moves is not None:
            pending = self.players + (roles - self.players) * self.actions + last_moves
            contexts = np.where(roles < self.players, contexts, self.first_context + pending)
        return EvaluatorInputs(observations, roles % self.players, roles, contexts)

    def shapes(self, width: int, units: int) -> list[tuple[int, int]]:
        """Those of the `Weights`."""
        roles = 2 * self.players
        contexts = self.players * (1 + (self.actions if self.hides_pending else 1))
        return [
            (self.first_context + contexts, width),
            (1 + len(self.patterns.offsets), width),
            (roles * units, width),
            (self.actions + roles * self.players, width + units),
        ]

    def initial(self, width: int, units: int, rng: np.random.Generator) -> Weights:
        """Random features, which all players begin with alike, under outputs of zero."""
        weights = Weights(*(np.zeros(shape, np.float32) for shape in self.shapes(width, units)))
        linear = np.tile(rng.normal(0, 0.1, (len(self.patterns.blank), width)), (self.players, 1))
        weights.table[: len(linear)], weights.table[self.first_context :] = linear, 0.1
        # Waves across the board, from flat to a few cells long, let features tell places apart.
        waves = rng.normal(0, 1, (2, width)) * np.linspace(0, 1.5, width)
        phases = self.patterns.places @ waves + rng.uniform(0, 2 * np.pi, width)
        weights.gates[0], weights.gates[1:] = 1, 0.5 * np.cos(phases)
        dense = rng.normal(0, math.sqrt(2 / width), (units, width))
        weights.hidden[:] = np.tile(dense, (2 * self.players, 1))
        return weights

    def fits(self, weights: Weights) -> bool:
        """Whether the kernels, which check no bounds, would stay within all these arrays."""
        width = weights.table.shape[1]
        shapes = self.shapes(width, weights.outputs.shape[1] - width)
        return is_sound(self.patterns) and [each.shape for each in weights] == shapes and width > 0


class Evaluator:
    """An architecture with weights. It keeps room to work in, so it serves one thread."""

    def __init__(self, architecture: Architecture, weights: Weights) -> None:
        self.architecture, self.weights = architecture, weights
        self._changes = room_for_changes(architecture.patterns, _BLOCK)
        self._features = np.empty((_BLOCK + 1, weights.outputs.shape[1]), np.float32)

    def __call__(self, inputs: EvaluatorInputs, moves: Moves) -> tuple[Float32Array, Float32Array]:
        """Each position's values, of shape (positions, players), and each move's logit."""
        architecture = self.architecture
        values = np.empty((len(inputs.roles), architecture.players), np.float32)
        logits = np.empty(len(moves.actions), np.float32)
        order, changes = inputs.viewers.argsort(kind="stable"), self._changes
        for first in range(0, len(order), _BLOCK):
            block = order[first : first + _BLOCK]
            list_changes(architecture.links, inputs.observations, inputs.viewers, block, changes)
            forward(self.weights, inputs, moves, block, changes, self._features, values, logits)
        return np.tanh(values, values) if architecture.payoffs.bounded else values, logits


@lean_vector_kernel
def forward(
    weights: Weights,
    inputs: EvaluatorInputs,
    moves: Moves,
    order: Indices,
    changes: Changes,
    features: Float32Array,
    values: Float32Array,
    logits: Float32Array,
) -> None:
    """Fill in features by their place in `order`, and logits and values (before tanh) by row.

    `features` has one row to spare, for the running sum.
    """
    table, gates, hidden, outputs = weights
    ends, fresh, rows, gate_of, amounts, _, _ = changes
    starts, actions = moves
    width, players = table.shape[1], values.shape[1]
    units = outputs.shape[1] - width
    first_value = len(outputs) - 2 * players * players
    sums = features[-1]
    for place in range(len(order)):
        row = order[place]
        role, context = inputs.roles[row], inputs.contexts[row]
        if fresh[place]:
            for d in range(width):
                sums[d] = 0
        for term in range(ends[place], ends[place + 1]):
            entry, gate, amount = rows[term], gate_of[term], amounts[term]
            for d in range(width):
                sums[d] += amount * table[entry, d] * gates[gate, d]
        for d in range(width):
            features[place, d] = max(sums[d] + table[context, d], np.float32(0))
        features[place, 0] = 1
        for unit in range(units):
            total = np.float32(0)
            for d in range(width):
                total += hidden[role * units + unit, d] * features[place, d]
            features[place, width + unit] = max(total, np.float32(0))
        for player in range(players):
            total = np.float32(0)
            for d in range(width + units):
                total += outputs[first_value + role * players + player, d] * features[place, d]
            values[row, player] = total
        for move in range(starts[row], starts[row + 1]):
            total, action = np.float32(0), actions[move]
            for d in range(width + units):
                total += outputs[action, d] * features[place, d]
            logits[move] = total
