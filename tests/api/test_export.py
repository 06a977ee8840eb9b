import csv
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pyspiel
import pytest
from support.runs import nash_conv

import sparring
from sparring.formats.read import read_game
from sparring.runtime.store.database import Database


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


TABLE = ",a,b,c\na,0,1,-1\nb,-1,0,2\nc,1,-2,0\n"
TREE = (
    'EFG 2 R "" { "A" "B" }\np "" 1 1 "" { "H" "T" } 0\nt "" 1 "" { 1, -1 }\nt "" 2 "" { 0, 0 }\n'
)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder with game.csv and a run of it. The working directory is beside it."""
    (folder := tmp_path / "project").mkdir()
    (folder / "game.csv").write_text(TABLE)
    monkeypatch.chdir(folder)
    sparring.run("game.csv", iterations=1, out="run")
    monkeypatch.chdir(tmp_path)
    return folder


@pytest.mark.parametrize("flag", ["game", "history", "policy", "onnx"])
def test_the_source_of_a_run_is_never_overwritten_however_it_is_spelled(flag, project):
    Path("soft.csv").symlink_to(project / "game.csv")
    Path("hard.csv").hardlink_to(project / "game.csv")
    Path("folder").symlink_to(project)
    (project / "game.csv").write_text(edited := TABLE.replace("2", "3"))
    for path in ("project/run/../game.csv", "soft.csv", "hard.csv", "folder/game.csv"):
        with pytest.raises(sparring.InputError, match="holds the game itself"):
            sparring.export("project/run", **{flag: path})
    assert (project / "game.csv").read_text() == edited


def test_a_source_is_known_after_it_has_moved_and_other_files_are_replaced(project):
    shutil.move(project, "moved")
    with pytest.raises(sparring.InputError, match=r"game itself.*--game names a file to write"):
        sparring.export("moved/run", game="moved/game.csv")
    Path("game.csv").write_text("an earlier export")
    sparring.export("moved/run", game="game.csv")
    assert read_game([Path("game.csv")]).game.shape == (2, 2)


def test_an_unsaved_run_and_an_old_directory_guard_their_source(project):
    with Database.open(project / "run", write=True) as database:
        database.put("setup", "header", {k: v for k, v in database.header.items() if k != "files"})
    for run in (project / "run", sparring.run(project / "game.csv", iterations=1)):
        with pytest.raises(sparring.InputError, match="the game itself"):
            sparring.export(run, history="project/game.csv")


@pytest.mark.parametrize("game", ["tree.efg", "efg_game(filename=tree.efg)"])
def test_no_command_writes_over_the_tree_that_it_reads(game, project):
    Path("tree.efg").write_text(TREE)
    with pytest.raises(sparring.InputError, match="holds the game itself"):
        sparring.solve(game, policy="project/../tree.efg")
    with pytest.raises(sparring.InputError, match="holds the game itself"):
        sparring.export(sparring.run(game, iterations=0), policy="project/../tree.efg")


def test_a_comparison_does_not_write_its_tables_over_its_game(project):
    shutil.move(project / "game.csv", project / "summary.csv")
    with pytest.raises(sparring.InputError, match="holds the game itself"):
        sparring.compare("project/summary.csv", ["nash"], out=project)


@pytest.mark.parametrize("name", ["run/writer.lock", "run/run.sqlite-journal", "link", "mine.py"])
def test_a_store_and_code_are_never_overwritten(name, project):
    (project / "link").symlink_to("run/run.sqlite")
    (project / "mine.py").touch()
    with pytest.raises(sparring.InputError, match="never overwritten"):
        sparring.export(project / "run", history=project / name)


@pytest.mark.parametrize("game", ["kuhn_poker", "nim:Nim", "pettingzoo:mpe2.simple_v3", "a.efg"])
def test_a_game_given_to_export_is_told_what_the_flag_means(game):
    with pytest.raises(sparring.InputError, match=f"names the file to which.*{re.escape(game)}"):
        sparring.export("run", game=game)
