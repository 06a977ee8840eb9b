"""Policies with memory: in training, in payoffs, in trees, and once they are loaded."""

from dataclasses import replace

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.exploitability import nash_conv
from support.learning import against, payoff, random_policy
from support.recall import Cues, Recall

import sparring
from sparring import DQN, PPO, InputError, Target
from sparring.core.memory import Memory
from sparring.core.policy import Spaces
from sparring.core.protocols import FullGame
from sparring.games.openspiel import policies
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.tree import views
from sparring.games.tree.game import TreeGame
from sparring.learning.networks.mlp import MLP
from sparring.learning.stored import save_policy
from sparring.runtime.store.packing import pack


@pytest.mark.parametrize("learner", [DQN, PPO])
def test_a_cue_is_named_26_steps_later_with_memory_and_not_without(learner):
    game = Recall(length=30, shown=3)
    with_memory, without = (learner(1000, memory=m)(against(game, 1)) for m in (True, False))
    assert payoff(game, 1, with_memory.strategy) > 0.9
    assert abs(payoff(game, 1, without.strategy)) < 0.15
    with pytest.raises(InputError, match="has memory"):
        with_memory.strategy.act(np.zeros((1, 4), "f"), np.ones((1, 2), bool))


@pytest.mark.parametrize("memory", [True, False])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_last_observation_that_the_critic_never_learned_is_no_reward(memory, seed):
    game = Cues(stays=not memory)
    response = PPO(5000, memory=memory)(against(game, 0, seed=seed))
    assert payoff(game, 0, response.strategy) == 1


@pytest.mark.parametrize(
    ("game", "network"),
    [(Recall(8, shape=(2, 2)), "conv(channels=[8])"), (Recall(8, continuous=True), "mlp")],
)
def test_memory_serves_boards_and_continuous_actions(game, network):
    response = PPO(1000, network=network, memory=True)(against(game, 0))
    assert payoff(game, 0, response.strategy) > 0.8


@pytest.mark.parametrize("first", [True, False])
def test_a_boards_past_lies_on_the_cells_where_it_was_seen(first):
    memory = Memory(Spaces(12, 6, shape=(2, 2, 3) if first else (2, 3, 2), channels_first=first))
    board = np.zeros((1, *memory.spaces.shape), np.float32)
    board[(0, 1, 1, 2) if first else (0, 1, 2, 1)] = 1
    states = memory.after(memory.blank(1), board.reshape(1, -1), np.array([5]))
    inputs = memory.inputs(states, np.zeros((1, 12), np.float32)).reshape(memory.widened.shape)
    assert np.count_nonzero(inputs, axis=0 if first else 2).tolist() == [[0, 0, 0], [0, 0, 10]]


@pytest.mark.parametrize("name", ["kuhn_poker(players=3)", "leduc_poker"])
def test_a_tree_and_sampled_episodes_agree_on_payoffs(name, monkeypatch):
    monkeypatch.setattr(views, "_CHUNK", 7)
    tree, sampled = (kind(pyspiel.load_game(name)) for kind in (TreeGame, OpenSpielGame))
    own = [random_policy(MLP((8,)), tree.spaces[0], seed, memory=True) for seed in (0, 1)]
    population, profiles = [own] * tree.players, np.eye(2, tree.players, dtype=int)
    played = sampled.simulate(population, np.tile(profiles, (4000, 1)), seed=0)
    played = played.reshape(4000, 2, -1)
    errors = np.abs(played.mean(axis=0) - tree.payoffs(population, profiles))
    assert (errors < 4 * played.std(axis=0) / 4000**0.5).all()


def test_the_exact_regret_is_openspiels_of_the_replaying_policy(monkeypatch):
    monkeypatch.setattr(views, "_CHUNK", 7)
    game = pyspiel.load_game("leduc_poker(suit_isomorphism=true)")
    tree, mixtures = TreeGame(game), [np.array([0.3, 0.7])] * 2
    own = [random_policy(MLP((8,)), tree.spaces[0], seed, memory=True) for seed in (0, 1)]
    policy = policies.mixture_policy(OpenSpielGame(game), [own] * 2, mixtures).to_tabular()
    regret = FullGame(tree, [own] * 2).regret(Target(mixtures))
    assert regret == pytest.approx(nash_conv(game, policy), abs=1e-4)


@pytest.mark.parametrize("name", ["tic_tac_toe", "goofspiel(num_cards=5)"])
def test_a_bot_that_cannot_replay_remembers_the_same(name):
    game, rng = OpenSpielGame(pyspiel.load_game(name)), np.random.default_rng(0)
    strategy = random_policy(MLP((8,)), game.spaces[1], memory=True)
    replaying, following = game.rule(1, strategy), policies.Following(game, 1, strategy)
    state, asked = game.game.new_initial_state(), 0
    while not state.is_terminal():
        if not state.is_chance_node() and state.legal_actions(1):
            assert following(state) == pytest.approx(replaying(state))
            asked += 1
        if state.is_simultaneous_node():
            state.apply_actions([rng.choice(state.legal_actions(i)) for i in (0, 1)])
        else:
            state.apply_action(rng.choice(state.legal_actions()))
    assert asked > 1


def test_a_run_resumes_to_the_same_result_and_its_actor_remembers(tmp_path):
    game, out = Recall(length=8), tmp_path / "run"
    options = {"solver": "nash", "oracle": "dqn(episodes=500, memory=true, warm_start=true)"}
    whole = sparring.run(game, iterations=2, samples=200, **options)
    sparring.run(game, iterations=1, samples=200, out=out, **options)
    resumed = sparring.resume(out, 2, game=game)

    def outcome(result):
        history = [replace(line, seconds=0) for line in result.history]
        return history, [pack(save_policy(own[-1])) for own in result.population]

    assert outcome(resumed) == outcome(whole)
    actor = sparring.load(out, game=game).actor(0)
    for cue in (1, -1, -1, 1):
        actor.reset()
        actions = [actor([cue * (time == 3), 0, time == 7, 0]) for time in range(8)]
        assert actions[-1] == (cue > 0)
