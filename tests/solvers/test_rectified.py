import numpy as np
import pytest
from hypothesis import given
from support.solving import ROCK_PAPER_SCISSORS, ZERO_SUM, in_range_units, random_game, shared_games
from support.tables import regret_by_enumeration

import sparring
from sparring.core.errors import InputError
from sparring.core.table import PayoffTable
from sparring.solvers.rectified import Rectified


@given(ZERO_SUM | shared_games(2, zero_sum=True))
def test_each_equilibrium_strategy_faces_those_it_beats_or_ties(game):
    solution, payoffs = Rectified()(game), in_range_units(game)
    assert regret_by_enumeration(payoffs, solution.mixtures) < 1e-6
    for player in range(1 if game.shared else 2):
        own, other = solution.mixtures[player], solution.mixtures[1 - player]
        matrix = payoffs[1].T if player else payoffs[0]
        faced = other * (matrix[own > 0] > own @ matrix @ other - 1e-8)
        expected = np.unique(faced / faced.sum(axis=1, keepdims=True), axis=0)
        assigned = [
            a.target.mixtures[1 - player] for a in solution.assignments if a.player == player
        ]
        assert np.array(sorted(map(tuple, assigned))) == pytest.approx(expected)


def test_rock_trains_against_rock_and_scissors():
    assignments = Rectified()(PayoffTable(ROCK_PAPER_SCISSORS + 7, shared=True)).assignments
    faced = {int(a.target.mixtures[0].argmax()): a.target.mixtures[1] for a in assignments}
    assert len(assignments) == 3
    assert faced[0] == pytest.approx([0.5, 0, 0.5])


def test_max_responses_keeps_the_likeliest_strategies():
    solution = Rectified(max_responses=1)(random_game(9, 9, zero_sum=True))
    trained = [a.target.mixtures[a.player].argmax() for a in solution.assignments]
    assert trained == [mixture.argmax() for mixture in solution.mixtures]


def test_a_run_can_add_several_strategies_a_player_at_once():
    result = sparring.run("colonel_blotto", solver="rectified", start="random(12)", iterations=3)
    assert np.diff([line.population_sizes[0] for line in result.history]).max() > 1


def test_a_general_sum_game_is_refused_by_name():
    with pytest.raises(InputError, match="rectified"):
        sparring.run(random_game(3, 3), solver="rectified")
