"""Approximations to a Nash equilibrium, from the cheapest method to the most general."""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from sparring.core.arrays import Floats
from sparring.core.roles import RoleSymmetricGame
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.core.target import normalised, pure_mixtures
from sparring.solvers.numerical.accuracy import unit_range
from sparring.solvers.numerical.deviations import Deviations, deviations_of
from sparring.solvers.numerical.logit_path import LogitPath
from sparring.solvers.numerical.minimax import minimax
from sparring.solvers.numerical.pivoting import lemke_howson

_PIVOTS_A_STEP = 25  # about what a step along a path costs
_BRIEF_STEPS = 2  # a strategy: enough for Lemke-Howson unless the players' interests are opposed
_NEWTON_STEPS = 30
_NEWTON_PATIENCE = 4
_EXACT = 1e-13
_EAGERNESS = 2.0  # a strategy leaves the support when this times its loss exceeds its probability


class Approximation(NamedTuple):
    """A profile, its regret as a share of the payoff range, and the steps taken until then."""

    mixtures: tuple[Floats, ...]
    regret: float
    steps: int


def approximations(game: StrategicGame, max_steps: int) -> Iterator[Approximation]:
    """At least one profile, and more for as long as the steps last."""
    if isinstance(game, PayoffTable):
        if game.players == 2 and game.constant_sum:
            yield _by_linear_programming(game)
            return
        losses = _losses(game)
        yield _best_pure(game, losses)
        game = PayoffTable(losses, game.strategies, shared=game.shared)
        if game.players == 2:
            yield from _of_bimatrix(game, max_steps)
            return
    elif isinstance(game, RoleSymmetricGame):
        yield _best_pure_by_roles(game)
    yield from _by_logit_paths(deviations_of(game), 0, max_steps)


def _of_bimatrix(game: PayoffTable, max_steps: int) -> Iterator[Approximation]:
    """Where no short pivoting path exists, a logit path is usually far shorter than a long one."""
    spent = yield from _by_pivoting(game, 0, min(_BRIEF_STEPS * sum(game.shape), max_steps // 4))
    spent = yield from _by_logit_paths(deviations_of(game), spent, max_steps - max_steps // 3)
    yield from _by_pivoting(game, spent, max_steps)


def _by_linear_programming(game: PayoffTable) -> Approximation:
    matrix = unit_range(game.payoffs[0])
    answer = minimax(matrix)
    mixtures = (answer.row, answer.row if game.shared else answer.column)
    return Approximation(mixtures, answer.regret(matrix), answer.steps)


def _losses(game: PayoffTable) -> Floats:
    """Payoffs less the best response's, from -1 to 0 for each player: the same equilibria."""
    losses = np.empty_like(game.payoffs)
    for player, table in enumerate(game.payoffs):
        np.subtract(table, table.max(axis=player, keepdims=True), out=losses[player])
        losses[player] /= -losses[player].min() or 1.0
    return losses


def _best_pure(game: PayoffTable, losses: Floats) -> Approximation:
    """Of the pure profiles with the least regret, the first with the most welfare."""
    diagonal = sum(game.shape[0] ** axis for axis in range(game.players))
    stride = diagonal if game.shared else 1  # between the flat indices of the profiles allowed
    totals = losses.reshape(game.players, -1)[:, ::stride].sum(axis=0)
    least = -float(totals.max())
    tied = stride * np.flatnonzero(totals >= -least - 1e-13)
    cell = tied[0]
    if len(tied) > 1:
        welfare = game.payoffs.reshape(game.players, -1)[:, tied].sum(axis=0)
        cell = tied[np.argmax(welfare >= welfare.max() - game.rounding)]
    profile = tuple(map(int, np.unravel_index(cell, game.shape)))
    return Approximation(pure_mixtures(game.shape, profile), least, 0)


def _best_pure_by_roles(game: RoleSymmetricGame) -> Approximation:
    """As `_best_pure`, among the profiles in which each role plays one strategy."""
    cells = np.indices(game.shape)
    regret, welfare = np.zeros(game.shape), np.zeros(game.shape)
    for role, payoffs in enumerate(game.pure_deviation_payoffs()):
        earned = payoffs[cells[role], *cells]
        regret += game.role_sizes[role] * (payoffs.max(axis=0) - earned)
        welfare += game.role_sizes[role] * earned
    welfare[regret > regret.min() + game.rounding] = -np.inf
    cell = np.unravel_index(np.argmax(welfare >= welfare.max() - game.rounding), game.shape)
    share = float(regret[cell]) / (game.payoff_range or 1.0)
    return Approximation(pure_mixtures(game.shape, tuple(map(int, cell))), share, 0)


def _by_pivoting(
    game: PayoffTable, spent: int, max_steps: int
) -> Generator[Approximation, None, int]:
    matrices = [1 + game.payoffs[0]] + ([] if game.shared else [1 + game.payoffs[1].T])
    rows, columns = game.shape
    pivots = spent * _PIVOTS_A_STEP
    for weights, taken in lemke_howson(matrices, max_steps * _PIVOTS_A_STEP - pivots):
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
        checkpoint = 8.0
        for point in path.points(allowed):
            if point.rationality > checkpoint:
                checkpoint = 2 * point.rationality
                profile, regret, steps = _polished(game, point.profile)
                spent += steps
                yield Approximation(game.mixtures(profile), regret, spent + path.steps)
        spent += path.steps
        yield Approximation(game.mixtures(point.profile), point.regret, spent)
        if spent >= max_steps:
            return spent
        attempt += 1


def _polished(game: Deviations, profile: Floats) -> tuple[Floats, float, int]:
    """Newton's method on a changing support: the best profile met, its regret, and the steps."""
    best, least, setbacks, steps = profile, np.inf, 0, 0
    while steps < _NEWTON_STEPS:
        steps += 1
        payoffs, jacobian = game.linearised(profile)
        regret = game.regret(profile, payoffs)
        setbacks += regret > 0.7 * least
        if regret < least:
            best, least = profile, regret
        if least < _EXACT or setbacks >= _NEWTON_PATIENCE:
            break
        advantages = payoffs - game.role_sum(profile * payoffs)
        weights = _equalised(game, profile, advantages, jacobian)
        if not game.role_sum(weights).min() > 0:
            break
        profile = game.normalised(weights)
    return best, least, steps


def _equalised(game: Deviations, profile: Floats, advantages: Floats, jacobian: Floats) -> Floats:
    """The nearest weights at which, to first order, each role's support earns one payoff."""
    support = np.flatnonzero(profile + _EAGERNESS * advantages > 0)
    size, roles = len(support), len(game.spans)
    weights = np.zeros(game.size)
    weights[support] = profile[support]
    system = np.zeros((size + roles, size + roles))
    rows = jacobian[support]
    system[:size, :size] = rows[:, support]
    system[np.arange(size), size + game.role[support]] = -1.0
    system[size + game.role[support], np.arange(size)] = 1.0
    errors = advantages[support] + rows @ (weights - profile)
    residual = np.concatenate([errors, np.add.reduceat(weights, game.starts) - 1])
    # Least squares, because ties and copies make the system singular.
    order = np.zeros(size + roles, dtype=np.int32)
    move = lapack.dgelsy(system, residual, order, 1e-11, 40 * (size + roles + 1))[1]
    weights[support] -= move[:size]
    return np.where(weights > 1e-14, weights, 0.0)
