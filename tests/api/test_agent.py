from collections import Counter
from itertools import product

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.expected_game_score import policy_value
from open_spiel.python.algorithms.exploitability import nash_conv
from support.bluff import Bluff
from support.environments import Shift
from support.learning import random_network
from support.love_letter import LoveLetter

import sparring
from sparring import InputError, Target
from sparring.core.policy import probabilities
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.openspiel.policies import mixture_policy


def any_network(request):
    """An oracle that costs nothing."""
    return random_network(request.game.spaces[request.player], request.seed, "greedy")


def in_step(game, progress):
    """A joint solution: all players use their k-th strategy."""
    return Target.from_joint(np.eye(*game.shape) / min(game.shape))


def mean_payoffs(game, bots, episodes):
    played = [pyspiel.evaluate_bots(game.new_initial_state(), bots, n) for n in range(episodes)]
    return np.mean(played, axis=0)


def test_the_policy_of_a_stored_run_has_its_regret(tmp_path):
    result = sparring.run("kuhn_poker", iterations=5, out=tmp_path / "run")
    policy = sparring.load(tmp_path / "run").policy()
    assert nash_conv(pyspiel.load_game("kuhn_poker"), policy) == pytest.approx(result.regret)


@pytest.mark.parametrize("name", ["kuhn_poker", "goofspiel(num_cards=3,imp_info=True)"])
@pytest.mark.parametrize("compiled", [True, False])
def test_a_policy_plays_as_its_mixture_does(name, compiled):
    game = pyspiel.load_game(name)
    given = game if compiled else OpenSpielGame(game)
    result = sparring.run(given, "uniform", "exact" if compiled else any_network, iterations=4)

    def value(policy):
        together = game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS
        return policy_value(game.new_initial_state(), policy if together else [policy] * 2)[0]

    def alone(pair):
        return mixture_policy(result.game, [[each] for each in pair], [np.ones(1)] * 2)

    table = np.array([value(alone(pair)) for pair in product(*result.population)])
    table = table.reshape(result.solution.shape)
    mixed = result.mixtures[0] @ table @ result.mixtures[1]
    assert result.solution_iteration > 0
    assert value(sparring.load(result).policy()) == pytest.approx(mixed)
    assert table == pytest.approx(result.empirical_game.payoffs[0], abs=1e-9 if compiled else 0.17)


def test_bots_earn_the_solutions_payoffs():
    result = sparring.run("kuhn_poker", "uniform", iterations=2)
    agent, table = sparring.load(result), result.empirical_game.payoffs[0]
    earned = mean_payoffs(pyspiel.load_game("kuhn_poker"), [agent.bot(0), agent.bot(1)], 2000)
    assert earned[0] == pytest.approx(result.mixtures[0] @ table @ result.mixtures[1], abs=0.1)


def test_the_players_of_a_joint_solution_draw_together():
    result = sparring.run(Shift(), in_step, any_network, iterations=3, samples=2)
    actors = [sparring.load(result).actor(name) for name in ("early", "late")]
    drawn = set()
    for _ in range(40):
        pairs = zip(result.population, actors, strict=True)
        drawn.add(tuple(own.index(actor._player._strategy) for own, actor in pairs))
        for actor in actors:
            actor.reset()
    assert drawn == {(k, k) for k in range(4)}


def test_actors_play_their_environment():
    result = sparring.run(Shift(), "latest", any_network, iterations=1, samples=2)
    agent, env, totals = sparring.load(result), Shift(), {"early": 0, "late": 0}
    seen, infos = env.reset()
    while env.agents:
        actions = {name: agent.actor(name)(seen[name], infos[name]) for name in env.agents}
        seen, rewards, _, _, infos = env.step(actions)
        totals |= {name: totals[name] + reward for name, reward in rewards.items()}
    assert list(totals.values()) == result.empirical_game.payoffs[:, 1, 1].tolist()
    with pytest.raises(InputError, match='Did you mean "late"'):
        agent.actor("lat")
    with pytest.raises(InputError, match="from 0 to 1"):
        agent.actor(2)


def test_a_game_that_samples_its_own_chance_has_bots_but_no_policy():
    game = OpenSpielGame(pyspiel.load_game("negotiation"))
    game.gain_episodes = 10
    agent = sparring.load(sparring.run(game, oracle=any_network, iterations=1, samples=5))
    assert mean_payoffs(game.game, [agent.bot(0), agent.bot(1)], 20).any()
    with pytest.raises(InputError, match="Use bot"):
        agent.policy()


