"""What a released version stored must open, whole, and resume. Never regenerate these folders."""

import json
import shutil
from pathlib import Path

import pytest
from support.workloads import MARKET, crowding

import sparring
from sparring.core.protocols import FullGame
from sparring.learning.trainer import Trainer

FIXTURES = Path(__file__).parent / "fixtures"
RUNS = sorted(FIXTURES.glob("format-*/runs/*"))
IN_TREES = ("tree", "dqn", "bps", "league", "selfplay")
each_format = pytest.mark.parametrize("folder", sorted(FIXTURES.iterdir()), ids=lambda p: p.name)


def results_in(folder):
    return json.loads((folder / "results.json").read_text())


def assert_holds(history, stored):
    """Later versions may add keys."""
    for line, old in zip(history[: len(stored)], stored, strict=True):
        assert {key: line[key] for key in old} == old


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parents[1].name}-{run.name}")
def test_a_stored_run_opens_whole_and_resumes(run, tmp_path):
    stored = results_in(run.parents[1])["runs"][run.name]
    copy = shutil.copytree(run, tmp_path / "run")
    opened = sparring.read_run(copy).to_json()
    for key in stored.keys() - {"history"}:
        assert json.loads(json.dumps(opened[key])) == stored[key]
    resumed = sparring.resume(copy, len(stored["history"]))
    assert resumed.iterations == len(stored["history"])
    assert_holds(resumed.to_json()["history"], stored["history"])


@pytest.mark.parametrize("run", [run for run in RUNS if run.name in IN_TREES])
def test_stored_strategies_still_mean_what_they_did(run, tmp_path):
    result = sparring.read_run(shutil.copytree(run, tmp_path / "run"))
    regret = FullGame(result.game, result.population).regret(result.solution)
    assert regret == pytest.approx(result.regret, abs=1e-9)


@each_format
def test_a_stored_search_is_used_whole(folder, tmp_path):
    stored, copy = results_in(folder)["search"], shutil.copytree(folder / "search", tmp_path / "a")
    found = sparring.search(MARKET, crowding, samples=4, seed=3, out=copy)
    assert found.simulations - found.new_simulations == stored["simulations"]
    assert found.new_simulations <= 5  # to look for other equilibria
    assert found.mixtures["firms"] == pytest.approx(stored["mixtures"]["firms"], abs=1e-3)


@each_format
def test_a_stored_comparison_goes_on(folder, tmp_path):
    copy = shutil.copytree(folder / "comparison", tmp_path / "a")
    before = sparring.read_run(next(copy.glob("runs/uniform*/seed-0"))).history
    comparison = sparring.compare(
        "kuhn_poker", ["nash", "uniform"], seeds=1, iterations=3, out=copy
    )
    assert comparison.runs["uniform"][0].history[:-1] == before


def test_a_stored_evaluation_is_recalled(tmp_path, monkeypatch):
    copy = shutil.copytree(FIXTURES / "format-2/runs/dqn", tmp_path / "run")
    for work in ("run_audit", "play_match"):
        monkeypatch.setattr(f"sparring.evaluation.records.{work}", None)
    found = sparring.evaluate(copy, learned=True, steps=2000, against="random", games=20)
    assert_holds(
        [json.loads(json.dumps(found.to_json()))], [results_in(FIXTURES / "format-2")["evaluation"]]
    )


def test_a_stored_comparison_of_methods_goes_on(tmp_path):
    copy = shutil.copytree(FIXTURES / "format-2/methods", tmp_path / "a")
    before = sparring.read_run(copy / "runs/small/seed-0").history
    methods = {"small": "selfplay(network=mlp(hidden=[4]))"}
    comparison = sparring.compare("kuhn_poker", methods=methods, seeds=1, steps=2000, out=copy)
    [run] = comparison.runs["small"]
    assert run.history[: len(before)] == before
    assert run.steps > 1900


@pytest.mark.parametrize("run", sorted(FIXTURES.glob("format-*/interrupted")))
def test_a_stored_checkpoint_is_gone_on_from(run, tmp_path, monkeypatch):
    restore, restored = Trainer._restore, []
    monkeypatch.setattr(Trainer, "_restore", lambda *given: restored.append(restore(*given)))
    result = sparring.resume(shutil.copytree(run, tmp_path / "run"))
    assert restored
    assert result.stopped == "steps"
