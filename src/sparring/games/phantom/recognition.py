"""Telling whether a game is a phantom game whose rules we have."""

import numpy as np
import pyspiel

from sparring.core.protocols import Game
from sparring.games.environment import Environment
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.phantom.rules import Rules, dark_hex, phantom_tic_tac_toe
from sparring.games.playouts import random_turns

MAX_CELLS = 9
_PLAYOUTS = 1000
_BOARD_OPTIONS = ("board_size", "num_rows", "num_cols")


def rules_of(game: Game) -> Rules | None:
    """The game's rules, if its name and options are covered and its play bears them out."""
    if not isinstance(game, OpenSpielGame):
        return None
    rules = _named_rules(game.game)
    return rules if rules is not None and plays_by(game, rules) else None


def plays_by(game: Environment, rules: Rules, playouts: int = _PLAYOUTS) -> bool:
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


def _named_rules(game: pyspiel.Game) -> Rules | None:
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
