"""Training the evaluator: minibatches, their gradient, and a step on only the rows that were used.

    loss = ½ (value − target)²  +  policy_weight × cross-entropy(policy, target policy)

A bounded value takes the cross-entropy of its tanh instead, whose gradient is the same difference.
The policy is a softmax over the moves that were tried.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Arrays
from sparring.core.policy import Float32Array
from sparring.core.system.kernels import lean_kernel, lean_vector_kernel
from sparring.games.rules import Indices, Moves
from sparring.learning.lookahead.board import Symmetries
from sparring.learning.lookahead.config import LookaheadSettings
from sparring.learning.lookahead.evaluator import Architecture, EvaluatorInputs, Weights, forward
from sparring.learning.lookahead.patterns import Changes, list_changes, room_for_changes

MINIBATCH = 256
_RUN = 4  # positions in a row of one game, which stay together since they then cost less

_MEMORY = 0.99  # of a row's mean square gradient

# Learning rates, as shares of the table's. A dense row moves all values, so it goes slowly.
_GATE_RATE, _POLICY_RATE, _VALUE_RATE = 1.5, 0.25, 0.015


class Minibatch(NamedTuple):
    inputs: EvaluatorInputs
    moves: Moves
    policy: Float32Array
    """The target probability of each move."""
    values: Float32Array


class GameBatch:
    """The shards of one batch, joined."""

    def __init__(
        self, shards: Sequence[Arrays], architecture: Architecture, symmetries: Symmetries
    ) -> None:
        self._architecture, self._symmetries = architecture, symmetries
        self._all = {name: np.concatenate([shard[name] for shard in shards]) for name in shards[0]}
        self._starts = np.append(0, self._all["counts"].cumsum())
        if architecture.payoffs.bounded:
            self._all["targets"] = self._all["targets"].clip(-1, 1)
        games = np.concatenate([each["games"] * len(shards) + k for k, each in enumerate(shards)])
        roles = self._all["roles"]
        self._in_order = np.lexsort((roles % architecture.players, games))
        self.length = float((roles < architecture.players).sum() / len(np.unique(games)))
        """The mean moves of a game."""
        total, count = self._all["gaps"].sum(axis=0)
        self.gap = float(total / max(count, 1))
        """How far the moves that were tried fell short of the best, on average."""

    def minibatches(self, passes: int, rng: np.random.Generator) -> Iterator[Minibatch]:
        """Each position once in each pass, and each time under the next symmetry."""
        runs, symmetries = np.arange(len(self._in_order)) // _RUN, len(self._symmetries.inputs)
        first_images = rng.integers(symmetries, size=runs[-1] + 1)[runs]
        for again in range(passes):
            shuffled = rng.permutation(runs[-1] + 1)[runs].argsort(kind="stable")
            for part in np.array_split(shuffled, -(-len(runs) // MINIBATCH)):
                yield self._minibatch(
                    self._in_order[part], (first_images[part] + again) % symmetries
                )

    def _minibatch(self, rows: Indices, images: Indices) -> Minibatch:
        whole, symmetries = self._all, self._symmetries
        seen = np.empty((len(rows), whole["observations"].shape[1]), np.float32)
        _fill_images(whole["observations"], symmetries.inputs, rows, images, seen)
        moves, policy = self._moves(rows, images)
        last_moves = np.maximum(symmetries.actions[images, whole["last_moves"][rows]], 0)
        inputs = self._architecture.inputs(seen, whole["roles"][rows], last_moves)
        return Minibatch(inputs, moves, policy, whole["targets"][rows])

    def _moves(self, rows: Indices, images: Indices) -> tuple[Moves, Float32Array]:
        """The images of the moves tried, and their targets. One that is not known is left out."""
        counts = self._all["counts"][rows]
        starts = np.append(0, counts.cumsum())
        places = np.arange(starts[-1]) + (self._starts[rows] - starts[:-1]).repeat(counts)
        actions = self._symmetries.actions[images.repeat(counts), self._all["actions"][places]]
        known = np.flatnonzero(actions >= 0)
        return Moves(known.searchsorted(starts), actions[known]), self._all["policy"][places[known]]


@lean_kernel
def _fill_images(
    seen: NDArray[Any], maps: Indices, rows: Indices, images: Indices, observations: Float32Array
) -> None:
    for place in range(len(rows)):
        row, image = rows[place], images[place]
        for i in range(seen.shape[1]):
            observations[place, i] = seen[row, np.uint64(maps[image, i])]


class Descent:
    """Weights in training, with the optimiser's state."""

    def __init__(
        self, architecture: Architecture, weights: Weights, settings: LookaheadSettings
    ) -> None:
        self.weights, self._architecture, self._settings = weights, architecture, settings
        self.gradient = Weights(*map(np.zeros_like, weights))
        rows = len(weights), max(map(len, weights))
        self._used, self._squares = np.zeros(rows, np.uint8), np.zeros((*rows, 2), np.float32)
        self._changes = room_for_changes(architecture.patterns, MINIBATCH)

    def step(self, minibatch: Minibatch, rate: float) -> tuple[float, float]:
        """Learn from a minibatch. Returns its value's mean square error, and its mean entropy."""
        losses, actions, whole = (
            self.differentiate(minibatch),
            self._architecture.actions,
            slice(None),
        )
        rates = (
            (0, whole, 1.0),
            (1, whole, _GATE_RATE),
            (2, whole, self._settings.dense_rate),
            (3, slice(actions), _POLICY_RATE),
            (3, slice(actions, None), _VALUE_RATE),
        )
        for k, rows, share in rates:
            state = self._used[k][rows], self._squares[k][rows]
            _rmsprop(self.weights[k][rows], self.gradient[k][rows], *state, rate * share)
        return losses

    def differentiate(self, minibatch: Minibatch) -> tuple[float, float]:
        """Add the gradient of the minibatch's summed loss to `gradient`."""
        architecture, weights, changes = self._architecture, self.weights, self._changes
        inputs, moves, policy, targets = minibatch
        order, values, logits = (
            np.arange(len(targets)),
            np.empty_like(targets),
            np.empty_like(policy),
        )
        features = np.empty((len(order) + 1, weights.outputs.shape[1]), np.float32)
        list_changes(architecture.links, *inputs[:2], order, changes)
        forward(weights, inputs, moves, order, changes, features, values, logits)
        errors = (np.tanh(values) if architecture.payoffs.bounded else values) - targets
        entropy = _policy_errors(moves.starts, logits, policy, self._settings.policy_weight)
        written = self.gradient, self._used, np.zeros_like(features[:2])
        _backward(weights, inputs, moves, changes, features, errors, logits, *written)
        decisions = max(int((inputs.roles < architecture.players).sum()), 1)
        return float(np.square(errors).mean()), entropy / decisions

    def to_arrays(self) -> Arrays:
        return {
            k: v.copy() for k, v in (self.weights._asdict() | {"squares": self._squares}).items()
        }

    def restore(self, arrays: Arrays) -> None:
        for name, array in (self.weights._asdict() | {"squares": self._squares}).items():
            array[:] = arrays[name]


