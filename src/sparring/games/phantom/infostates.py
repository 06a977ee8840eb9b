"""One player's information states in a phantom game, each with the board nodes that it may be at.

What a player learns depends on the order in which the other's stones were placed, and never on the
other's failed tries. So the pairs (information state, board node) say all about that player.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from sparring.core.arrays import Arrays, Bools, Ints
from sparring.core.policy import Float32Array
from sparring.games.phantom.board import BoardTree
from sparring.games.phantom.rules import PhantomRules


@dataclass(frozen=True, eq=False)
class Level:
    """The information states that follow a given number of tries, in the order of `sequence`."""

    sequence: Ints  # (infostates,): the last try, as `cells * parent + cell`
    failed: Bools  # (infostates,): whether that try met a stone
    legal: Bools  # (infostates, cells)
    pair_starts: Ints  # (infostates + 1,): where each information state's nodes begin
    pair_nodes: Ints  # (pairs,)

    def pairs(self, nodes: int, dtype: type = float) -> Any:
        """A sparse matrix of shape (infostates, nodes), with a one for each pair."""
        parts: Any = (np.ones(len(self.pair_nodes), dtype), self.pair_nodes, self.pair_starts)
        return sparse.csr_array(parts, shape=(len(self.legal), nodes))


def infostate_levels(board: BoardTree, player: int, cells: int) -> Iterator[Level]:
    """The levels in order. They leave out information states that lie wholly beyond the leaves."""
    transitions = _transitions(board, player, cells)
    roots = np.flatnonzero(board.previous[player] < 0).astype(np.int32)
    if not len(roots):
        return
    starts = np.array([0, len(roots)], np.int32)
    level = Level(np.zeros(1, int), np.zeros(1, bool), np.ones((1, cells), bool), starts, roots)
    while len(level.legal):
        yield level
        level = _next_level(level, transitions)


def pack(levels: Iterator[Level]) -> Arrays:
    """The levels as named arrays, for the cache."""
    numbered = enumerate(levels)
    return {f"{k} {name}": array for k, level in numbered for name, array in vars(level).items()}


def unpack(arrays: Arrays) -> list[Level]:
    """The levels that `pack` stored."""
    fields: dict[int, Arrays] = {}
    for key, array in arrays.items():
        number, name = key.split()
        fields.setdefault(int(number), {})[name] = array
    return [Level(**fields[number]) for number in sorted(fields)]


def _transitions(board: BoardTree, player: int, cells: int) -> list[Any]:
    """At `2 * cell + failed`, a matrix from the player's nodes to those of the next try."""
    taken, previous = board.taken[player], board.previous[player]

    def matrix(sources: Ints, destinations: Ints) -> Any:
        ends = (sources.astype(np.int32), destinations.astype(np.int32))
        return sparse.csr_array((np.ones(len(sources), bool), ends), shape=(len(taken),) * 2)

    transitions = []
    for cell in range(cells):
        placed = np.flatnonzero((previous >= 0) & (previous % cells == cell))
        blocked = np.flatnonzero(taken >> cell & 1)
        transitions += [matrix(previous[placed] // cells, placed), matrix(blocked, blocked)]
    return transitions


def _next_level(level: Level, transitions: list[Any]) -> Level:
    cells, pairs = level.legal.shape[1], level.pairs(transitions[0].shape[0], bool)
    blocks, outcomes = [], []
    for outcome, transition in enumerate(transitions):
        parents = np.flatnonzero(level.legal[:, outcome // 2])
        block = pairs[parents] @ transition
        possible = np.flatnonzero(np.diff(block.indptr))
        blocks.append(block[possible])
        outcomes.append(2 * cells * parents[possible] + outcome)
    order = np.argsort(np.concatenate(outcomes), kind="stable")
    sequence, failed = np.divmod(np.concatenate(outcomes)[order], 2)
    legal = level.legal[sequence // cells]
    legal[np.arange(len(legal)), sequence % cells] = False
    pairs = sparse.vstack(blocks, format="csr")[order]
    return Level(sequence, failed.astype(bool), legal, pairs.indptr, pairs.indices)


class Histories:
    """Finds one history in each of a player's information states. The other never fails a try."""

    def __init__(
        self, rules: PhantomRules, board: BoardTree, levels: Sequence[Level], player: int
    ) -> None:
        self._rules, self._board, self._levels, self._player = rules, board, levels, player
        self._outcomes = [2 * level.sequence + level.failed for level in levels]  # sorted

    def behind(self, observations: Float32Array) -> list[list[int]]:
        """A history for each tensor. All of them must show the same number of tries."""
        rules, player, rows = self._rules, self._player, np.arange(len(observations))
        shown = observations[:, rules.view_size :].reshape(len(rows), rules.cells, rules.cells)
        tries = shown[:, : int(shown[0].sum())].argmax(axis=2)
        failed = observations[rows[:, None], rules.stone_entry[1 - player, tries]] > 0
        others = self._other_placements(tries, failed)
        histories = []
        for own, misses, replies in zip(tries.tolist(), failed.tolist(), others, strict=True):
            history = [replies.pop()] if player else []
            for cell, missed in zip(own, misses, strict=True):
                history += [cell] if missed else [cell, replies.pop()]
            histories.append(history)
        return histories

    def _other_placements(self, tries: Ints, failed: Bools) -> list[list[int]]:
        """The other's placements, last first, at a board node of each information state."""
        cells, infostates = self._rules.cells, np.zeros(len(tries), int)
        for k in range(tries.shape[1]):
            outcomes = 2 * (cells * infostates + tries[:, k]) + failed[:, k]
            infostates = np.searchsorted(self._outcomes[k + 1], outcomes)
        level = self._levels[tries.shape[1]]
        orders = self._board.orders[self._player][level.pair_nodes[level.pair_starts[infostates]]]
        digits = orders[:, None] // (cells + 1) ** np.arange(cells // 2) % (cells + 1)
        return [[digit - 1 for digit in row if digit] for row in digits.tolist()]
