"""Approximations to a Nash equilibrium, from the cheapest method to the most general."""

import math
from collections.abc import Generator, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.roles import RoleSymmetricGame
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable, expectation
from sparring.core.target import normalised, pure_mixtures
from sparring.solvers.numerical.accuracy import AIM, unit_range
from sparring.solvers.numerical.deviations import Deviations, deviations_of
from sparring.solvers.numerical.logit_path import LogitPath, PathPoint
from sparring.solvers.numerical.minimax import minimax
from sparring.solvers.numerical.newton import polished
from sparring.solvers.numerical.pivoting import lemke_howson

_PIVOTS_A_STEP = 25  # about what a step along a path costs
_BRIEF_STEPS = 2  # a strategy: enough for Lemke-Howson unless the players' interests are opposed
_MANY_STRATEGIES = 500  # of all roles together
_MANY_PROFILES = 500_000
_PIVOTS_A_SLICE = 10  # a strategy of its two players


class Approximation(NamedTuple):
    """A profile, its regret as a share of the payoff range, and the steps taken until then.

    Where a path has led nowhere, there are no mixtures and the regret is infinite.
    """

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
        spent = 0
        if isinstance(scaled, PayoffTable) and not scaled.shared:
            spent = yield from _by_slices(scaled, max_steps // 3)
        yield from _by_logit_paths(deviations_of(scaled), spent, max_steps)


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
    jacobian = sum(game.shape) ** 2
    if isinstance(game, RoleSymmetricGame):
        return jacobian + game.profile_payoffs.size * len(game.roles)
    return jacobian + game.payoffs.size if isinstance(game, PayoffTable) else jacobian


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
        elif pivots % 1000 < taken:  # now and then, for the sake of progress
            yield Approximation((), np.inf, pivots // _PIVOTS_A_STEP)
    return pivots // _PIVOTS_A_STEP


def _by_slices(game: PayoffTable, max_steps: int) -> Generator[Approximation, None, int]:
    """Equilibria of the game between two players, while each of the others plays one strategy.

    Often enough the others are content too, and in a large table that is far quicker than a path.
    """
    rng, spent = np.random.default_rng(0), 0
    if math.prod(game.shape) < _MANY_PROFILES or game.players < 3:
        return spent
    pairs = list(combinations(range(game.players), 2))
    while spent < max_steps:
        pair, profile = pairs[rng.integers(len(pairs))], tuple(rng.integers(game.shape))
        cells = tuple(slice(None) if i in pair else own for i, own in enumerate(profile))
        duel = PayoffTable([game.payoffs[player][cells] for player in pair])
        allowed = _PIVOTS_A_SLICE * sum(duel.shape) // _PIVOTS_A_STEP + 1
        for end in by_pivoting(duel, 0, allowed, onward=True):
            if end.regret <= AIM:
                mixtures = list(pure_mixtures(game.shape, profile))
                mixtures[pair[0]], mixtures[pair[1]] = end.mixtures
                regret = _sparse_regret(game, mixtures)
                yield Approximation(tuple(mixtures), regret, spent + end.steps)
        spent += allowed
    return spent


def _sparse_regret(game: PayoffTable, mixtures: list[Floats]) -> float:
    """The regret, from the few payoffs that bear on it."""
    supports, total = [np.flatnonzero(mixture) for mixture in mixtures], 0.0
    weights = [mixture[support] for mixture, support in zip(mixtures, supports, strict=True)]
    for player, mixture in enumerate(mixtures):
        cells = np.ix_(*supports[:player], np.arange(len(mixture)), *supports[player + 1 :])
        earned = expectation(game.payoffs[player][cells], weights, (player,))
        total += earned.max() - mixture @ earned
    return total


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
        for each in along(game, path, int((200 + 4 * game.size) * 1.3**attempt)):
            yield each._replace(steps=spent + each.steps)
            if spent + each.steps >= max_steps:
                break
        spent += each.steps
        if spent >= max_steps:
            return spent
        attempt += 1


def along(game: Deviations, path: LogitPath, max_steps: int) -> Iterator[Approximation]:
    """A path's points, and what Newton's method makes of one each time the rationality doubles."""
    # Early on, nearly every strategy is in play, and in a large game Newton's steps are then dear.
    checkpoint = 8.0 if game.size <= _MANY_STRATEGIES else 10.0 * game.size
    polishing = surcharge = counted = 0
    for point in path.points(max_steps):
        profile, regret = point.profile, point.regret
        if is_due := point.rationality > checkpoint:
            checkpoint = 2 * point.rationality
            profile, regret, steps = polished(game, profile)
            polishing += steps
        surcharge += (path.steps + polishing - counted) * _surcharge(game, point)
        counted = path.steps + polishing
        if is_due or regret > AIM:  # Newton's answer is worth waiting for: it has exact zeros
            yield Approximation(game.mixtures(profile), regret, counted + surcharge)
    spent = path.steps + polishing + surcharge
    yield Approximation(game.mixtures(point.profile), point.regret, spent)


def _surcharge(game: Deviations, point: PathPoint) -> int:
    """The further steps that one counts as in a large two-player game: about its milliseconds.

    Paths there may be longer than anyone would wait.
    """
    if game.game.players > 2 or game.size <= _MANY_STRATEGIES // 2:
        return 0
    likely = np.count_nonzero(point.rationality * point.profile > 1e-4)
    return int(game.size**2 / 40_000 + likely**3 / 25e6)
