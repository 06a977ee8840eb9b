"""The rules of phantom games, and the tensors that OpenSpiel shows to their players.

Two players take turns to place a stone, and neither sees the other's stones. A try at a cell that
is taken reveals the stone there, and the player tries again.
"""

import hashlib
from dataclasses import dataclass

import numpy as np
import pyspiel

from sparring.core.arrays import Bools, Floats, Ints
from sparring.core.policy import Float32Array
from sparring.core.protocols import Game
from sparring.games.environment import Environment
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.playouts import random_turns

_LINES = (0o007, 0o070, 0o700, 0o111, 0o222, 0o444, 0o421, 0o124)  # an octal digit a row
_HEX_NEIGHBOURS = ((-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0))

MAX_CELLS = 9
_PLAYOUTS = 1000
_BOARD_OPTIONS = ("board_size", "num_rows", "num_cols")


@dataclass(frozen=True, eq=False)
class PhantomRules:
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


def phantom_tic_tac_toe() -> PhantomRules:
    """Three in a line win."""
    wins = [any(stones & line == line for line in _LINES) for stones in range(2**9)]
    cells = np.arange(9)
    return PhantomRules(np.array([wins, wins]), cells, np.array([18 + cells, 9 + cells]), 27, False)


def dark_hex(rows: int, columns: int) -> PhantomRules:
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
    return PhantomRules(np.array(wins), *entries, strings_tell_more=True)  # they count both's tries


def _spans(stones: set[tuple[int, int]], axis: int, length: int) -> bool:
    """Whether a chain of the stones runs the whole length of an axis."""
    joined = frontier = {stone for stone in stones if stone[axis] == 0}
    while frontier:
        near = {(r + down, c + right) for r, c in frontier for down, right in _HEX_NEIGHBOURS}
        frontier = (near & stones) - joined
        joined = joined | frontier
    return any(stone[axis] == length - 1 for stone in joined)


def phantom_rules_of(game: Game) -> PhantomRules | None:
    """The game's rules, if its name and options are covered and its play bears them out."""
    if not isinstance(game, OpenSpielGame):
        return None
    rules = _named_rules(game.game)
    return rules if rules is not None and plays_by(game, rules) else None


def plays_by(game: Environment, rules: PhantomRules, playouts: int = _PLAYOUTS) -> bool:
    """Whether random playouts give the movers, tensors, legal actions and payoffs of the rules."""
    sizes = [(spaces.observation, spaces.actions) for spaces in game.spaces]
    if sizes != [(rules.tensor_size, rules.cells)] * 2:
        return False
    rng, episodes = np.random.default_rng(0), game.begin(playouts, 0)
    observations = [rules.first_observations(playouts) for _ in range(2)]
    untried = np.ones((2, playouts, rules.cells), bool)
    stones, movers = np.zeros((2, playouts), np.int64), np.zeros(playouts, np.int64)
    for turns, actions in random_turns(episodes, game.spaces, rng):
        due = np.where(rules.results(stones)[0], -1, movers)
        for turn, cells in zip(turns, actions, strict=True):
            player, rows = turn.player, turn.episodes
            seen, legal = observations[player][rows], untried[player, rows]
            if not (
                np.array_equal(np.sort(rows), np.flatnonzero(due == player))
                and np.array_equal(turn.observations, seen)
                and np.array_equal(turn.legal, legal)
            ):
                return False
            failed = stones[1 - player, rows] >> cells & 1
            rules.observe(seen, (~legal).sum(axis=1), cells, player ^ failed)
            observations[player][rows], untried[player, rows, cells] = seen, False
            stones[player, rows] |= (1 - failed) << cells
            movers[rows] = (1 - player) ^ failed
    over, payoffs = rules.results(stones)
    return bool(over.all()) and np.array_equal(episodes.returns.T, [payoffs, -payoffs])


def _named_rules(game: pyspiel.Game) -> PhantomRules | None:
    """Playouts could miss a rare difference, so only OpenSpiel's own C++ games are candidates."""
    if type(game).__module__.partition(".")[0] != pyspiel.Game.__module__:
        return None
    name, options = game.get_type().short_name, game.get_parameters()
    variant = {key: value for key, value in options.items() if key not in _BOARD_OPTIONS}
    if (name, variant) == ("phantom_ttt", _classical("classical")):
        return phantom_tic_tac_toe()
    if (name, variant) == ("dark_hex", _classical("cdh")):
        rows, columns = options["num_rows"], options["num_cols"]
        return dark_hex(rows, columns) if rows * columns <= MAX_CELLS else None
    return None


def _classical(version: str) -> dict[str, str]:
    return {"gameversion": version, "obstype": "reveal-nothing"}
