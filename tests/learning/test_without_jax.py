"""JAX is an extra. These programs run among all the installed packages but those of JAX."""

import os
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import sparring

COMMAND = 'pip install ".[jax]"'

DEFAULTS = """
import importlib.util, pyspiel, sparring
assert importlib.util.find_spec("jax") is None

for oracle in ("dqn(episodes=50)", "ppo(episodes=50)", "ppo(episodes=20, hidden=[512, 512])"):
    sparring.run("kuhn_poker", oracle=oracle, iterations=1)
sparring.run("connect_four", method="lookahead", steps=3000, audit=0, out="lookahead")
sparring.run("kuhn_poker", method="league", steps=2000, out="league")
sparring.resume("league", steps=3000)
sparring.evaluate("league", learned=True, steps=2000)
for run, game in (("league", "kuhn_poker"), ("lookahead", "connect_four")):
    bots = [sparring.load(run).bot(player) for player in range(2)]
    pyspiel.evaluate_bots(pyspiel.load_game(game).new_initial_state(), bots, 0)
sparring.export("league", policy="policy.json", history="history.csv")
if importlib.util.find_spec("onnx"):
    sparring.export("league", onnx="models")
"""


@pytest.fixture(scope="module")
def python_without_jax(tmp_path_factory):
    packages = tmp_path_factory.mktemp("packages")
    for package in Path(sysconfig.get_path("purelib")).iterdir():
        if not package.name.startswith("jax"):
            (packages / package.name).symlink_to(package)
    (packages / "jax_plugins").mkdir()  # as a GPU's plugin leaves behind
    path = os.pathsep.join([str(Path(sparring.__file__).parents[1]), str(packages)])

    def python(*arguments, cwd):
        command, variables = [sys.executable, "-S", *arguments], os.environ | {"PYTHONPATH": path}
        return subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)

    return python


def test_no_default_needs_it(python_without_jax, tmp_path):
    ended = python_without_jax("-c", DEFAULTS, cwd=tmp_path)
    assert ended.returncode == 0, ended.stderr


@pytest.mark.parametrize(
    "option",
    [
        ("--oracle", "ppo(network=conv)"),
        ("--method", "league(network=conv)"),
        ("--oracle", "dqn(network=mine:network)"),
    ],
    ids=lambda option: option[1],
)
def test_a_network_that_needs_it_says_how_to_install_it(python_without_jax, tmp_path, option):
    (tmp_path / "mine.py").write_text("import jax\n")
    ended = python_without_jax(
        "-m", "sparring", "run", "connect_four", *option, "--out", "run", cwd=tmp_path
    )
    assert ended.returncode == 2
    assert COMMAND in " ".join(ended.stderr.split())
    assert not (tmp_path / "run").exists()


def test_a_stored_convolutional_network_plays_without_it(python_without_jax, tmp_path):
    oracle = "ppo(episodes=16, network=conv(channels=[2], hidden=[4]))"
    sparring.run(
        "connect_four", oracle=oracle, iterations=1, samples=2, audit=0, out=tmp_path / "a"
    )
    program = """
import pyspiel, sparring
print(sparring.load("a").bot(0).step(pyspiel.load_game("connect_four").new_initial_state()))
sparring.evaluate("a", steps=2000)
"""
    ended = python_without_jax("-c", program, cwd=tmp_path)
    assert int(ended.stdout) in range(7)
    assert COMMAND in ended.stderr  # as an audit trains such a network
