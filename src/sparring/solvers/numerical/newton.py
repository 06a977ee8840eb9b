"""Newton's method for a profile at which each role's played strategies earn the same."""

import numpy as np
from scipy.linalg import lapack

from sparring.core.arrays import Floats, Ints
from sparring.solvers.numerical.deviations import Deviations

_STEPS = 30
_PATIENCE = 4
_EXACT = 1e-13
_EAGERNESS = 2.0  # a strategy leaves the support when this times its loss exceeds its probability
_SINGULAR = 1e-11  # the reciprocal of a condition number
_LARGE = 500
_EDGE = 1e-5  # a probability that shows a strategy to be leaving the support


def polished(game: Deviations, profile: Floats) -> tuple[Floats, float, int]:
    """On a changing support: the best profile met, its regret, and the steps."""
    best, least, setbacks, steps = profile, np.inf, 0, 0
    while steps < _STEPS:
        steps += 1
        payoffs, jacobian = game.linearised(profile)
        regret = game.regret(profile, payoffs)
        setbacks += regret > 0.7 * least
        if regret < least:
            best, least = profile, regret
        if least < _EXACT or setbacks >= _PATIENCE:
            break
        advantages = payoffs - game.role_sum(profile * payoffs)
        support = np.flatnonzero(profile + _EAGERNESS * advantages > 0)
        weights = _stepped(game, profile, support, advantages, jacobian)
        weights = np.where(weights > 1e-14, weights, 0.0)
        if not game.role_sum(weights).min() > 0:
            break
        profile = game.normalised(weights)
    return best, least, steps


def equalised(game: Deviations, profile: Floats) -> Floats:
    """On the profile's own support, by steps that stay inside it and are halved if they fail.

    It ends where the support earns the same, whatever the other strategies earn, or at its edge.
    """
    support, best, least, setbacks = np.flatnonzero(profile), profile, np.inf, 0
    for _ in range(_STEPS):
        payoffs, jacobian = game.linearised(profile)
        advantages = payoffs - game.role_sum(profile * payoffs)
        if (spread := np.ptp(advantages[support])) >= least:
            profile, setbacks = (profile + best) / 2, setbacks + 1
            if setbacks > _PATIENCE:
                break
            continue
        best, least = profile, spread
        if least < _EXACT or profile[support].min() < _EDGE:
            break
        move = _stepped(game, profile, support, advantages, jacobian) - profile
        steepest_fall = np.max(-move[support] / profile[support])
        profile = game.normalised(profile + move / max(steepest_fall / 0.95, 1.0))
    return best


def is_isolated(game: Deviations, profile: Floats) -> bool:
    """Whether, to first order, no other equilibrium with the same support lies beside this one."""
    system = _system(game, np.flatnonzero(profile), game.linearised(profile)[1])
    return bool(np.linalg.matrix_rank(system, tol=1e-7) == len(system))


def _stepped(
    game: Deviations, profile: Floats, support: Ints, advantages: Floats, jacobian: Floats
) -> Floats:
    """The nearest weights at which, to first order, each role's support earns one payoff."""
    weights = np.zeros(game.size)
    weights[support] = profile[support]
    system = _system(game, support, jacobian)
    errors = advantages[support] + jacobian[support] @ (weights - profile)
    residual = np.concatenate([errors, np.add.reduceat(weights, game.starts) - 1])
    weights[support] -= _least_squares(system, residual)[: len(support)]
    return weights


def _least_squares(system: Floats, residual: Floats) -> Floats:
    """Ties and copies make a system singular. Where a large one is not, elimination is quicker."""
    if len(system) > _LARGE:
        factors, _, move, _ = lapack.dgesv(system, residual)
        if lapack.dgecon(factors, np.linalg.norm(system, 1))[0] > _SINGULAR:
            return np.asarray(move)
    order = np.zeros(len(system), dtype=np.int32)
    return np.asarray(lapack.dgelsy(system, residual, order, _SINGULAR, 40 * (len(system) + 1))[1])


def _system(game: Deviations, support: Ints, jacobian: Floats) -> Floats:
    """The unknowns are the support's weights, and then each role's payoff."""
    size, roles = len(support), len(game.spans)
    system = np.zeros((size + roles, size + roles))
    system[:size, :size] = jacobian[support[:, None], support]
    system[np.arange(size), size + game.role[support]] = -1.0
    system[size + game.role[support], np.arange(size)] = 1.0
    return system
