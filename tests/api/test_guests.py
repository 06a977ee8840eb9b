import json
import random

import numpy as np
import pyspiel
import pytest
from support.small_games import Pennies

import sparring
from sparring.cli.main import execute
from sparring.games.openspiel.environment import OpenSpielGame

SMALL = {"method": "league(network=mlp(hidden=[8]))", "audit": 0}


def always_bet(state):
    return 1


def heads(observation):
    return 0


def uniform(request):
    return "uniform"


class Coin(pyspiel.Bot):
    def __init__(self):
        super().__init__()
        self.rng = random.Random(0)

    def step(self, state):
        return self.rng.choice(state.legal_actions())


def test_a_bot_joins_a_tree_as_a_table_and_the_run_ends_with_the_match(tmp_path):
    result = sparring.run("kuhn_poker", "nash", against=[always_bet, "random"], out=tmp_path)
    assert [names[:2] for names in result.strategies] == [["uniform", "always_bet"]] * 2
    assert result.empirical_game.payoffs[0, 1, 1] == pytest.approx(0)  # a showdown for two chips
    assert result.regret < 1e-6
    evaluation = sparring.evaluate(tmp_path, against=[always_bet, "random"])
    assert result.matches == evaluation.matches == sparring.read_run(tmp_path).matches
    assert result.to_json()["matches"] == evaluation.to_json()["matches"]


def test_a_league_with_a_bot_resumes_to_the_same_end_and_loads_without_it(tmp_path):
    def interrupt(line):
        raise KeyboardInterrupt

    options = {"steps": 6000, "start": heads, "against": heads, **SMALL}
    whole = sparring.run(Pennies(), **options)
    with pytest.raises(KeyboardInterrupt):
        sparring.run(Pennies(), out=tmp_path, callback=interrupt, **options)
    with pytest.raises(sparring.InputError, match="Give it again: --start"):
        sparring.resume(tmp_path, game=Pennies())
    with pytest.raises(sparring.InputError, match="not made with --against uniform"):
        sparring.resume(tmp_path, game=Pennies(), start=heads, against=uniform)
    resumed = sparring.resume(tmp_path, game=Pennies(), start=heads, against=heads)
    assert (resumed.matches, resumed.strategies) == (whole.matches, whole.strategies)
    assert resumed.strategies[0].count("heads") == 1
    assert sparring.load(tmp_path, game=Pennies()).actor(0)(
        np.zeros(Pennies().spaces[0].observation)
    ) in (0, 1)


def test_an_answer_that_plays_a_bot_needs_it_again_and_workers_change_nothing(tmp_path):
    def heads(observation):  # workers cannot import this module
        return 0

    def uniform(request):
        return "uniform"

    options = {"against": heads, "iterations": 1, "samples": 50, "audit": 0}
    result = sparring.run(Pennies(), "uniform", uniform, out=tmp_path, workers=2, **options)
    assert result.matches == sparring.run(Pennies(), "uniform", uniform, **options).matches
    assert sparring.read_run(tmp_path).to_json()["payoffs"] == result.payoffs
    own = {"game": Pennies(), "oracle": uniform}
    with pytest.raises(sparring.InputError, match="--bot"):
        sparring.load(tmp_path, **own)
    assert sparring.load(tmp_path, bots=heads, **own).mixtures[0]["heads"] > 0
    assert sparring.evaluate(tmp_path, against=heads, steps=0, **own).matches == result.matches


def test_an_opponent_counts_in_the_closing_measure():
    result = sparring.run(
        Pennies(), lambda table: [np.eye(k)[1] for k in table.shape], uniform,
        against={"heads": heads, "tails": lambda seen: 1}, iterations=0, samples=2, audit=20,
    )  # fmt: skip
    assert result.regret == 6


def test_a_run_goes_on_from_anothers_networks_which_it_keeps(tmp_path, capsys):
    first = sparring.run("kuhn_poker", steps=3000, out=tmp_path / "a", **SMALL)
    words = ["run", "kuhn_poker", "--oracle", "ppo(episodes=50)", "--iterations", "1", "--json"]
    words += ["--start", str(tmp_path / "a"), "--against", str(tmp_path / "a")]
    assert execute([*words, "--out", str(tmp_path / "b")]) == 0
    assert list(json.loads(capsys.readouterr().out)["matches"]) == [str(tmp_path / "a")]
    (tmp_path / "a").rename(tmp_path / "gone")
    second = sparring.resume(tmp_path / "b", 2)
    played = np.count_nonzero(first.mixtures[0])
    assert second.population[0][played + 1].model == second.population[0][played].model


def test_one_bot_object_is_copied_for_training_and_a_compiled_one_is_refused():
    game = OpenSpielGame(pyspiel.load_game("tic_tac_toe"))
    options = {"iterations": 0, "samples": 400, "audit": 0}
    result = sparring.run(game, "uniform", uniform, against=Coin(), **options)
    assert result.empirical_game.payoffs[0] == pytest.approx(np.full((2, 2), 0.3), abs=0.15)
    with pytest.raises(sparring.InputError, match="makes a new bot"):
        sparring.run(game, against=pyspiel.make_uniform_random_bot(0, 0), **options)


def test_the_folder_is_named_for_the_method_that_auto_chose(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert execute(["run", "phantom_ttt", "--steps", "300", "--audit", "0"]) == 0
    [folder] = (tmp_path / "runs").iterdir()
    assert folder.name == "phantom_ttt-league-1"
