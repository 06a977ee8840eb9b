"""Generated games, and regret by its definition, sharing no code with the product."""

import itertools
import math

import numpy as np
from hypothesis import strategies as st

from sparring.core.table import PayoffTable

TWO_TO_FOUR = st.integers(2, 4)


@st.composite
def games(draw, players=TWO_TO_FOUR, zero_sum=False, most_strategies=None):
    """Games with ties, copies, one-strategy players, constant payoffs and extreme scales."""
    count = players if isinstance(players, int) else draw(players)
    most = most_strategies or {2: 7, 3: 4}.get(count, 3)
    shape = tuple(draw(st.integers(1, most)) for _ in range(count))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    kind = draw(st.sampled_from(["real", "real", "ties", "ties", "copies", "constant"]))
    payoffs = rng.normal(size=(count, *shape))
    if kind == "ties":
        payoffs = payoffs.round()
    elif kind == "constant":
        payoffs[:] = 3.0
    elif kind == "copies":
        for axis, size in enumerate(shape, start=1):
            payoffs = payoffs.take(rng.integers(size, size=size), axis=axis)
    if zero_sum:
        payoffs[-1] = -payoffs[:-1].sum(axis=0)
    return PayoffTable(payoffs * draw(st.sampled_from([1.0, 1.0, 1e-9, 1e-3, 1e4, 1e9])))


def product_of(mixtures):
    return math.prod(np.ix_(*[np.asarray(mixture) for mixture in mixtures]))


def gap_by_enumeration(payoffs, joint):
    """The sum over players of the best gain from ignoring `joint` and playing one strategy."""
    total = 0.0
    for player, table in enumerate(np.asarray(payoffs)):
        gains = np.zeros(table.shape[player])
        for profile in itertools.product(*map(range, table.shape)):
            if joint[profile]:
                line = (*profile[:player], slice(None), *profile[player + 1 :])
                gains += joint[profile] * (table[line] - table[profile])
        total += max(gains.max(), 0.0)
    return total


def regret_by_enumeration(payoffs, mixtures):
    for mixture in mixtures:
        assert min(mixture) >= 0
        assert abs(sum(mixture) - 1) < 1e-9
    return gap_by_enumeration(payoffs, product_of(mixtures))
