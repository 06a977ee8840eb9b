import numpy as np
import pyspiel
import pytest
from open_spiel.python.games import tic_tac_toe  # noqa: F401
from support.small_games import Fixed, Pennies

import sparring
from sparring.core.assessment import Assessment
from sparring.core.steps import counting_steps
from sparring.evaluation import deviations
from sparring.evaluation.audit import Audit
from sparring.evaluation.opponents import opponent_of
from sparring.evaluation.policies import answer_of
from sparring.games.openspiel.environment import OpenSpielGame

NOTHING = Assessment((0.0, 0.0), (0.0, 0.01), 0, None, ("PPO afresh",) * 2)


@pytest.fixture
def idle_learners(monkeypatch):
    def run_audit(audit, workers, pieces):
        return Assessment(NOTHING.gains, NOTHING.interval, audit.steps, None, NOTHING.exploiters)

    monkeypatch.setattr(deviations, "run_audit", run_audit)


def test_a_search_finds_what_learners_miss_within_the_budget(idle_learners):
    answer = answer_of(OpenSpielGame(pyspiel.load_game("clobber")), "uniform")
    with counting_steps() as counter:
        found = deviations.audit_with_search(Audit(answer, 3_000_000))
    assert 1.5 < found.regret <= 2
    assert found.interval[0] < found.regret <= found.interval[1]
    assert "It was set by mcts(simulations=" in found.meaning
    assert found.steps == 3_000_000
    assert counter.steps == pytest.approx(750_000, rel=0.1)


@pytest.mark.parametrize(("name", "steps"), [("goofspiel", 10**6), ("clobber", 20_000)])
def test_a_search_is_left_out_where_it_cannot_play_or_be_afforded(name, steps, idle_learners):
    answer = answer_of(OpenSpielGame(pyspiel.load_game(name)), "uniform")
    with counting_steps() as counter:
        found = deviations.audit_with_search(Audit(answer, steps))
    assert (found.regret, found.steps) == (0, steps)
    assert counter.steps < 200


def test_an_opponent_counts_as_each_players_deviation():
    answer = answer_of(game := Pennies(), Fixed([0.8, 0.2]))  # 0.72 and 2.88 can be gained
    rivals = {"heads": Fixed([1.0, 0.0]), "tails": Fixed([0.0, 1.0])}
    rivals = {name: opponent_of(game, each) for name, each in rivals.items()}
    found = deviations.with_opponents(NOTHING, answer, rivals, 4000, 0)
    assert found.exploiters == ("the opponent heads", "the opponent tails")
    assert found.gains == pytest.approx([0.72, 2.88], abs=0.15)
    assert found.interval[0] < 3.6 < found.interval[1] < found.interval[0] + 0.3


def test_the_luckiest_of_many_opponents_does_not_raise_the_regret():
    answer = answer_of(game := Pennies(), "uniform")  # an equilibrium
    rivals = {str(p): opponent_of(game, Fixed([p, 1 - p])) for p in np.linspace(0, 1, 15)}
    found = [deviations.with_opponents(NOTHING, answer, rivals, 100, seed) for seed in range(20)]
    assert np.mean([each.regret for each in found]) < 0.35  # the best trials would average 1.2
    assert sum(each.interval[0] > 0 for each in found) <= 2


def test_evaluate_prints_no_less_than_its_opponent_gains(idle_learners):
    found = sparring.evaluate(Pennies(), Fixed([1.0, 0.0]), steps=10, against=lambda seen: 1)
    assert (found.gains, found.payoffs) == ([0, 6], [3, -3])


def test_mcts_plays_a_game_that_is_written_in_python(tmp_path):
    game = OpenSpielGame(pyspiel.load_game("python_tic_tac_toe"))
    found = sparring.evaluate(game, "uniform", steps=0, against="mcts(simulations=20)", games=10)
    assert found.matches["mcts(simulations=20)"].payoff < 0
    (path := tmp_path / "choice.efg").write_text(
        'EFG 2 R "" { "a" "b" }\np "" 1 1 "" { "l" "r" } 0\nt "" 1 "" { 1, -1 }\n'
        'p "" 2 1 "" { "l" "r" } 0\nt "" 2 "" { 1, -1 }\nt "" 3 "" { -1, 1 }\n'
    )
    found = sparring.evaluate(str(path), "uniform", steps=0, against="mcts", games=10)
    assert found.matches["mcts"].seats[1].payoff == -1


def test_mcts_is_refused_where_drawing_a_hidden_state_crashes():
    name = "universal_poker(numPlayers=3,stack=9 9 9,blind=1 1 1,firstPlayer=1 1,numRanks=6)"
    with pytest.raises(sparring.InputError, match="cannot draw a valid state"):
        opponent_of(OpenSpielGame(pyspiel.load_game(name)), "mcts")


def test_a_few_lucky_episodes_do_not_hide_a_deviation_that_was_measured_well():
    answer = answer_of(game := Pennies(), Fixed([0.8, 0.2]))
    lucky = Assessment((0.0, 4.0), (0.0, 12.0), 20, None, NOTHING.exploiters)
    rivals = {"heads": Fixed([1.0, 0.0]), "tails": Fixed([0.0, 1.0])}
    rivals = {name: opponent_of(game, each) for name, each in rivals.items()}
    low, high = deviations.with_opponents(lucky, answer, rivals, 4000, 0).interval
    assert 3.3 < low < 3.6 < high < 3.9
