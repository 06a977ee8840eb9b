"""Approximations to a Nash equilibrium, from the cheapest method to the most general."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.roles import RoleSymmetricGame
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.core.target import normalised, pure_mixtures
from sparring.solvers.numerical.accuracy import AIM, unit_range
from sparring.solvers.numerical.deviations import Deviations, deviations_of
from sparring.solvers.numerical.logit_path import LogitPath
from sparring.solvers.numerical.minimax import minimax
from sparring.solvers.numerical.newton import polished
from sparring.solvers.numerical.pivoting import lemke_howson

_PIVOTS_A_STEP = 25  # about what a step along a path costs
_BRIEF_STEPS = 2  # a strategy: enough for Lemke-Howson unless the players' interests are opposed


class Approximation(NamedTuple):
    """A profile, its regret as a share of the payoff range, and the steps taken until then."""

    mixtures: tuple[Floats, ...]
    regret: float
    steps: int


def approximations(game: StrategicGame, max_steps: int) -> Iterator[Approximation]:
    """At least one profile, and more for as long as the steps last."""
    if isinstance(game, PayoffTable) and game.players == 2 and game.constant_sum:
        yield _by_linear_programming(game)
        return
    scaled = rescaled(game)
    if isinstance(game, PayoffTable | RoleSymmetricGame):
        yield _best_pure(game, scaled)
    if isinstance(scaled, PayoffTable) and scaled.players == 2:
        yield from _of_bimatrix(scaled, max_steps)
    else:
        yield from _by_logit_paths(deviations_of(scaled), 0, max_steps)


def _of_bimatrix(game: PayoffTable, max_steps: int) -> Iterator[Approximation]:
    """Where no short pivoting path exists, a logit path is usually far shorter than a long one."""
    spent = yield from by_pivoting(game, 0, min(_BRIEF_STEPS * sum(game.shape), max_steps // 4))
    spent = yield from _by_logit_paths(deviations_of(game), spent, max_steps - max_steps // 3)
    yield from by_pivoting(game, spent, max_steps)


def _by_linear_programming(game: PayoffTable) -> Approximation:
    matrix = unit_range(game.payoffs[0])
    answer = minimax(matrix)
    mixtures = (answer.row, answer.row if game.shared else answer.column)
    return Approximation(mixtures, answer.regret(matrix), answer.steps)


def rescaled(game: StrategicGame) -> StrategicGame:
    """The same equilibria. In a table, payoffs less the best response's, from -1 to 0."""
    if not isinstance(game, PayoffTable):
        return game
    losses = np.empty_like(game.payoffs)
    for player, table in enumerate(game.payoffs):
        np.subtract(table, table.max(axis=player, keepdims=True), out=losses[player])
        losses[player] /= -losses[player].min() or 1.0
    return PayoffTable(losses, game.strategies, shared=game.shared)


def step_cost(game: StrategicGame) -> int:
    """About how many numbers a step along a path reads."""
    if isinstance(game, RoleSymmetricGame):
        return game.profile_payoffs.size * len(game.roles)
    return game.payoffs.size if isinstance(game, PayoffTable) else sum(game.shape) ** 2


def pure_equilibria(game: StrategicGame, scaled: StrategicGame) -> Iterator[tuple[Floats, ...]]:
    """Those in which each role plays one strategy, of most welfare first. See `rescaled`."""
    if isinstance(game, PayoffTable | RoleSymmetricGame):
        least, cells, welfare = _least_pure(game, scaled)
        for cell in cells[np.argsort(-welfare, kind="stable")] if least <= AIM else ():
            yield _pure(game, cell)


def _best_pure(game: PayoffTable | RoleSymmetricGame, scaled: StrategicGame) -> Approximation:
    """Of the pure profiles with the least regret, the first with the most welfare."""
    least, cells, welfare = _least_pure(game, scaled)
    cell = cells[np.argmax(welfare >= welfare.max() - game.rounding)]
    return Approximation(_pure(game, cell), least, 0)


def _least_pure(
    game: PayoffTable | RoleSymmetricGame, scaled: StrategicGame
) -> tuple[float, Ints, Floats]:
    """The least regret of a pure profile, the flat indices of those that have it, their welfare."""
    if isinstance(game, RoleSymmetricGame):
        cells = np.indices(game.shape)
        regret, welfare = np.zeros(game.shape), np.zeros(game.shape)
        for role, payoffs in enumerate(game.pure_deviation_payoffs()):
            earned = payoffs[cells[role], *cells]
            regret += game.role_sizes[role] * (payoffs.max(axis=0) - earned)
            welfare += game.role_sizes[role] * earned
        tied = np.flatnonzero(regret <= regret.min() + game.rounding)
        return float(regret.min()) / (game.payoff_range or 1.0), tied, welfare.ravel()[tied]
    assert isinstance(scaled, PayoffTable)
    diagonal = sum(game.shape[0] ** axis for axis in range(game.players))
    stride = diagonal if game.shared else 1  # between the flat indices of the profiles allowed
    totals = scaled.payoffs.reshape(game.players, -1)[:, ::stride].sum(axis=0)
    least = -float(totals.max())
    tied = stride * np.flatnonzero(totals >= -least - 1e-13)
    return least, tied, game.payoffs.reshape(game.players, -1)[:, tied].sum(axis=0)


def _pure(game: StrategicGame, cell: int) -> tuple[Floats, ...]:
    return pure_mixtures(game.shape, tuple(map(int, np.unravel_index(cell, game.shape))))


def by_pivoting(
    game: PayoffTable, spent: int, max_steps: int, onward: bool = False
) -> Generator[Approximation, None, int]:
    """The ends of Lemke-Howson's paths in a `rescaled` game. Returns the steps spent in all."""
    matrices = [1 + game.payoffs[0]] + ([] if game.shared else [1 + game.payoffs[1].T])
    rows, columns = game.shape
    pivots = spent * _PIVOTS_A_STEP
    for weights, taken in lemke_howson(matrices, max_steps * _PIVOTS_A_STEP - pivots, onward):
        pivots += taken
        if weights is not None and weights[:rows].any() and weights[-columns:].any():
            mixtures = normalised(weights[:rows]), normalised(weights[-columns:])
            yield Approximation(mixtures, game.regret(mixtures), pivots // _PIVOTS_A_STEP)
    return pivots // _PIVOTS_A_STEP


def _by_logit_paths(
    game: Deviations, spent: int, max_steps: int
) -> Generator[Approximation, None, int]:
    """Paths from random priors, which do not bifurcate even where payoffs tie.

    Some paths are very long, so each is given up after a number of steps that grows.
    """
    rng = np.random.default_rng(0)
    attempt = 0
    while True:
        path = LogitPath(game, rng.normal(0, min(0.1 + 0.3 * attempt, 1), game.size), 1e-2)
        allowed = min(int((200 + 4 * game.size) * 1.3**attempt), max_steps - spent)
        for each in along(game, path, allowed):
            yield each._replace(steps=spent + each.steps)
        spent += each.steps
        if spent >= max_steps:
            return spent
        attempt += 1


def along(game: Deviations, path: LogitPath, max_steps: int) -> Iterator[Approximation]:
    """What Newton's method makes of a path each time its rationality doubles, and then its end."""
    checkpoint, polishing = 8.0, 0
    for point in path.points(max_steps):
        if point.rationality > checkpoint:
            checkpoint = 2 * point.rationality
            profile, regret, steps = polished(game, point.profile)
            polishing += steps
            yield Approximation(game.mixtures(profile), regret, polishing + path.steps)
    yield Approximation(game.mixtures(point.profile), point.regret, polishing + path.steps)
