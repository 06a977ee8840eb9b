import numpy as np
import pytest
from hypothesis import example, given
from support.solving import (
    ROCK_PAPER_SCISSORS,
    ZERO_SUM,
    guarantee,
    in_range_units,
    lowest,
    random_game,
    shared_games,
)
from support.tables import regret_by_enumeration

from sparring.core.errors import InputError
from sparring.core.table import PayoffTable
from sparring.games.builtin.classic import colonel_blotto, kuhn_normal_form
from sparring.solvers.maxent import MaxEnt


@given(ZERO_SUM | shared_games(2, zero_sum=True))
@example(colonel_blotto(10, 3))
@example(kuhn_normal_form())
@example(random_game(5, 400, zero_sum=True))
def test_no_other_equilibrium_has_more_entropy(game):
    solution, payoffs = MaxEnt()(game), in_range_units(game)
    assert solution.converged
    assert regret_by_enumeration(payoffs, solution.mixtures) < 1e-6
    for mixture, matrix in zip(solution.mixtures, (payoffs[0], payoffs[1].T), strict=True):
        # Entropy is concave, so it is enough that no optimal mixture lies uphill.
        logs = np.log(np.maximum(mixture, 1e-30))
        assert lowest(logs, -matrix.T, -guarantee(matrix)) > logs @ mixture - 1e-4


def test_copies_share_their_weight_equally():
    copied = [0, 0, 0, 1, 2]
    row, column = MaxEnt()(PayoffTable(ROCK_PAPER_SCISSORS[copied])).mixtures
    assert row == pytest.approx([1 / 9, 1 / 9, 1 / 9, 1 / 3, 1 / 3])
    assert column == pytest.approx([1 / 3] * 3)


def test_a_strategy_that_the_opponent_never_plays_can_still_bind():
    row, column = MaxEnt()(PayoffTable([[0, 1], [0, -3]])).mixtures
    assert row == pytest.approx([0.75, 0.25], abs=1e-6)
    assert column == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize("game", [random_game(3, 3), random_game(2, 2, 2, zero_sum=True)])
def test_other_games_are_refused_by_name(game):
    with pytest.raises(InputError, match="maxent needs a two-player zero-sum game"):
        MaxEnt()(game)
