import json
from unittest.mock import patch

import numpy as np
import onnxruntime
import pyspiel
import pytest
from support.lookahead import Gamble, game_of, random_positions
from support.states import Kuhn, Nim

import sparring
from sparring import InputError
from sparring.api.runs.plan import plan_run
from sparring.core.target import Target
from sparring.games.rules import rules_of
from sparring.learning.experience import OpponentPool
from sparring.learning.lookahead.learner import LookaheadLearner
from sparring.methods.loop.options import RunOptions

GAME = "connect_four(rows=5,columns=6)"
SMALL = {"method": "lookahead(width=32,positions=500)", "audit": 0}


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return sparring.run(GAME, steps=200_000, out=tmp_path_factory.mktemp("run") / "run", **SMALL)


def weights_of(result):
    return sparring.load(result).sample()[0].weights


@pytest.mark.parametrize(
    ("game", "method"),
    [("othello", "lookahead"), ("backgammon", "lookahead"), ("phantom_ttt", "league")],
)
def test_auto_looks_ahead_just_where_nothing_is_hidden(game, method):
    assert plan_run(game, RunOptions(steps=1000)).header.options.method == method


def test_the_bare_network_beats_random_play_and_its_search_beats_the_bare_network(trained):
    bare = sparring.evaluate(trained.directory, steps=0, against="random", games=200)
    assert bare.simulations is None
    assert bare.matches["random"].score > 0.7
    rivals = {"random": "random", "bare": trained}
    searched = sparring.evaluate(
        trained.directory, steps=0, against=rivals, games=40, simulations=50
    )
    assert searched.to_json()["simulations"] == 50
    assert searched.matches["bare"].score > 0.7
    again = sparring.evaluate(trained.directory, steps=0, against="random", games=200)
    assert again.matches == bare.matches  # the search's figures are kept apart


def test_a_run_is_the_same_on_workers_and_after_an_interruption(tmp_path):
    def stop(line):
        if line.iteration == 1:
            raise KeyboardInterrupt

    options = {"steps": 70_000, "seed": 3, **SMALL}
    whole = sparring.run(GAME, workers=2, **options)
    with pytest.raises(KeyboardInterrupt):
        sparring.run(GAME, out=tmp_path / "run", callback=stop, **options)
    resumed = sparring.resume(tmp_path / "run")
    assert resumed.steps == whole.steps
    assert all(map(np.array_equal, weights_of(whole), weights_of(resumed)))


def test_three_players_learn_the_best_play_of_a_game_with_luck_and_rewards_on_the_way():
    result = sparring.run(Gamble, steps=50_000, **SMALL)
    assert result.payoffs == pytest.approx([1, 2.1, 1])
    assert result.regret == pytest.approx(0)


def test_a_loaded_search_takes_a_win_through_a_bot_and_a_policy(trained):
    state = pyspiel.load_game(GAME).new_initial_state()
    for action in (5, 0, 5, 0, 5, 1):
        state.apply_action(action)
    agent = sparring.load(trained.directory, simulations=20)
    assert agent.bot(0).step(state) == 5
    assert agent.policy().action_probabilities(state)[5] == 1


def test_the_export_plays_as_the_answer_does(trained, tmp_path):
    sparring.export(trained.directory, onnx=tmp_path / "models")
    [[first], _] = json.loads((tmp_path / "models/mixture.json").read_text())["players"]
    states = [s for s in random_positions(rules_of(game_of(GAME)), 60) if s.current_player() == 0]
    seen = np.float32([state.observation_tensor() for state in states])
    legal = np.array([state.legal_actions_mask() for state in states], bool)
    session = onnxruntime.InferenceSession(tmp_path / "models" / first["file"])
    [odds] = session.run(None, {"observations": seen, "legal": legal})
    assert odds.argmax(axis=1).tolist() == list(map(sparring.load(trained).bot(0).step, states))


def test_play_searches_by_default_and_says_so(trained, capsys):
    for options, said in [({}, "up to 1 s"), ({"simulations": 9}, "up to 9 simulations")]:
        with patch("builtins.input", return_value="quit"):
            sparring.play(trained, **options)
        assert said in capsys.readouterr().out
    sparring.play(trained, watch=True, simulations=0)
    assert "searches" not in capsys.readouterr().out


def test_a_league_searches_with_its_policy_and_random_games():
    league = sparring.run(Nim, method="league", steps=500, audit=0)
    actor = sparring.load(league, simulations=300).actor(0)
    assert [actor(Nim(stones)) for stones in (5, 6, 7, 9, 10)] == [1, 2, 3, 1, 2]


def test_a_search_is_refused_with_the_reason():
    with pytest.raises(InputError, match="does not declare perfect_information"):
        sparring.run(Kuhn, method="lookahead")
    with pytest.raises(InputError, match="a table with no network"):
        sparring.evaluate(sparring.run(Nim, iterations=1), simulations=10)


class Rightmost:
    def act(self, observations, legal):
        return legal.shape[1] - 1 - legal[:, ::-1].argmax(axis=1)


def test_a_teacher_is_imitated_and_an_opponent_is_met():
    game, guests = game_of(GAME), OpponentPool([[Rightmost()]] * 2, Target((np.ones(1),) * 2))
    settings = sparring.Lookahead(width=32, guests=1.0)
    meeting = LookaheadLearner(game, settings, 0, opponents=guests)
    shard = meeting.collector(meeting.weights(0), 40, 0)
    second_moves = shard["observations"][40:80].reshape(40, 3, 5, 6)
    assert 15 < second_moves[:, :2, 0, 5].sum() < 35  # it begins half of the games
    pupil = LookaheadLearner(game, settings, 0, teacher=guests)
    for seed in range(8):
        pupil.learn([pupil.collector(pupil.weights(0), 60, seed)], 0, 0)
    start = np.float32([game.original.new_initial_state().observation_tensor()])
    assert pupil.strategies()[0].act(start, np.ones((1, 6), bool))[0] in (0, 5)  # or its mirror


def leftmost(state):
    return state.legal_actions()[0]


def test_a_run_goes_on_from_another_and_ends_with_its_match(trained, tmp_path):
    given = {"start": trained.directory, "against": [leftmost], "out": tmp_path / "run"}
    result = sparring.run(GAME, steps=4000, **given, **SMALL)
    tables = [weights_of(each).table.ravel() for each in (trained, tmp_path / "run")]
    assert 0.99 < np.corrcoef(tables)[0, 1] < 1
    assert list(result.matches) == ["leftmost"]
