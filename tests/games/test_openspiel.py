import pickle

import numpy as np
import pyspiel
import pytest
from open_spiel.python import observation
from support.learning import random_network
from support.sweep import mismatches, playable_games

import sparring
from sparring.core.errors import InputError, RunError
from sparring.core.policy import choose
from sparring.core.protocols import UNIFORM
from sparring.games.openspiel import bots
from sparring.games.openspiel.bots import BotMaker, SimpleGinRummy
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.openspiel.loading import load_openspiel
from sparring.games.tree.game import TreeGame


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


@pytest.mark.parametrize("game", playable_games(quick=True), ids=str)
def test_a_learner_is_shown_openspiels_own_tensors_and_legal_actions(game):
    assert mismatches(game, episodes=1, steps=8) == 0


def test_a_learner_tells_apart_the_information_states_of_a_game_written_in_python():
    tree = TreeGame(pyspiel.load_game("python_liars_poker(hand_length=1,num_digits=2)"))
    plain = {
        tuple(tree.state_at(each).information_state_tensor(0))
        for each in tree.tree.infostates_of(0)
    }
    assert set(map(tuple, tree.views(0).observations.tolist())) == plain
    assert len(plain) > 10


def test_a_buffer_that_differs_from_the_plain_tensor_is_not_used(monkeypatch):
    true = observation.make_observation

    class Stale(bytearray):
        def set_from(self, state, player):
            pass

    def stale(game, kind):
        made = true(game, kind)
        made._observation = Stale(made.tensor.tobytes())
        return made

    monkeypatch.setattr(observation, "make_observation", stale)
    assert mismatches(pyspiel.load_game("kuhn_poker"), episodes=5, steps=5) == 0


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("battleship(ship_sizes=[1;2],ship_values=[1;1])", None),
        ("battleship(ship_sizes=[1],ship_values=[1.5])", None),
        ("turn_based_simultaneous_game(game=goofspiel(num_cards=3))", None),
        ("universal_poker(blind=50 100,stack=400 400)", None),
        ("nim(pile_sizes=1;2)", None),
        (
            "battleship(ship_sizes=[1, 2], ship_values=[1;1])",
            "battleship(ship_sizes=[1;2],ship_values=[1;1])",
        ),
        ('goofspiel(points_order="descending")', "goofspiel(points_order=descending)"),
        ("go(komi=7, board_size=5)", "go(komi=7.0,board_size=5)"),
    ],
)
def test_a_name_loads_as_openspiel_reads_it_or_as_a_spec(text, meant):
    assert str(load_openspiel(text)) == str(pyspiel.load_game(meant or text))


def test_a_board_keeps_its_shape_and_the_game_says_what_players_see():
    board, cards = (OpenSpielGame(pyspiel.load_game(n)) for n in ("connect_four", "leduc_poker"))
    assert (board.spaces[0].shape, board.spaces[0].channels_first) == ((3, 6, 7), True)
    assert cards.spaces[0].shape is None
    assert board.perfect_information
    assert not cards.perfect_information
    assert not OpenSpielGame(pyspiel.load_game("oshi_zumo")).perfect_information


def test_a_game_that_offers_more_actions_than_it_declares_is_told_so():
    with pytest.raises(RunError, match="declares only 2 actions"):
        OpenSpielGame(load_openspiel("chat_game")).begin(1, 0).turns()


def test_a_game_without_tensors_is_refused():
    with pytest.raises(InputError, match=r"neither an information-state tensor.*--oracle exact"):
        OpenSpielGame(pyspiel.load_game("coordinated_mp"))


@pytest.mark.parametrize("options", ["numPlayers=3", "numPlayers=3, blind='1 1 1'"])
def test_poker_with_too_few_blinds_or_stacks_is_refused_before_openspiel_crashes(options):
    with pytest.raises(InputError, match="a number for each player"):
        load_openspiel(f"universal_poker({options})")


def test_gin_rummy_bots_that_are_used_again_play_as_new_ones_do():
    game = OpenSpielGame(pyspiel.load_game("gin_rummy"))
    parameters = game.game.get_parameters()
    fresh = BotMaker(lambda player: pyspiel.make_simple_gin_rummy_bot(parameters, player))
    profiles = np.zeros((8, 2), int)
    for seed in range(3):
        reused, new = (game.simulate([[x]] * 2, profiles, seed) for x in (SimpleGinRummy(), fresh))
        assert reused.any()
        assert np.array_equal(reused, new)
    assert len(bots._idle[str(game.game), 0]) >= 8


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("blotto(coins=100,fields=10)", "within the limit of one second"),
        ("connect_four(rows=1000,columns=1000)", "3,000,000 numbers, and the limit is 500,000"),
        ("goofspiel(num_cards=100000)", "the limit is 500,000"),
    ],
)
def test_a_huge_game_is_refused_before_it_is_played(text, refusal):
    with pytest.raises(InputError, match=refusal):
        sparring.run(text, steps=1000)
