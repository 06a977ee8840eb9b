import numpy as np
import pytest
from support.arenas import Fixed, Pennies

from sparring.core.errors import RunError
from sparring.core.protocols import UNIFORM, Game


def test_each_episode_is_played_by_the_strategies_of_its_own_profile():
    game = Pennies(rounds=3)
    game.batch = 7
    profiles = np.random.default_rng(0).integers(2, size=(50, 2))
    payoffs = game.simulate([[Fixed(0), Fixed(1)]] * 2, profiles, seed=0)
    assert isinstance(game, Game)
    assert np.array_equal(payoffs[:, 0], np.where(profiles[:, 0] == profiles[:, 1], 3, -3))
    assert np.array_equal(payoffs[:, 1], -payoffs[:, 0])


def test_probabilities_are_drawn_from_by_the_seed():
    game, population = Pennies(rounds=1), [[Fixed(0)], [Fixed([0.8, 0.2]), UNIFORM]]
    profiles = np.repeat([[0, 0], [0, 1]], 5000, axis=0)
    payoffs = game.simulate(population, profiles, seed=1)
    assert payoffs[:, 0].reshape(2, -1).mean(axis=1) == pytest.approx([0.6, 0.0], abs=0.045)
    assert np.array_equal(payoffs, game.simulate(population, profiles, seed=1))
    assert not np.array_equal(payoffs, game.simulate(population, profiles, seed=2))


def test_a_guest_is_asked_only_for_its_own_decisions():
    episodes = Pennies(rounds=2).against(1, [[Fixed(0), Fixed(1)], []], np.eye(2, dtype=int), 0)
    while turns := episodes.turns():
        assert [turn.player for turn in turns] == [1]
        episodes.step([np.zeros(2, int)])
    assert episodes.returns[:, 1].tolist() == [2, -2]


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (object(), "not a policy"),
        (Fixed(2), "illegal action"),
        (Fixed(-1), "illegal action"),
        (Fixed(0.5), "whole numbers"),
        (Fixed([np.nan, 1]), "NaN"),
        (Fixed([0, 0]), "none to any legal action"),
        (Fixed([-1, 2]), "negative probability"),
    ],
)
def test_a_faulty_policy_is_named(strategy, message):
    with pytest.raises(RunError, match=message):
        Pennies().simulate([[strategy], [UNIFORM]], np.zeros((3, 2), int), seed=0)


def test_nan_rewards_and_endless_episodes_stop_the_work():
    population, profiles = [[UNIFORM]] * 2, np.zeros((3, 2), int)
    with pytest.raises(RunError, match="player 1 a reward that is NaN"):
        Pennies(stake=np.nan).simulate(population, profiles, seed=0)
    game = Pennies(rounds=6)
    game.step_limit = 5
    with pytest.raises(RunError, match="not ended after 5 steps"):
        game.simulate(population, profiles, seed=0)
