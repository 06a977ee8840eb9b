import itertools

import numpy as np
import pytest

from sparring.core.table import PayoffTable
from sparring.empirical.surrogate import Surrogate


def surrogate_and_its_table(shape, rng):
    """A random surrogate, and the table that its definition gives, profile by profile."""
    owner = np.repeat(range(len(shape)), shape)
    effects = rng.normal(size=(len(shape), len(owner), len(owner))) * (owner[:, None] < owner)
    effects += effects.swapaxes(1, 2)
    profiles = np.unique(rng.integers(shape, size=(9, len(shape))), axis=0)
    corrections = rng.normal(size=profiles.shape)
    payoffs = np.zeros((len(shape), *shape))
    for profile in np.ndindex(shape):
        for s, t in itertools.combinations(np.cumsum((0, *shape[:-1])) + profile, 2):
            payoffs[:, *profile] += effects[:, s, t]
    for profile, correction in zip(profiles, corrections, strict=True):
        payoffs[:, *profile] += correction
    table = PayoffTable(payoffs)
    return Surrogate(table.strategies, effects, profiles, corrections, corrections), table


@pytest.mark.parametrize("shape", [(3, 2), (2, 1, 4), (2, 3, 2, 3), (2, 2, 3, 1, 2)])
def test_it_answers_as_the_table_that_it_stands_for(shape):
    rng = np.random.default_rng(0)
    game, table = surrogate_and_its_table(shape, rng)
    mixtures, others = ([rng.dirichlet(np.ones(size)) for size in shape] for _ in range(2))
    mixtures[0] = np.eye(shape[0])[0]
    direction = np.concatenate(others) - np.concatenate(mixtures)
    assert game.table().payoffs == pytest.approx(table.payoffs)
    ours, theirs = (np.concatenate(each.deviation_payoffs(mixtures)) for each in (game, table))
    assert ours == pytest.approx(theirs)
    ours, theirs = (each.deviation_jacobian(mixtures) @ direction for each in (game, table))
    assert ours == pytest.approx(theirs)
