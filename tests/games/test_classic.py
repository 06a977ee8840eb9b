import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy

from sparring.core.errors import InputError
from sparring.formats.read import read_game
from sparring.games.builtin.classic import (
    closed_game,
    colonel_blotto,
    kuhn_normal_form,
    long_path,
    random_zero_sum,
)


def regret(table, row, column):
    a, b = table.payoffs
    return (a @ column).max() + (row @ b).max() - row @ (a + b) @ column


def test_the_closed_game_has_the_papers_regrets():
    pure = np.eye(3)
    regrets = [regret(closed_game(), pure[i], pure[j]) for i in (0, 1) for j in (0, 1)]
    assert regrets == [2, 6, 6, 10]
    assert regret(closed_game(), pure[2], pure[2]) == 0


@pytest.mark.parametrize(
    ("weights", "expected", "response"),
    [((1, 0), 0.022, 2), ((0.5, 0.5), 0.1485, 1000), ((0, 1), 0.2, 3)],
)
def test_the_long_path_has_the_papers_regrets_and_responses(weights, expected, response):
    game, mixture = long_path(), np.pad(weights, (0, 998))
    assert regret(game, mixture, mixture) == pytest.approx(expected)
    assert (game.payoffs[0] @ mixture).argmax() + 1 == response


@pytest.mark.parametrize("strategies", [6, 1000])
def test_on_the_long_path_each_strategy_answers_the_one_before(strategies):
    game = long_path(strategies)
    assert game.symmetric
    assert game.payoffs[0].argmax(axis=0).tolist() == [*range(1, strategies), strategies - 1]
    assert game.payoffs[0, -1, -1] == strategies / 10
    assert game.payoffs[0, strategies // 2 - 1, 0] == 0.01


def test_blotto_pays_whoever_takes_more_fields():
    game = colonel_blotto()
    index = game.strategies[0].index
    assert game.shape == (66, 66)
    assert game.payoffs[0, index("4-4-2"), index("3-3-4")] == 1
    assert game.payoffs[0, index("10-0-0"), index("8-1-1")] == -1
    assert game.payoffs[0, index("10-0-0"), index("0-10-0")] == 0


@pytest.mark.parametrize("fields", [3, 4])
def test_blotto_is_the_published_matrix(shared_data, fields):
    published = read_game([shared_data / "populations" / f"10,{fields}-Blotto.pkl"]).game
    assert np.array_equal(colonel_blotto(10, fields).payoffs, published.payoffs)


def test_kuhn_payoffs_are_openspiels():
    game, table = pyspiel.load_game("kuhn_poker"), kuhn_normal_form()
    for cell in np.random.default_rng(0).integers(64, size=(40, 2)):
        played = policy.TabularPolicy(game)
        for state, row in played.state_lookup.items():
            player = (len(state) - 1) % 2
            plan = table.strategies[player][cell[player]].split("-")[int(state[0])]
            puts_in = plan[2] == "c" if state.endswith("b") else plan[1] == "b"
            played.action_probability_array[row] = [not puts_in, puts_in]
        tabular = policy.python_policy_to_pyspiel_policy(played)
        values = pyspiel.expected_returns(game.new_initial_state(), tabular, -1, True)
        assert table.payoffs[:, *cell] == pytest.approx(values)


def test_a_random_game_depends_on_its_seed_alone():
    game = random_zero_sum(20, seed=1)
    assert game.shape == (20, 20)
    assert game.constant_sum
    assert np.array_equal(game.payoffs, random_zero_sum(20, seed=1).payoffs)
    assert not np.array_equal(game.payoffs, random_zero_sum(20, seed=2).payoffs)


@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (long_path, {"strategies": 5}, "from 6 to 10,000"),
        (colonel_blotto, {"coins": 100, "fields": 10}, "fewer coins or fields"),
        (colonel_blotto, {"fields": 1}, "fields is 1"),
        (random_zero_sum, {"strategies": 10**6}, "from 1 to 10,000"),
        (random_zero_sum, {"seed": 0.5}, "seed is 0.5"),
    ],
)
def test_bad_options_are_refused(make, options, message):
    with pytest.raises(InputError, match=message):
        make(**options)
