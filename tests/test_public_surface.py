"""What the released manual shows keeps working. `releases/` records it: never regenerate it."""

import inspect
import json
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
import typer.main

import sparring
from sparring.cli.main import app

RELEASES = sorted((Path(__file__).parent / "releases").glob("*.json"))
EXAMPLES = Path(__file__).parent.parent / "examples"


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return json.loads(request.param.read_text())


def test_every_name_keeps_its_arguments_and_members(release):
    for name, old in release["names"].items():
        thing, positional = getattr(sparring, name), old["positional"].split()
        if positional or old["keyword"]:
            parameters = inspect.signature(thing).parameters.values()
            now = [p.name for p in parameters if p.kind < p.KEYWORD_ONLY and p.name[0] != "_"]
            assert now[: len(positional)] == positional, name
            assert set(old["keyword"].split()) <= {p.name for p in parameters}, name
        declared = {
            n for kind in getattr(thing, "__mro__", ()) for n in inspect.get_annotations(kind)
        }
        missing = [n for n in old["members"].split() if not (n in declared or hasattr(thing, n))]
        assert missing == [], name


def test_every_command_keeps_its_flags(release):
    commands = typer.main.get_command(app).commands
    for name, flags in release["flags"].items():
        assert set(flags.split()) <= {flag for p in commands[name].params for flag in p.opts}, name


def test_every_json_key_is_still_there(release):
    result = sparring.run("kuhn_poker", iterations=1)
    run = result.to_json()
    now = {"run": run, "settings": run["settings"], "history": run["history"][0]}
    now["solve"] = sparring.solve([[1, 0], [0, 1]]).to_json()
    now["tree"] = sparring.solve("kuhn_poker").to_json()
    now["evaluate"] = sparring.evaluate(result, against="random", games=10).to_json()
    now["match"] = now["evaluate"]["matches"]["random"]
    now["rank"] = sparring.rank(EXAMPLES / "invented_matches.csv").to_json()
    for name, keys in release["keys"].items():
        assert set(keys.split()) <= set(now[name]), name


def test_exact_runs_give_the_same_histories(release):
    for job, regrets in release["histories"].items():
        game, options = json.loads(job)
        history = sparring.run(game, iterations=len(regrets) - 1, **options).history
        assert [line.target_regret for line in history] == pytest.approx(regrets, rel=1e-6), job


def test_every_name_loads_without_the_extras():
    program = """
import sys
sys.modules.update(dict.fromkeys(["gymnasium", "onnx", "pettingzoo", "pgx", "ray"]))
from sparring import *
try:
    ResponseEnv(None)
except InputError as error:
    print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "pip install 'sparring[pettingzoo]'" in printed


def test_no_two_classes_share_a_name():
    sources = (path.read_text("utf-8") for path in Path(sparring.__file__).parent.rglob("*.py"))
    names = Counter(name for text in sources for name in re.findall(r"^class (\w+)", text, re.M))
    assert [name for name, count in names.items() if count > 1] == []
