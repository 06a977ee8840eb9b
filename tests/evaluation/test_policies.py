import zlib

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as policies
from open_spiel.python.algorithms import cfr, exploitability
from support.phantom import compiled_by_tensor

from sparring.core.errors import InputError, RunError
from sparring.core.steps import counting_steps
from sparring.core.table import PayoffTable
from sparring.evaluation.exact import exact_gains
from sparring.evaluation.phantom import PhantomJudge
from sparring.evaluation.policies import answer_of
from sparring.games.matrix import MatrixGame
from sparring.games.openspiel.environment import OpenSpielGame
from sparring.games.phantom.rules import phantom_rules_of
from sparring.games.tree.game import TreeGame

KUHN = pyspiel.load_game("kuhn_poker")
GOOFSPIEL = "goofspiel(num_cards=3,imp_info=true,points_order=descending)"


def gains(game, given):
    answer = answer_of(game, given)
    return exact_gains(answer.game, answer.population, answer.target)


def random_table(game, seed=0):
    table = policies.TabularPolicy(game)
    weights = np.random.default_rng(seed).random(table.legal_actions_mask.shape) ** 3
    weights *= table.legal_actions_mask
    table.action_probability_array = weights / weights.sum(axis=1, keepdims=True)
    return table


class ByTensor(policies.Policy):
    def action_probabilities(self, state, player_id=None):
        seen = np.array(state.information_state_tensor()).tobytes()
        return {a: zlib.crc32(seen, a) % 7 + 0.1 for a in state.legal_actions()}


@pytest.mark.parametrize("name", ["kuhn_poker", "kuhn_poker(players=3)", GOOFSPIEL, "matrix_pd"])
def test_a_tabular_policy_has_openspiels_regret(name):
    game = pyspiel.load_game(name)
    table = random_table(game)
    theirs = exploitability.nash_conv(game, table, return_only_nash_conv=False)
    in_cpp = pyspiel.TabularPolicy(table.to_dict())
    for given in (table, in_cpp):
        assert gains(TreeGame(game), given) == pytest.approx(theirs.player_improvements)


def test_average_policies_of_cfr_in_python_and_in_cpp():
    in_python, in_cpp = cfr.CFRSolver(KUHN), pyspiel.CFRSolver(KUHN)
    for _ in range(10):
        in_python.evaluate_and_update_policy()
        in_cpp.evaluate_and_update_policy()
    expected = pyspiel.nash_conv(KUHN, in_cpp.average_policy())
    for solver in (in_python, in_cpp):
        assert gains(TreeGame(KUHN), solver.average_policy()).sum() == pytest.approx(expected)


def test_a_policy_for_the_turn_based_form_of_a_simultaneous_game():
    game = pyspiel.load_game(GOOFSPIEL)
    turn_based = pyspiel.convert_to_turn_based(game)
    table = random_table(turn_based)
    in_cpp = policies.python_policy_to_pyspiel_policy(table)
    for given in (table, in_cpp):
        expected = pyspiel.nash_conv(turn_based, in_cpp)
        assert gains(TreeGame(game), given).sum() == pytest.approx(expected)


def test_each_player_may_have_a_policy_of_another_kind():
    table = random_table(KUHN)
    found = gains(TreeGame(KUHN), [table, "uniform"])
    for name in table.states_per_player[1]:
        table.policy_for_key(name)[:] = 0.5
    assert found.sum() == pytest.approx(exploitability.nash_conv(KUHN, table))


def test_uniform_play_in_a_table():
    game = MatrixGame(PayoffTable(np.array([[[3.0, 0], [5, 1]], [[3, 4], [0, 1]]])))
    assert gains(game, "uniform") == pytest.approx([0.75, 0.5])
    with pytest.raises(InputError, match="not played in steps"):
        answer_of(game, random_table(KUHN))


def test_the_phantom_judge_asks_a_policy_in_the_right_states():
    name = "dark_hex(num_rows=3,num_cols=2)"
    game = OpenSpielGame(pyspiel.load_game(name))
    policy = ByTensor(game.game, [0, 1])
    answer = answer_of(game, policy)
    found = PhantomJudge(game.game, phantom_rules_of(game)).gains(answer.population, answer.target)
    assert found == pytest.approx(gains(compiled_by_tensor(name), policy), abs=1e-6)
    assert gains(game, policy) is None
    assert gains(game, policies.UniformRandomPolicy(game.game)).sum() == pytest.approx(1.6)


@pytest.mark.parametrize("name", ["phantom_ttt", "dark_hex(board_size=3)"])
def test_the_rules_know_whether_strings_count_the_others_tries(name):
    game = OpenSpielGame(pyspiel.load_game(name))
    start = game.game.new_initial_state().child(0)
    direct, after_failing = start.child(1), start.child(0).child(1)
    differ = direct.information_state_string(0) != after_failing.information_state_string(0)
    assert phantom_rules_of(game).strings_tell_more == differ


@pytest.mark.parametrize("name", ["kuhn_poker", GOOFSPIEL])
def test_an_exploiter_meets_a_policy_in_a_large_game(name):
    spiel = pyspiel.load_game(name)
    table, large = random_table(spiel, 1), OpenSpielGame(spiel)
    answer = answer_of(large, table)
    with counting_steps() as counter:
        episodes = answer.game.against(1, answer.population, np.zeros((3000, 2), int), 0)
        own_steps = 0
        while turns := episodes.turns():
            assert [turn.player for turn in turns] == [1]
            own_steps += len(turns[0].episodes)
            episodes.step([turns[0].legal.argmax(axis=1)])
    exact = answer_of(TreeGame(spiel), [table, policies.FirstActionPolicy(spiel)])
    expected = exact.game.payoffs(exact.population, np.zeros((1, 2), int))[0]
    assert episodes.returns.mean(axis=0) == pytest.approx(expected, abs=0.08)
    assert counter.steps >= 2 * own_steps


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("random", "Give an OpenSpiel policy"),
        (3, "of type int"),
        (dict, "Give an instance"),
        (["uniform"] * 3, "3 entries"),
    ],
)
def test_what_is_no_policy_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        answer_of(TreeGame(KUHN), given)


def test_a_faulty_policy_is_named():
    with pytest.raises(RunError, match="TabularPolicy raised KeyError"):
        answer_of(TreeGame(KUHN), random_table(pyspiel.load_game("tiny_hanabi")))
    table = random_table(KUHN)
    table.action_probability_array[0] = np.nan
    with pytest.raises(RunError, match="no valid probabilities"):
        answer_of(TreeGame(KUHN), table)
