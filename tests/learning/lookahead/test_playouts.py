import random

import numpy as np
import pyspiel
import pytest
from support.cards import FLOP, KUHN_HONEST, KuhnPolicy, ShuffledKuhn, in_steps
from support.learning import random_network, random_policy
from support.love_letter import LoveLetter
from support.states import Kuhn

import sparring
from sparring.api.searching import searching, searching_actor
from sparring.evaluation.policies import answer_of
from sparring.learning.lookahead.playouts import apportioned
from sparring.learning.networks.mlp import MLP


def actor(game, policy, player, simulations, seed=0):
    searcher = searching(answer_of(game, policy), "the game", simulations)[player][0]
    return searching_actor(searcher, game, player, seed)


def kuhn_after(kind, cards, *bets):
    state = kind()
    state.cards, state.bets = list(cards), list(bets)
    return state


def test_playouts_are_shared_out_right_on_average():
    offsets = np.linspace(0, 1, 1000, endpoint=False)
    shares = apportioned(np.tile([0.0, 1.0, 0.0, 6.0, 0.0], (1000, 1)), np.full(1000, 3), offsets)
    assert (shares.sum(axis=1) == 3).all()
    assert shares.mean(axis=0) == pytest.approx([0, 3 / 7, 0, 18 / 7, 0], abs=0.002)


@pytest.mark.parametrize(
    ("name", "player", "first", "second"),
    [
        ("leduc_poker", 1, [0, 2, 2], [5, 2, 2]),
        ("liars_dice", 1, [0, 2, 3], [5, 2, 3]),
        (FLOP, 0, [8, 9, 50, 51, 1, 1, 20, 30, 49, 2], [8, 9, 0, 5, 1, 1, 20, 30, 49, 2]),
        ("phantom_ttt", 0, [4, 0], [4, 8]),
        ("hanabi(colors=2,ranks=2,hand_size=2)", 0, [0, 1, 2, 0], [3, 2, 2, 0]),
    ],
)
def test_a_seed_gives_one_move_whatever_is_hidden(name, player, first, second):
    game, moves = in_steps(name), []
    for history in (first, second):
        state = game.game.new_initial_state()
        for move in history:
            state.apply_action(move)
        moves.append([actor(game, "uniform", player, 1, seed)(state) for seed in range(12)])
    assert moves[0] == moves[1]
    assert len(set(moves[0])) > 1


@pytest.mark.parametrize("kind", [Kuhn, ShuffledKuhn])
def test_a_state_keeps_its_secret_too(kind):
    game = in_steps(kind)
    moves = [
        [actor(game, "uniform", 1, 1, seed)(kuhn_after(kind, cards, "bet")) for seed in range(12)]
        for cards in ("JQ", "KQ")
    ]
    assert moves[0] == moves[1]
    assert set(moves[0]) == {"pass", "bet"}


def test_worlds_are_weighed_by_the_answers_moves():
    """The queen calls a player who bets with anything, but not one who bets only the king."""
    game, state = in_steps(Kuhn), kuhn_after(Kuhn, "JQ", "bet")
    bluffer = KuhnPolicy([1, 1, 1], [0, 0, 1], [0, 0, 1], [0, 0, 1])
    assert actor(game, KUHN_HONEST, 1, 200)(state) == "pass"
    assert actor(game, bluffer, 1, 200)(state) == "bet"


def test_a_state_without_its_past_is_refused():
    class Forgetful(Kuhn):
        pass

    with pytest.raises(sparring.InputError, match="earlier turns"):
        actor(in_steps(Forgetful), "uniform", 0, 10)(kuhn_after(Forgetful, "JQ", "pass", "bet"))


def wins_at_once(state, move):
    player = state.current_player()
    for _ in range(40):
        world = state.resample_from_infostate(player)
        world.apply_action(move)
        if world.returns()[player] < 1:
            return False
    return True


@pytest.mark.parametrize("memory", [False, True])
def test_it_takes_every_certain_win_in_love_letter(memory):
    random.seed(0)
    game, taken = in_steps(LoveLetter), 0
    policy = random_policy(MLP((8,)), game.spaces[0], memory=memory)
    actors = [actor(game, policy, player, 40) for player in range(2)]
    while taken < 8:
        state = LoveLetter()
        while not state.is_terminal():
            legal = state.legal_actions()
            if 0 < len(wins := [move for move in legal if wins_at_once(state, move)]) < len(legal):
                assert actors[state.current_player()](state) in wins
                taken += 1
            state.apply_action(random.choice(legal))


def test_it_uses_openspiels_own_resampling_after_a_long_deal():
    game, rng = in_steps("oh_hell(num_tricks_fixed=5)"), random.Random(0)
    state = game.game.new_initial_state()
    while state.is_chance_node():
        state.apply_action(rng.choice(state.legal_actions()))
    move = actor(game, random_network(game.spaces[0], 0), state.current_player(), 8)
    assert move(state) in state.legal_actions()


@pytest.mark.parametrize("game", ["kuhn_poker", Kuhn])
def test_load_evaluate_and_play_take_simulations(game, capsys):
    result = sparring.run(game, iterations=0)  # whose answer is uniform
    found = sparring.evaluate(result, simulations=64, against="random", games=300, steps=0)
    assert found.matches["random"].payoff == pytest.approx(0.458, abs=0.2)  # a best response's
    agent = sparring.load(result, simulations=64)
    if game is Kuhn:
        assert agent.actor(1)(kuhn_after(Kuhn, "QK", "bet")) == "bet"
        assert agent.probabilities(kuhn_after(Kuhn, "QJ", "bet")) == {"pass": 1, "bet": 0}
    else:
        state = pyspiel.load_game(game).new_initial_state().child(1).child(2).child(1)
        assert agent.bot(1).step(state) == 1
        assert agent.policy().action_probabilities(state) == {0: 0, 1: 1}
    for simulations in (None, 16):
        sparring.play(result, watch=True, seed=0, simulations=simulations)
        assert ("searches" in capsys.readouterr().out) == bool(simulations)
