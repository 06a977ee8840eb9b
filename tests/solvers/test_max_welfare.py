import numpy as np
import pytest
from hypothesis import given
from support.solving import in_range_units, shared_games
from support.tables import games

from sparring.core.table import PayoffTable
from sparring.solvers.max_welfare import MaxWelfare


@given(games() | games(zero_sum=True) | shared_games())
def test_no_profile_has_more_welfare(game):
    profile = tuple(mixture.tolist().index(1.0) for mixture in MaxWelfare()(game).mixtures)
    rivals = [cell for cell in np.ndindex(game.shape) if len(set(cell)) == 1 or not game.shared]
    welfare = in_range_units(game).sum(axis=0)
    assert profile in rivals
    assert welfare[profile] == pytest.approx(max(welfare[cell] for cell in rivals), abs=1e-9)


def test_ties_go_to_the_profile_of_least_regret():
    row, column = MaxWelfare()(PayoffTable([[5, -3], [2, 1]])).mixtures
    assert row.tolist() == column.tolist() == [0, 1]
