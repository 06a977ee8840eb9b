"""How small a regret must be, as a share of the payoff range."""

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.errors import InputError
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.core.target import Target

AIM = 1e-9
"""A search goes on until it gets here, or runs out of methods."""

TOLERANCE = 1e-7
"""An answer worse than this has not converged."""


def is_equilibrium(game: StrategicGame, target: Target, threshold: float = 0.0) -> bool:
    """Whether the regret is at most `threshold`, up to the tolerance and to rounding."""
    excess = game.regret(target) - threshold - TOLERANCE * game.payoff_range
    if excess <= 0:
        return True
    # Payoffs far from zero have few digits left for their differences.
    return bool(excess <= 16 * np.finfo(float).eps * np.abs(game.values(target)).sum())


def unit_range(payoffs: Floats) -> Floats:
    """Payoffs shifted and scaled to run from 0 to 1, or all 0 if they are equal."""
    shifted: Floats = np.subtract(payoffs, payoffs.min(), order="C")
    shifted /= shifted.max() or 1.0
    return shifted


def zero_sum_matrix(solver: str, game: PayoffTable) -> Floats:
    """The row player's payoffs from 0 to 1, or a refusal in the solver's name."""
    if game.players != 2 or not game.constant_sum:
        raise InputError(
            f"{solver} needs a two-player zero-sum game, and this is not one. Use nash."
        )
    return unit_range(game.payoffs[0])
