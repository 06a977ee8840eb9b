import importlib.util
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import own_networks
from support.learning import random_policy

import sparring
from sparring import MLP, ConvNet, Spaces
from sparring.cli.main import execute
from sparring.core.policy import is_uniform, probabilities
from sparring.learning.scaling import Scaling

onnx = pytest.importorskip("onnx")
runtime = pytest.importorskip("onnxruntime")
models = pytest.importorskip("sparring.learning.onnx")

FIRST_FORMAT = Path(__file__).parent.parent / "fixtures" / "format-1" / "runs"


def check_against_act(model, strategy):
    onnx.checker.check_model(onnx.load_from_string(model), full_check=True)
    session, rng = runtime.InferenceSession(model), np.random.default_rng(0)
    numbers, actions = (given.shape[1] for given in session.get_inputs())
    for rows in (1, 37):
        seen = rng.normal(size=(rows, numbers)).astype(np.float32)
        legal = rng.random((rows, actions)) < 0.6
        legal[~legal.any(axis=1), -1] = True
        [answer] = session.run(None, {"observations": seen, "legal": legal})
        if session.get_outputs()[0].name == "probabilities":
            assert answer == pytest.approx(probabilities(strategy, seen, legal), abs=1e-4)
            assert not answer[~legal].any()
        elif is_uniform(strategy):
            assert np.abs(answer).max() <= 1 and np.unique(answer).size > rows / 2  # noqa: PT018
        else:
            assert answer == pytest.approx(strategy.act(seen, legal), abs=1e-4)


def check_folder(folder, result):
    document = json.loads((folder / "mixture.json").read_text())
    for player, entries in enumerate(document["players"]):
        played = np.flatnonzero(result.mixtures[player])
        for entry, index in zip(entries, played, strict=True):
            assert entry["strategy"] == result.strategies[player][index]
            assert entry["probability"] == result.mixtures[player][index]
            model = (folder / entry["file"]).read_bytes()
            check_against_act(model, result.population[player][index])
    return document


@pytest.mark.parametrize("head", ["greedy", "softmax", "continuous"])
@pytest.mark.parametrize(
    ("network", "shape", "channels_first"),
    [
        (MLP((8, 5)), (6,), False),
        (MLP(()), (6,), False),
        (ConvNet((4, 3), 3, (8,)), (4, 5, 2), False),
        (ConvNet((4,), 5, ()), (3, 4, 5), True),
        (ConvNet((2, 2), 3, (8,)), (23, 6), False),
        (ConvNet((), 1, (8,)), (3, 3), False),
    ],
)
def test_a_model_acts_as_its_network_does(network, shape, channels_first, head):
    spaces = Spaces(int(np.prod(shape)), 5, head == "continuous", shape, channels_first)
    scaling = Scaling(*np.random.default_rng(0).uniform(1, 2, (2, spaces.observation)).astype("f"))
    policy = replace(random_policy(network, spaces, head=head), scaling=scaling)
    check_against_act(models.network_model(policy), policy)


@pytest.mark.parametrize("continuous", [False, True])
def test_random_play_has_a_model_too(continuous):
    check_against_act(models.uniform_model(Spaces(3, 4, continuous)), "uniform")


@pytest.mark.parametrize(
    "options",
    [
        {"method": "selfplay", "steps": 3000},
        {"method": "league", "steps": 6000},
        {"oracle": "dqn(episodes=200)", "solver": "uniform", "iterations": 2},
        {"oracle": "dqn(episodes=200)", "solver": "mgcce", "iterations": 2},
    ],
    ids=["selfplay", "league", "psro", "joint"],
)
def test_a_run_of_any_method_is_exported(options, tmp_path):
    result = sparring.run("kuhn_poker", out=tmp_path / "run", audit=0, **options)
    assert execute(["export", str(tmp_path / "run"), "--onnx", str(tmp_path / "a" / "b")]) == 0
    document = check_folder(tmp_path / "a" / "b", result)
    if result.joint is not None:
        assert np.shape(document["joint"]) == tuple(map(len, document["players"]))


@pytest.mark.parametrize("name", ["dqn", "ppo"])
def test_a_directory_of_the_first_format_is_exported(name, tmp_path):
    run = shutil.copytree(FIRST_FORMAT / name, tmp_path / name)
    sparring.export(run, onnx=tmp_path / "models", history=tmp_path / "history.csv")
    check_folder(tmp_path / "models", sparring.read_run(run))


def test_a_users_network_is_given_again_and_has_a_policy_but_no_model(tmp_path):
    method = sparring.SelfPlay(network=(own_networks.init, own_networks.apply))
    sparring.run("kuhn_poker", method=method, steps=2000, audit=0, out=tmp_path)
    with pytest.raises(sparring.InputError, match="Give it again"):
        sparring.load(tmp_path).bot(0)
    assert sparring.load(tmp_path, method=method).bot(0).player_id() == 0
    sparring.export(tmp_path, policy=tmp_path / "policy.json", method=method)
    with pytest.raises(sparring.InputError, match="only mlp and conv"):
        sparring.export(tmp_path, onnx=tmp_path / "models", method=method)


def test_what_has_no_model_is_refused_and_nothing_is_written(tmp_path, monkeypatch):
    with pytest.raises(sparring.InputError, match="have memory"):
        models.network_model(random_policy(MLP((4,)), Spaces(3, 2), memory=True))
    result = sparring.run("kuhn_poker", iterations=2)
    with pytest.raises(sparring.InputError, match="is not a network"):
        sparring.export(result, onnx=tmp_path / "models", history=tmp_path / "history.csv")
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(sparring.InputError, match=r"pip install 'sparring\[onnx\]'"):
        sparring.export(result, onnx=tmp_path / "models")
    assert not list(tmp_path.iterdir())
