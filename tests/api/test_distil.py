import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms.exploitability import nash_conv
from open_spiel.python.policy import TabularPolicy
from support.bluff import Bluff
from support.learning import random_network

import sparring
from sparring.cli.main import execute
from sparring.games.openspiel.environment import OpenSpielGame

onnx = pytest.importorskip("onnx")
runtime = pytest.importorskip("onnxruntime")


@pytest.fixture(autouse=True)
def brief_training(monkeypatch):
    monkeypatch.setattr("sparring.learning.distillation._UPDATES", (400, 400))


def kuhn_policy(file):
    onnx.checker.check_model(file, full_check=True)
    policy = TabularPolicy(pyspiel.load_game("kuhn_poker"))
    seen = np.array([state.information_state_tensor() for state in policy.states], np.float32)
    given = {"observations": seen, "legal": np.ones((len(seen), 2), bool)}
    [policy.action_probability_array] = runtime.InferenceSession(file).run(None, given)
    return policy


def test_the_file_has_the_regret_that_is_told_and_nearly_the_mixtures(tmp_path):
    result = sparring.run("kuhn_poker", "uniform", iterations=20)
    found = sparring.export(result, onnx=tmp_path / "one.onnx")
    regret = nash_conv(pyspiel.load_game("kuhn_poker"), kuhn_policy(tmp_path / "one.onnx"))
    assert (found.regret, found.mixture_regret) == pytest.approx((regret, result.regret), abs=1e-5)
    assert regret == pytest.approx(result.regret, rel=0.1)


def test_without_a_tree_it_learns_the_mixture_from_episodes(tmp_path):
    def oracle(request):
        return random_network(request.game.spaces[0], request.seed, "greedy")

    game = OpenSpielGame(pyspiel.load_game("kuhn_poker"))
    result = sparring.run(game, "uniform", oracle, iterations=3, audit=0)
    found = sparring.export(result, onnx=tmp_path / "one.onnx")
    policy, agent = kuhn_policy(tmp_path / "one.onnx"), sparring.load(result)
    for state in policy.states:
        assert policy(state) == pytest.approx(agent.probabilities(state), abs=0.02)
    low, high = found.match.interval
    assert (found.regret, found.distance < 0.01, low < 0 < high) == (None, True, True)


class Unmarked(Bluff):
    """Seat 2 sees what seat 1 sees with a low card."""

    def observation(self, player):
        return [not player and self.past[:1] == ["high"]]


def test_seats_that_look_alike_are_told_apart_and_an_own_game_is_given_again(tmp_path, capsys):
    sparring.run(Unmarked, "nash", iterations=6, out=tmp_path / "run")
    command = ["export", str(tmp_path / "run"), "--onnx", str(tmp_path / "one.onnx")]
    assert execute(command) == 2
    assert "Give it again: --game" in capsys.readouterr().err
    assert execute([*command, "--game", f"{__name__}:Unmarked"]) == 0
    assert "third input, player" in capsys.readouterr().out
    given = {"observations": np.zeros((2, 1), np.float32), "legal": np.ones((2, 2), bool)}
    session = runtime.InferenceSession(tmp_path / "one.onnx")
    [table] = session.run(None, given | {"player": np.arange(2)})
    assert table[:, 1] == pytest.approx([1 / 3, 2 / 3], abs=0.01)


class Uneven(Bluff):
    def observation(self, player):
        return [1.0] if player else [0.0, self.past[:1] == ["high"], 1.0]


def test_seats_may_see_different_amounts(tmp_path):
    found = sparring.export(sparring.run(Uneven, "nash", iterations=6), onnx=tmp_path / "a.onnx")
    assert found.regret < 0.01


def test_what_no_one_network_can_play_is_refused(tmp_path):
    for result, cause in [
        (sparring.run("closed_game", iterations=1), "not played in steps"),
        (sparring.run("kuhn_poker", "mwcce", iterations=2), "correlates the players"),
    ]:
        with pytest.raises(sparring.InputError, match=cause):
            sparring.export(result, onnx=tmp_path / "one.onnx")
