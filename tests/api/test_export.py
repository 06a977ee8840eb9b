import csv
import json

import numpy as np
import pyspiel
import pytest
from support.runs import nash_conv

import sparring
from sparring.formats.read import read_game


@pytest.mark.parametrize(
    "game", ["leduc_poker", "kuhn_poker(players=3)", "goofspiel(num_cards=3,imp_info=true)"]
)
@pytest.mark.parametrize("solver", ["rrd", "nash"])
def test_openspiel_gives_the_exported_policy_the_regret_of_the_run(game, solver, tmp_path):
    result = sparring.run(game, solver, iterations=5, out=tmp_path)
    sparring.export(tmp_path, policy=tmp_path / "policy.json")
    document = json.loads((tmp_path / "policy.json").read_text())
    scored = nash_conv(pyspiel.load_game(document["game"]), document["players"])
    assert scored == pytest.approx(result.regret, abs=1e-9)


def test_a_joint_solution_is_written_as_strategies_and_their_distribution(tmp_path):
    result = sparring.run("kuhn_poker", "mgcce", iterations=4)
    sparring.export(result, policy=tmp_path / "policy.json")
    document = json.loads((tmp_path / "policy.json").read_text())
    joint = np.array(document["joint"])
    assert joint.shape == tuple(map(len, document["strategies"]))
    assert joint[joint > 0] == pytest.approx(result.joint[result.joint > 0])
    assert all(len(table) == 6 for own in document["strategies"] for table in own)


@pytest.mark.parametrize("suffix", [".nfg", ".npy", ".csv"])
def test_the_game_and_the_history_read_back(suffix, tmp_path):
    result = sparring.run("kuhn_poker(players=3)", iterations=3, evaluate="uniform")
    sparring.export(result, game=tmp_path / f"game{suffix}", history=tmp_path / "history.csv")
    read = read_game([tmp_path / f"game{suffix}"]).game
    assert read.payoffs == pytest.approx(result.empirical_game.payoffs)
    with (tmp_path / "history.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(float(row["target_regret"]), float(row["regret_of_uniform"])) for row in rows] == [
        (line.target_regret, line.evaluations["uniform"]) for line in result.history
    ]


def test_what_cannot_be_exported_is_refused_before_anything_is_written(tmp_path):
    result = sparring.run("closed_game", iterations=1)
    with pytest.raises(sparring.InputError, match="Only a game tree"):
        sparring.export(result, policy=tmp_path / "p.json", history=tmp_path / "h.csv")
    with pytest.raises(sparring.InputError, match="where a run is kept"):
        sparring.export(result, history=tmp_path / "run.sqlite")
    assert not list(tmp_path.iterdir())
