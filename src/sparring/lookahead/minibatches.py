"""A batch of games, shuffled into minibatches and seen through the board's symmetries."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparring.core.arrays import Arrays
from sparring.core.policy import Float32Array
from sparring.games.rules import Indices, Moves
from sparring.lookahead.evaluator import Architecture, Inputs
from sparring.lookahead.symmetries import Symmetries
from sparring.system.kernels import kernel

MINIBATCH = 256
_RUN = 4  # positions in a row of one game, which stay together since they then cost less


class Minibatch(NamedTuple):
    inputs: Inputs
    moves: Moves
    policy: Float32Array
    """The target probability of each move."""
    values: Float32Array


class Batch:
    """The shards of one batch, joined."""

    def __init__(
        self, shards: Sequence[Arrays], architecture: Architecture, symmetries: Symmetries
    ) -> None:
        self._architecture, self._symmetries = architecture, symmetries
        self._all = {name: np.concatenate([shard[name] for shard in shards]) for name in shards[0]}
        self._tried = Moves(np.append(0, self._all["counts"].cumsum()), self._all["actions"])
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
        seen = _observations(whole["observations"], symmetries.inputs, rows, images)
        starts, actions, policy = _moves(
            self._tried, whole["policy"], symmetries.actions, rows, images
        )
        last_moves = np.maximum(symmetries.actions[images, whole["last_moves"][rows]], 0)
        inputs = self._architecture.inputs(seen, whole["roles"][rows], last_moves)
        return Minibatch(inputs, Moves(starts, actions), policy, whole["targets"][rows])


@kernel
def _observations(
    seen: NDArray[Any], maps: Indices, rows: Indices, images: Indices
) -> Float32Array:
    observations = np.empty((len(rows), seen.shape[1]), np.float32)
    for place in range(len(rows)):
        row, image = rows[place], images[place]
        for i in range(seen.shape[1]):
            observations[place, i] = seen[row, np.uint64(maps[image, i])]
    return observations


@kernel
def _moves(
    tried: Moves, policies: Float32Array, maps: Indices, rows: Indices, images: Indices
) -> tuple[Indices, Indices, Float32Array]:
    """A move whose image is not known is left out."""
    room = count = 0
    for row in rows:
        room += tried.starts[row + 1] - tried.starts[row]
    starts, actions = np.zeros(len(rows) + 1, np.int64), np.empty(room, np.int64)
    policy = np.empty(room, np.float32)
    for place in range(len(rows)):
        for move in range(tried.starts[rows[place]], tried.starts[rows[place] + 1]):
            actions[count], policy[count] = maps[images[place], tried.actions[move]], policies[move]
            count += actions[count] >= 0
        starts[place + 1] = count
    return starts, actions[:count], policy[:count]
