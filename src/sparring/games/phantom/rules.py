"""The rules of phantom games, and the tensors that OpenSpiel shows to their players.

Two players take turns to place a stone, and neither sees the other's stones. A try at a cell that
is taken reveals the stone there, and the player tries again.
"""

import hashlib
from dataclasses import dataclass

import numpy as np

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.policy import Float32Array

_LINES = (0o007, 0o070, 0o700, 0o111, 0o222, 0o444, 0o421, 0o124)  # an octal digit a row
_HEX_NEIGHBOURS = ((-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0))


@dataclass(frozen=True, eq=False)
class Rules:
    """A phantom game. A set of stones is an integer with a bit for each cell.

    A tensor is the player's view of the board, and then a one-hot cell for each try so far.
    """

    wins: Bools  # (2, 2**cells): whether these stones win for this player
    empty_entry: Ints  # (cells,): the entry of the tensor that shows a cell as empty
    stone_entry: Ints  # (2, cells): the entry that shows each player's stone there
    view_size: int
    strings_tell_more: bool
    """Whether OpenSpiel's information-state strings tell a player more than the tensors do."""

    @property
    def cells(self) -> int:
        return len(self.empty_entry)

    @property
    def tensor_size(self) -> int:
        return self.view_size + self.cells**2

    @property
    def fingerprint(self) -> str:
        """Text that identifies the play, whatever the tensors."""
        return hashlib.sha256(self.wins.tobytes()).hexdigest()

    def results(self, stones: Ints) -> tuple[Bools, Floats]:
        """For stones of shape (2, positions): whether play is over, and the first's payoff."""
        first, second = self.wins[0, stones[0]], self.wins[1, stones[1]]
        full = stones[0] | stones[1] == 2**self.cells - 1
        return first | second | full, first.astype(float) - second

    def first_observations(self, count: int) -> Float32Array:
        """The tensors of players who have tried nothing yet."""
        observations = np.zeros((count, self.tensor_size), np.float32)
        observations[:, self.empty_entry] = 1
        return observations

    def observe(
        self, observations: Float32Array, earlier_tries: Ints | int, cells: Ints, owners: Ints
    ) -> None:
        """Write into each row a try at a cell, which now holds a stone of that owner."""
        rows = np.arange(len(observations))
        observations[rows, self.empty_entry[cells]] = 0
        observations[rows, self.stone_entry[owners, cells]] = 1
        observations[rows, self.view_size + earlier_tries * self.cells + cells] = 1


def phantom_tic_tac_toe() -> Rules:
    """Three in a line win."""
    wins = [any(stones & line == line for line in _LINES) for stones in range(2**9)]
    cells = np.arange(9)
    return Rules(np.array([wins, wins]), cells, np.array([18 + cells, 9 + cells]), 27, False)


def dark_hex(rows: int, columns: int) -> Rules:
    """The first player joins the top to the bottom, and the second the left to the right."""
    places = [divmod(cell, columns) for cell in range(rows * columns)]
    sets = [
        {place for cell, place in enumerate(places) if stones >> cell & 1}
        for stones in range(2 ** len(places))
    ]
    wins = [
        [_spans(own, axis, length) for own in sets] for axis, length in enumerate((rows, columns))
    ]
    empty = 9 * np.arange(len(places)) + 4
    entries = empty, np.array([empty + 1, empty - 1]), 9 * len(places)
    return Rules(np.array(wins), *entries, strings_tell_more=True)  # they count both's tries


def _spans(stones: set[tuple[int, int]], axis: int, length: int) -> bool:
    """Whether a chain of the stones runs the whole length of an axis."""
    joined = frontier = {stone for stone in stones if stone[axis] == 0}
    while frontier:
        near = {(r + down, c + right) for r, c in frontier for down, right in _HEX_NEIGHBOURS}
        frontier = (near & stones) - joined
        joined = joined | frontier
    return any(stone[axis] == length - 1 for stone in joined)
