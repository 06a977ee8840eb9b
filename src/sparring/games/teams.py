"""Teams: the seats that always earn the same."""

from contextlib import suppress
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.protocols import UNIFORM, Game, trait
from sparring.core.steps import counting_steps
from sparring.games.environment import Stepped
from sparring.games.matrix import MatrixGame
from sparring.games.playouts import random_turns

Teams: TypeAlias = tuple[tuple[int, ...], ...]
"""Every player, in groups. A single group is a cooperative game."""

_BATCHES = (3, *[40] * 10)  # episodes of random play. A few are enough to tell most rivals apart
_STEPS = 20_000  # after which no further batch is begun

_known: WeakKeyDictionary[Any, Teams] = WeakKeyDictionary()


def teams_of(game: Game) -> Teams:
    """From all payoffs where the game lists them, and otherwise from seeded random play.

    That play is not counted as steps. If its payoffs never vary, each player stands alone.
    """
    with suppress(TypeError, KeyError):  # a user's game may have no hash
        return _known[game]
    teams = _found(game)
    with suppress(TypeError):
        _known[game] = teams
    return teams


def teams_in(payoffs: Floats) -> Teams:
    """The players whose columns are equal, in payoffs of shape (outcomes, players)."""
    rounding, teams = 1e-9 * np.abs(payoffs).max(initial=0), list[list[int]]()
    for player, column in enumerate(payoffs.T):
        alike = (team for team in teams if np.allclose(payoffs[:, team[0]], column, 0, rounding))
        if (team := next(alike, None)) is None:
            teams.append([player])
        else:
            team.append(player)
    return tuple(map(tuple, teams))


def alone(players: int) -> Teams:
    """Each player as a team of one."""
    return tuple((player,) for player in range(players))


def listed_payoffs(game: Game) -> Floats | None:
    """Every outcome's payoffs, of shape (outcomes, players), in a table or a compiled tree."""
    if isinstance(game, MatrixGame):
        return game.table.payoffs.reshape(game.players, -1).T
    returns: Floats | None = getattr(getattr(game, "tree", None), "terminal_returns", None)
    return None if returns is None else returns.T


def _found(game: Game) -> Teams:
    if (payoffs := listed_payoffs(game)) is None:
        if not isinstance(game, Stepped) or (game.players == 2 and trait(game, "constant_sum")):
            return alone(game.players)
        if getattr(game, "_pays_all_alike", False):
            return (tuple(range(game.players)),)
        payoffs = _in_random_play(game)
        if not np.ptp(payoffs, axis=0).any():  # novices may always lose what they have gained
            payoffs = _on_the_way(game)
    return teams_in(payoffs) if np.ptp(payoffs, axis=0).any() else alone(game.players)


def _in_random_play(game: Game) -> Floats:
    population, payoffs = [[UNIFORM]] * game.players, np.empty((0, game.players))
    with counting_steps(apart=True) as counter:
        for seed, count in enumerate(_BATCHES):
            profiles = np.zeros((count, game.players), np.int64)
            payoffs = np.concatenate([payoffs, game.simulate(population, profiles, seed)])
            if (seed and counter.steps > _STEPS) or len(teams_in(payoffs)) == game.players:
                break
    return payoffs


def _on_the_way(game: Stepped) -> Floats:
    episodes = game.among_learners(_BATCHES[-1], 0)
    earned = [np.zeros((1, game.players))]
    with counting_steps(apart=True) as counter:
        for _ in random_turns(episodes, game.spaces, np.random.default_rng(0)):
            if counter.steps >= _STEPS:
                break
            earned.append(episodes.returns.copy())
    return np.concatenate(earned)
