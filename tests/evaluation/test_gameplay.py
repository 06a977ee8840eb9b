import numpy as np
import pyspiel
import pytest
from support.bluff import Bluff

import sparring
from sparring.api.runs.gameplay import gameplay_of_run
from sparring.evaluation.gameplay import Gameplay, gameplay_of
from sparring.evaluation.policies import Answer, answer_of
from sparring.games.openspiel.environment import OpenSpielGame


def rates(evaluation, player):
    return {name: x["taken"] / x["offered"] for name, x in evaluation.moves[player].items()}


def test_an_equilibriums_moves_are_those_worked_out_by_hand():
    found = sparring.evaluate(sparring.run(Bluff, "nash", iterations=6))
    assert np.allclose(found.payoff_intervals, [[1 / 3, 1 / 3], [-1 / 3, -1 / 3]])
    assert found.length == pytest.approx(1 + 2 / 3)
    for player in range(2):
        assert rates(found, player) == pytest.approx({"bet": 2 / 3, "pass": 1 / 3}, abs=0.01)
    assert found.moves[0]["bet"]["offered"] == found.episodes
    assert found.moves[1]["bet"]["offered"] == found.moves[0]["bet"]["taken"]
    assert {"payoff_intervals", "length", "moves"} <= found.to_json().keys()


@pytest.mark.parametrize("name", ["leduc_poker", "goofspiel(num_cards=3,imp_info=True)"])
def test_episodes_show_what_the_tree_does(name):
    exact = sparring.evaluate(name, "uniform")
    played = OpenSpielGame(pyspiel.load_game(name))
    sampled = sparring.evaluate(played, "uniform", steps=0, against="random", games=1500)
    assert sampled.length == pytest.approx(exact.length, rel=0.03)
    for player, (low, high) in enumerate(sampled.payoff_intervals):
        assert low < exact.payoffs[player] < high
        assert rates(sampled, player) == pytest.approx(rates(exact, player), abs=0.05)


def test_a_joint_solution_is_counted_with_its_correlation():
    game = sparring.run("kuhn_poker", iterations=0).game
    passing, betting = ([game.plan(i, each) for i in range(2)] for each in (Always(0), Always(1)))
    target = sparring.Target.from_joint(np.eye(2) / 2)
    found = gameplay_of(Answer(game, list(zip(passing, betting, strict=True)), target), 0, 10, 0)
    assert found.length == pytest.approx(2)  # a bet after a pass would take a third decision


class Always:
    def __init__(self, action):
        self.action = action

    def act(self, observations, legal):
        return np.full(len(legal), self.action)


def test_a_sample_game_shows_each_movers_own_view_and_survives_storage():
    game = OpenSpielGame(pyspiel.load_game("kuhn_poker"))
    found = gameplay_of(answer_of(game, [Always(1), Always(0)]), 0, 20, 1000, samples=True)
    assert (found.episodes, found.length, found.even) == (20, 2, 0)
    for first, second in (each.decisions for each in found.games):
        assert first[2:4] == ([("Bet", 1), ("Pass", 0)], "Bet")
        assert second.view[0] in {"0b", "1b", "2b"} - {first.view[0] + "b"}
    stored = Gameplay.from_record(found.to_record())
    assert stored.to_record() == found.to_record()
    assert stored.games[0].decisions[0].made == "Bet"


def test_a_table_has_payoffs_but_no_moves():
    found = sparring.evaluate(sparring.run("closed_game", iterations=2))
    assert (found.length, found.moves, len(found.payoff_intervals)) == (None, None, 2)


def test_a_tree_from_a_file_has_games_too(tmp_path):
    (tmp_path / "kuhn.efg").write_text(pyspiel.get_kuhn_poker_efg_data())
    result = sparring.run(tmp_path / "kuhn.efg", "nash", iterations=6, out=tmp_path / "run")
    assert 2 < sparring.evaluate(result).length < 3
    assert len(gameplay_of_run(result).likeliest) >= 10
    assert sparring.play(result, watch=True, seed=0) in (-2, -1, 1, 2)
