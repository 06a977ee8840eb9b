"""From a rough profile to a nearby equilibrium, by Newton's method on a changing support."""

import numpy as np
from scipy.linalg import lapack

from sparring.core.arrays import Floats
from sparring.solvers.numerical.deviations import Deviations

_MAX_STEPS = 30
_PATIENCE = 4
_EXACT = 1e-13
_EAGERNESS = 2.0  # a strategy leaves the support when this times its loss exceeds its probability


def polished(game: Deviations, profile: Floats) -> tuple[Floats, float, int]:
    """The best profile met, its regret, and the steps taken."""
    best, least, setbacks, steps = profile, np.inf, 0, 0
    while steps < _MAX_STEPS:
        steps += 1
        payoffs, jacobian = game.linearised(profile)
        regret = game.regret(profile, payoffs)
        setbacks += regret > 0.7 * least
        if regret < least:
            best, least = profile, regret
        if least < _EXACT or setbacks >= _PATIENCE:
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
