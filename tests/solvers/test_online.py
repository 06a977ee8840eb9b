import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax
from support.solving import ZERO_SUM, in_range_units, random_game, shared_games
from support.tables import regret_by_enumeration

import sparring
from sparring.core.errors import InputError
from sparring.solvers.online import Online


@given(ZERO_SUM | shared_games(2, zero_sum=True), st.sampled_from([1, 100, 10_000]))
def test_the_regret_is_within_the_no_regret_bound(game, steps):
    mixtures = Online(steps)(game).mixtures
    bound = np.sqrt(np.log(game.shape) / (2 * steps)).sum()
    assert regret_by_enumeration(in_range_units(game), mixtures) <= bound + 1e-9
    assert not game.shared or np.array_equal(*mixtures)


def test_it_is_the_average_of_multiplicative_weights():
    game, rounds = random_game(5, 3, zero_sum=True), 40
    matrix, rates = in_range_units(game)[0], np.sqrt(8 * np.log(game.shape) / rounds)
    rows, columns = np.zeros(5), np.zeros(3)
    for _ in range(rounds):
        row, column = softmax(rates[0] * matrix @ columns), softmax(-rates[1] * rows @ matrix)
        rows, columns = rows + row, columns + column
    expected = np.concatenate([rows, columns]) / rounds
    assert np.concatenate(Online(rounds)(game).mixtures) == pytest.approx(expected)


def test_the_window_lengthens_until_the_population_grows():
    history = sparring.run(
        random_game(8, 8, zero_sum=True), "online(steps=500)", iterations=25
    ).history
    for before, line in itertools.pairwise(history):
        grew = line.population_sizes != before.population_sizes
        assert line.solver_steps == 500 + (0 if grew else before.solver_steps)
    assert history[-1].solver_steps > 500
    assert history[-1].target_regret < 0.05 * history[0].target_regret


def test_a_general_sum_game_is_refused_by_name():
    with pytest.raises(InputError, match="online"):
        sparring.solve(random_game(3, 3), "online")