@lean_vector_kernel
def _policy_errors(
    starts: Indices, logits: Float32Array, targets: Float32Array, weight: float
) -> float:
    """Replace each logit by the loss's derivative in it. Returns the sum of the entropies."""
    entropy = 0.0
    for row in range(len(starts) - 1):
        first, end = starts[row], starts[row + 1]
        highest, total, mean, mass = (
            np.float32(-np.inf),
            np.float32(0),
            np.float32(0),
            np.float32(0),
        )
        for move in range(first, end):
            highest = max(highest, logits[move])
        for move in range(first, end):
            shifted = max(logits[move] - highest, np.float32(-30))
            logits[move] = np.exp(shifted)
            total += logits[move]
            mean += logits[move] * shifted
            mass += targets[move]
        for move in range(first, end):
            logits[move] = weight * (mass * logits[move] / total - targets[move])
        if end > first:
            entropy += np.log(total) - mean / total
    return entropy


@lean_vector_kernel
def _backward(
    weights: Weights,
    inputs: EvaluatorInputs,
    moves: Moves,
    changes: Changes,
    features: Float32Array,
    value_errors: Float32Array,
    logit_errors: Float32Array,
    gradient: Weights,
    used: NDArray[np.uint8],
    zeros: Float32Array,
) -> None:
    """Add to `gradient` that of `forward` on all the rows in order, and mark the rows it `used`.

    A term stays in the sum until the next fresh position, so it gets the errors of all until then.
    """
    table, gates, hidden, outputs = weights
    d_table, d_gates, d_hidden, d_outputs = gradient
    ends, fresh, rows, gate_of, amounts, _, _ = changes
    starts, actions = moves
    width, players = table.shape[1], value_errors.shape[1]
    units = outputs.shape[1] - width
    first_value = len(outputs) - 2 * players * players
    d_features, d_sums = zeros[0], zeros[1]
    for row in range(len(value_errors) - 1, -1, -1):
        role, context = inputs.roles[row], inputs.contexts[row]
        for d in range(width + units):
            d_features[d] = 0
        for k in range(-players, starts[row + 1] - starts[row]):
            if k < 0:
                output = first_value + (role + 1) * players + k
                error = value_errors[row, players + k]
            else:
                output, error = actions[starts[row] + k], logit_errors[starts[row] + k]
            used[3, output] = 1
            for d in range(width + units):
                d_features[d] += error * outputs[output, d]
                d_outputs[output, d] += error * features[row, d]
        for unit in range(units):
            if features[row, width + unit] > 0:
                error, line = d_features[width + unit], role * units + unit
                used[2, line] = 1
                for d in range(width):
                    d_features[d] += error * hidden[line, d]
                    d_hidden[line, d] += error * features[row, d]
        d_features[0] = 0
        used[0, context] = 1
        for d in range(width):
            passed = d_features[d] if features[row, d] > 0 else np.float32(0)
            d_table[context, d] += passed
            d_sums[d] += passed
        for term in range(ends[row], ends[row + 1]):
            entry, gate, amount = rows[term], gate_of[term], amounts[term]
            used[0, entry] = used[1, gate] = 1
            for d in range(width):
                d_table[entry, d] += amount * d_sums[d] * gates[gate, d]
            for d in range(width):
                d_gates[gate, d] += amount * d_sums[d] * table[entry, d]
        if fresh[row]:
            for d in range(width):
                d_sums[d] = 0


@lean_vector_kernel
def _rmsprop(
    matrix: Float32Array,
    gradient: Float32Array,
    used: NDArray[np.uint8],
    squares: Float32Array,
    rate: float,
) -> None:
    """RMSProp with one mean square a row, on the rows that were used. It clears the gradient.

    `squares` has each row's running mean and the weight of that mean, which corrects its bias.
    """
    width = matrix.shape[1]
    for row in range(len(matrix)):
        if not used[row]:
            continue
        used[row], square = 0, np.float32(0)
        for d in range(width):
            square += gradient[row, d] * gradient[row, d]
        squares[row, 0] = _MEMORY * squares[row, 0] + square / width
        squares[row, 1] = _MEMORY * squares[row, 1] + 1
        size = np.float32(rate / (np.sqrt(squares[row, 0] / squares[row, 1]) + 1e-3))
        for d in range(width):
            matrix[row, d] -= size * gradient[row, d]
            gradient[row, d] = 0
