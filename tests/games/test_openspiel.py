import pickle

import numpy as np
import pyspiel
import pytest
from support.learning import random_network

from sparring.core.errors import InputError
from sparring.core.policy import choose
from sparring.core.protocols import UNIFORM
from sparring.games.openspiel.environment import OpenSpielGame


def one_by_one(game, networks, episodes):
    """Payoffs from OpenSpiel's plain interface, with one state at a time."""
    rng, kind = np.random.default_rng(5), game.game.get_type()
    read = "information_state" if kind.provides_information_state_tensor else "observation"

    def action(state, player):
        seen = np.float32([getattr(state, f"{read}_tensor")(player)])
        legal = np.array([state.legal_actions_mask(player)], bool)
        return choose(networks[player], game.spaces[player], seen, legal, rng)[0]

    for _ in range(episodes):
        state = game.game.new_initial_state()
        while not state.is_terminal():
            if state.is_chance_node():
                outcomes, chances = zip(*state.chance_outcomes(), strict=True)
                state.apply_action(rng.choice(outcomes, p=chances))
            elif state.is_simultaneous_node():
                state.apply_actions([action(state, player) for player in range(game.players)])
            else:
                state.apply_action(action(state, state.current_player()))
        yield state.returns()


@pytest.mark.parametrize("name", ["connect_four", "phantom_ttt", "oshi_zumo(coins=6)"])
def test_batches_play_the_very_episodes_that_openspiel_does(name):
    game = OpenSpielGame(pyspiel.load_game(name))
    pool = [random_network(game.spaces[0], seed, "greedy") for seed in range(4)]
    profiles = np.argwhere(np.ones((4, 4)))
    expected = [next(one_by_one(game, [pool[i], pool[j]], 1)) for i, j in profiles]
    assert game.simulate([pool, pool], profiles, seed=0).tolist() == expected


@pytest.mark.parametrize(
    "name", ["markov_soccer(horizon=15)", "negotiation", "laser_tag(horizon=12)"]
)
def test_chance_follows_the_seed_and_agrees_with_openspiel(name):
    game = OpenSpielGame(pyspiel.load_game(name))
    population, profiles = [[UNIFORM]] * 2, np.zeros((150, 2), int)
    payoffs = game.simulate(population, profiles, seed=1)
    copy = pickle.loads(pickle.dumps(game))
    assert np.array_equal(payoffs, copy.simulate(population, profiles, seed=1))
    assert not np.array_equal(payoffs, game.simulate(population, profiles, seed=2))
    plain = np.array(list(one_by_one(game, [UNIFORM] * 2, 150)))
    errors = np.sqrt((payoffs.var(axis=0) + plain.var(axis=0)) / 150)
    assert (abs(payoffs.mean(axis=0) - plain.mean(axis=0)) <= 3.5 * errors).all()


def test_rewards_along_the_way_show_before_the_end():
    game = OpenSpielGame(pyspiel.load_game("cliff_walking"))
    episodes = game.against(0, [[UNIFORM]], np.zeros((1, 1), int), seed=0)
    for _ in range(3):
        episodes.turns()
        episodes.step([np.array([1])])  # up, away from the cliff
    assert episodes.turns()
    assert episodes.returns.tolist() == [[-3]]


def test_a_game_without_tensors_is_refused():
    with pytest.raises(InputError, match=r"neither an information-state tensor.*--oracle exact"):
        OpenSpielGame(pyspiel.load_game("coordinated_mp"))
