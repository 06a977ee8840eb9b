"""Which matches would most reduce the doubt about the ratings."""

import numpy as np

from sparring.core.arrays import Floats
from sparring.ratings.bradley_terry import Fit
from sparring.ratings.pairs import edges_of

_SUGGESTED = 5


def next_matches(fit: Fit, support: Floats) -> list[tuple[int, int]]:
    """Pairs whose next match takes most off the ratings' variances, given the pairs before it.

    Half of the weight is spread over all entrants, and half goes to those likely to be in the mix.
    """
    size, covariance = len(support), fit.covariance.copy()
    weights = 1 / size + support / support.sum()
    information = np.triu(0.25 - edges_of(fit.ratings) ** 2, 1) / fit.dispersion
    chosen = []
    for _ in range(min(_SUGGESTED, size * (size - 1) // 2)):
        gains = _of_differences((covariance * weights) @ covariance)
        gains *= information / (1 + information * _of_differences(covariance))
        first, second = divmod(int(np.argmax(gains)), size)
        change, own = covariance[first] - covariance[second], information[first, second]
        covariance -= np.outer(change, change) * own / (1 + own * (change[first] - change[second]))
        information[first, second] = 0
        chosen.append((first, second))
    return chosen


def _of_differences(matrix: Floats) -> Floats:
    """The quadratic form at the difference of each two unit vectors."""
    return np.asarray(matrix.diagonal()[:, None] + matrix.diagonal() - 2 * matrix)