def test_a_payoff_table_gives_the_names_of_its_strategies():
    table = sparring.PayoffTable([[2, -1], [-1, 1]], (("a", "b"), ("c", "d")))
    agent = sparring.load(sparring.run(table, "nash"))
    assert agent.mixtures[0] == pytest.approx({"a": 0.4, "b": 0.6})
    assert np.mean([agent.sample()[1] == "c" for _ in range(500)]) == pytest.approx(0.4, abs=0.07)
    for unsuited in (agent.policy, lambda: agent.actor(0)):
        with pytest.raises(InputError, match=r"sample\(\) in any game"):
            unsuited()


def any_mixed_network(request):
    return random_network(request.game.spaces[request.player], request.seed)


@pytest.mark.parametrize("compiled", [True, False])
def test_probabilities_weigh_the_members_by_the_players_earlier_moves(compiled):
    game = pyspiel.load_game("kuhn_poker")
    given = game if compiled else OpenSpielGame(game)
    result = sparring.run(given, "uniform", any_mixed_network, iterations=3, audit=0)
    dealt = game.new_initial_state().child(1).child(2)
    facing_a_bet = dealt.child(0).child(1)

    def members(state):
        seen = np.array([state.information_state_tensor()], np.float32), np.ones((1, 2), bool)
        return np.array([probabilities(each, *seen)[0] for each in result.population[0]])

    weights = result.mixtures[0] * members(dealt)[:, 0]
    expected = weights @ members(facing_a_bet) / weights.sum()
    assert np.abs(expected - result.mixtures[0] @ members(facing_a_bet)).max() > 1e-3
    agent = sparring.load(result)
    assert agent.probabilities(facing_a_bet) == pytest.approx(dict(enumerate(expected)), abs=1e-6)
    with pytest.raises(InputError, match="no move"):
        agent.probabilities(facing_a_bet.child(0))


def test_probabilities_in_a_state_are_by_its_own_moves():
    agent, state = sparring.load(sparring.run(Bluff, "nash", iterations=6)), Bluff()
    state.apply_action("low")
    assert agent.probabilities(state) == pytest.approx({"pass": 2 / 3, "bet": 1 / 3})
    state.apply_action("bet")
    assert agent.probabilities(state) == pytest.approx({"pass": 1 / 3, "bet": 2 / 3})
    with pytest.raises(InputError, match=r"actor\(\) or probabilities\(\) with a State"):
        agent.policy()


def test_probabilities_are_the_frequencies_of_an_actors_moves():
    result = sparring.run(LoveLetter, "uniform", any_network, iterations=2, audit=0, samples=4)
    agent, state = sparring.load(result), LoveLetter()
    state.hands[0] = [1, 3]
    found, actor, made = agent.probabilities(state), agent.actor(0), Counter()
    for _ in range(500):
        actor.reset()
        made[actor(state)] += 1 / 500
    assert list(found) == state.legal_actions()
    assert found == pytest.approx({move: made[move] for move in found}, abs=0.07)


@pytest.mark.parametrize("library", ["pettingzoo", "pgx"])
def test_probabilities_find_the_mover_in_other_libraries(library):
    pytest.importorskip(library)
    if library == "pgx":
        import jax
        import pgx

        name, env = "pgx:tic_tac_toe", pgx.make("tic_tac_toe")
        state = env.step(env.init(jax.random.PRNGKey(0)), 4)
        seen = state.observation, {"action_mask": state.legal_action_mask}
    else:
        from pettingzoo.classic import tictactoe_v3

        name, state = "pettingzoo:pettingzoo.classic.tictactoe_v3", tictactoe_v3.env()
        state.reset()
        state.step(4)
        seen = state.last()[0]
    result = sparring.run(name, "uniform", any_mixed_network, iterations=1, audit=0, samples=2)
    agent = sparring.load(result)
    found = agent.probabilities(state)
    assert (sorted(found), sum(found.values())) == ([0, 1, 2, 3, 5, 6, 7, 8], pytest.approx(1))
    assert found == agent.probabilities(seen, 1) != agent.probabilities(seen, 0)
    with pytest.raises(InputError, match="whose move"):
        agent.probabilities(seen)
