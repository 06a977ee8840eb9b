"""Policies on compiled trees, against OpenSpiel's own evaluation and against play in OpenSpiel."""

import pickle

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.expected_game_score import policy_value
from open_spiel.python.policy import tabular_policy_from_callable
from support.learning import random_network

from sparring.core.policy import choose
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.tree.game import TreeGame

ONE = np.zeros((1, 2), int)


def with_networks(name):
    game = TreeGame(pyspiel.load_game(name))
    return game, [[random_network(spaces, seed)] for seed, spaces in enumerate(game.spaces)]


@pytest.mark.parametrize("name", ["kuhn_poker", "leduc_poker", "goofspiel(num_cards=3)"])
def test_the_payoffs_of_networks_are_openspiels(name):
    game, population = with_networks(name)

    def chances(state):
        seen, legal = np.float32([state.information_state_tensor()]), state.legal_actions_mask()
        row = population[state.current_player()][0].act(seen, np.array([legal], bool))[0]
        return {action: row[action] for action in state.legal_actions()}

    policy = tabular_policy_from_callable(game.spiel, chances)
    expected = policy_value(game.spiel.new_initial_state(), [policy] * 2)
    assert game.payoffs(population, ONE)[0] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["leduc_poker", "kuhn_poker(players=3)"])
def test_sampled_payoffs_agree_with_exact_ones_within_their_errors(name):
    game, population = with_networks(name)
    exact = game.payoffs(population, np.zeros((1, game.players), int))[0]
    for sampler, count in ((game, 200_000), (OpenSpielGame(game.original), 5000)):
        payoffs = sampler.simulate(population, np.zeros((count, game.players), int), seed=0)
        assert (abs(payoffs.mean(axis=0) - exact) < 3.5 * payoffs.std(axis=0) / count**0.5).all()


@pytest.mark.parametrize("learner", [0, 1])
def test_a_guest_earns_what_its_policy_would(learner):
    game, population = with_networks("leduc_poker")
    episodes = game.against(learner, population, ONE.repeat(50_000, axis=0), seed=0)
    policy, rng = population[learner][0], np.random.default_rng(0)
    while turns := episodes.turns():
        (turn,) = turns
        episodes.step([choose(policy, game.spaces[learner], turn.observations, turn.legal, rng)])
    error = episodes.returns[:, 0].std() / 50_000**0.5
    exact = game.payoffs(population, ONE)[0]
    assert episodes.returns.mean(axis=0) == pytest.approx(exact, abs=3.5 * error)


def test_a_game_is_sent_to_workers_without_its_population():
    game, population = with_networks("leduc_poker")
    expected, size = game.payoffs(population, ONE), len(pickle.dumps(game))
    game.payoffs([own * 50 for own in population], ONE)
    assert len(pickle.dumps(game)) == size
    assert np.array_equal(pickle.loads(pickle.dumps(game)).payoffs(population, ONE), expected)
