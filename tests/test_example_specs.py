"""Every spec that a message or the manual's prose gives as an example runs."""

import ast
import importlib.util
import inspect
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pyspiel
import pytest

import sparring
from sparring.api.catalog.names import GAMES, METHODS, NETWORKS, ORACLES, PROFILES, SOLVERS
from sparring.api.catalog.sources import find_game, playable
from sparring.core.specs import parse_spec
from sparring.evaluation.opponents import NAMES, opponent_of

ROOT = Path(__file__).parent.parent
PAGES = [path.read_text("utf-8") for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))]
PARTS = (SOLVERS, ORACLES, METHODS, PROFILES, NETWORKS)
GAME_NAMES = {*GAMES.entries, *pyspiel.registered_names()}
KNOWN = {*GAME_NAMES, *NAMES, *(name for registry in PARTS for name in registry.entries)}
SPEC = re.compile(r"(?<![\w.:])([a-z][\w.]*(?::[\w.]+)?)(\((?:[^()]|\([^()]*\))+\))?")
PLACEHOLDER = re.compile(r"\.\.\.|…|\b[A-Z]{3,}\b|^(package\.)?module:")
SLOW_TO_BUILD = ("population", "attack_graph_population")  # their options are only checked


def prose():
    for page in PAGES:
        yield from re.findall(r"`([^`]+)`", re.sub(r"```.*?```", "", page, flags=re.DOTALL))


def messages():
    """The source's text, but for docstrings, with an ellipsis for whatever is filled in."""
    for path in (ROOT / "src").rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                skipped.update(node.values)
                yield "".join(p.value if isinstance(p, ast.Constant) else "…" for p in node.values)
            elif isinstance(node, ast.Constant) and node not in skipped and " " in str(node.value):
                yield str(node.value)


def specs_in(text):
    for name, options in SPEC.findall(" ".join(text.split())):
        of_a_library = name.startswith(("pgx:", "pettingzoo:"))
        is_example = of_a_library or (options and (":" in name or name in KNOWN))
        if is_example and not PLACEHOLDER.search(name + options) and "file=graph" not in options:
            yield name + options


SPECS = sorted({spec for text in (*prose(), *messages()) for spec in specs_in(text)})


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    for page in PAGES:
        for code, name in re.findall(r"```python\n(# (\w+\.py)\n.*?)```", page, re.DOTALL):
            (tmp_path / name).write_text(code, "utf-8")
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])


def test_the_examples_are_found():
    assert {"pgx.go:Go(size=5)", "mcts(simulations=100)", "alpharank(populations=one)"} < set(SPECS)


@pytest.mark.parametrize("text", SPECS)
def test_an_example_runs(text, users_files):
    spec = parse_spec(text)
    library = re.match(r"(pgx|pettingzoo)\b", text)
    if library and not importlib.util.find_spec(library[1]):
        pytest.skip(f"{library[1]} is not installed")
    if spec.name in SLOW_TO_BUILD:
        inspect.signature(GAMES.maker(spec.name)).bind(*spec.arguments, **spec.options)
    elif registry := next((each for each in PARTS if spec.name in each.entries), None):
        assert registry.build(spec) is not None
    elif spec.name in NAMES:
        assert opponent_of(playable(find_game("tic_tac_toe"), "never"), text).population
    elif ":" in spec.name and not library and callable(made := GAMES.build(spec)):
        assert not isinstance(made, type)  # a user's solver, oracle or method
    elif isinstance(thing := find_game(text).thing, pyspiel.Game):
        assert not thing.new_initial_state().is_terminal()
    elif isinstance(thing, sparring.PayoffTable):
        assert np.isfinite(thing.payoffs).all()
    else:
        assert thing.begin(1, 0).turns()
