"""From a player's tensors back to histories of the game in which the player sees them."""

from collections.abc import Sequence

import numpy as np

from sparring.core.arrays import Bools, Ints
from sparring.core.policy import Float32Array
from sparring.games.phantom.board import BoardTree
from sparring.games.phantom.infostates import Level
from sparring.games.phantom.rules import Rules


class Histories:
    """Finds one history in each of a player's information states. The other never fails a try."""

    def __init__(
        self, rules: Rules, board: BoardTree, levels: Sequence[Level], player: int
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
