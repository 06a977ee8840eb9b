"""What each strategy gains against role-symmetric mixtures, estimated from samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.empirical.subgames.opponents import Opponents
from sparring.empirical.subgames.samples import RoleSamples

_FEWEST_OPPONENTS = 4  # different ones, in effect, for their spread to mean anything


class Gain(NamedTuple):
    """A strategy's gain over its role's mixture, its standard error, and the effective samples."""

    mean: float
    error: float
    samples: float

    def bound(self, errors: float) -> float:
        """The mean, moved by a number of standard errors."""
        return self.mean + errors * self.error


def measured_gains(
    samples: RoleSamples, opponents: Opponents, columns: Sequence[int]
) -> dict[int, Gain]:
    """From every profile that a deviation can meet. `columns` must include the support."""
    moments = [samples.moments(opponents.profiles(column), column) for column in columns]
    counts, means, squares = np.moveaxis(np.array(moments), 1, 0)
    weights = _weights(opponents, columns)
    payoffs = (means - weights @ means) @ opponents.probabilities
    # Most profiles have too few samples to tell their own noise, so a strategy's are pooled.
    noise = squares.sum(axis=1) / np.maximum((counts - 1).sum(axis=1), 1)
    effective = 1 / (opponents.probabilities**2 / counts).sum(axis=1)
    errors = np.sqrt((np.eye(len(columns)) - weights) ** 2 @ (noise / effective))
    gains = map(Gain, payoffs.tolist(), errors.tolist(), effective.tolist())
    return dict(zip(columns, gains, strict=True))


def scouted_gains(
    samples: RoleSamples, opponents: Opponents, columns: Sequence[int], drawn: Ints
) -> dict[int, Gain]:
    """From opponents drawn at random, the same for every strategy; nothing if they are too few."""
    rows, repeats = np.unique(drawn, return_counts=True)
    shares = repeats / len(drawn)
    if shares @ shares > 1 / _FEWEST_OPPONENTS:
        return {}
    means = np.array([samples.moments(opponents.profiles(c, rows), c).means for c in columns])
    differences = means - _weights(opponents, columns) @ means
    payoffs = differences @ shares
    variances = (differences - payoffs[:, None]) ** 2 @ shares**2 / (1 - shares @ shares)
    return {
        column: Gain(payoff, variance**0.5, len(rows))
        for column, payoff, variance in zip(columns, payoffs, variances, strict=True)
    }


def _weights(opponents: Opponents, columns: Sequence[int]) -> Floats:
    return opponents.mixture[[column - opponents.columns.start for column in columns]]
