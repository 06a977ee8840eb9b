"""Which matches would most reduce the doubt about the ratings."""

import numpy as np

from sparring.core.arrays import Floats
from sparring.ratings.pairs import Pairs, edges_of

_SUGGESTED = 5


def next_matches(pairs: Pairs, covariance: Floats, support: Floats) -> list[tuple[int, int]]:
    """Pairs whose next match takes most off the ratings' variances, given the pairs before it.

    Half of the weight is spread over all entrants, and half goes to those likely to be in the mix.
    """
    size, covariance = len(support), covariance.copy()
    weights = 1 / size + support / support.sum()
    information = np.triu(pairs.fit.noise(edges_of(pairs.fit)), 1) / pairs.dispersion
    chosen, squared = [], (covariance * weights) @ covariance
    for _ in range(min(_SUGGESTED, size * (size - 1) // 2)):
        gains = _of_differences(squared)
        gains *= information / (1 + information * _of_differences(covariance))
        first, second = divmod(int(np.argmax(gains)), size)
        change, own = covariance[first] - covariance[second], information[first, second]
        change *= np.sqrt(own / (1 + own * (change[first] - change[second])))
        pulled = covariance @ (weights * change) - change * (weights @ change**2) / 2
        squared -= np.outer(pulled, change) + np.outer(change, pulled)
        covariance -= np.outer(change, change)
        information[first, second] = 0
        chosen.append((first, second))
    return chosen


def _of_differences(matrix: Floats) -> Floats:
    """The quadratic form at the difference of each two unit vectors."""
    return np.asarray(matrix.diagonal()[:, None] + matrix.diagonal() - 2 * matrix)
