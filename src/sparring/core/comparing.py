"""Whether a simulator that cannot be replayed still pays what it did."""

from collections.abc import Sequence

import numpy as np

from sparring.core.arrays import Floats, Ints

_FALSE_ALARMS = 1e-5  # under normal noise. Skewed noise raises more


def means_differ(pairs: Sequence[tuple[Floats, Floats]]) -> bool:
    """Whether any payoff's stored and fresh samples differ by more than noise and rounding explain.

    A few samples of a rare prize may all agree. So each pair is granted at least the noise that
    the pairs have on average.
    """
    counts = np.array([[len(samples) for samples in pair] for pair in pairs])
    means = np.array([[samples.mean() for samples in pair] for pair in pairs])
    squares = np.array([[samples.var() for samples in pair] for pair in pairs]) * counts
    return moments_differ(counts, means, squares)


def moments_differ(counts: Ints, means: Floats, squares: Floats) -> bool:
    """The same from each pair's counts, means and summed squared deviations: (pairs, 2) each."""
    from scipy.special import stdtrit

    own = (squares / np.maximum(counts - 1, 1)).max(axis=1)
    errors = np.sqrt(np.maximum(own, own.mean()) * (1 / counts).sum(axis=1))
    freedom = max(int((counts.min(axis=1) - 1).sum()), int(counts[:, 1].sum()) // 2, 1)
    allowed = -stdtrit(freedom, _FALSE_ALARMS / (2 * len(counts))) * errors
    return bool((np.ptp(means, axis=1) > allowed + 1e-9 * np.abs(means).max()).any())
