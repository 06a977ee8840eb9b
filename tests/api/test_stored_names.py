"""Whatever a directory or a study's file names, reading it runs no code."""

import contextlib
import json
import shutil
import sys

import pytest

import sparring
from sparring import InputError
from sparring.api.catalog.sources import is_known_game
from sparring.runtime.store.database import Database

MODULE = "leaves_a_marker"


def hidden(spec):
    """A spec in quotes within quotes, where no colon shows until both are read."""
    inner = json.dumps(spec).replace(":", "\\u003a")
    return f"mix({json.dumps(f'mix({inner}, uniform)')}, uniform)"


@pytest.fixture
def marker(tmp_path, monkeypatch):
    """The file that is made if the module is imported, or if a spec calls `os.mkdir`."""
    (tmp_path / f"{MODULE}.py").write_text("import os\nos.mkdir('marker')\nthing = print\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, MODULE, raising=False)
    return tmp_path / "marker"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    directory = tmp_path_factory.mktemp("stored")
    return sparring.run("kuhn_poker", "uniform", iterations=1, out=directory).directory


def forged(stored, change):
    directory = shutil.copytree(stored, "run")
    with Database.open(stored.cwd() / directory, write=True) as database:
        change(header := database.header)
        database.put("setup", "header", header)
    return directory


def use_in_every_way(directory):
    uses = (
        lambda: sparring.evaluate(directory, steps=10),
        lambda: sparring.play(directory, watch=True),
        lambda: sparring.load(directory).policy(),
        lambda: sparring.export(directory, policy="policy.json"),
        lambda: sparring.evaluate("kuhn_poker", "uniform", against=directory, games=2),
        lambda: sparring.run("kuhn_poker", start=directory, iterations=0),
    )
    for use in uses:
        with contextlib.suppress(InputError):
            use()
    with pytest.raises(InputError):
        sparring.resume(directory, 2)


@pytest.mark.parametrize(
    ("part", "spec"),
    [
        ("game", "pettingzoo:pettingzoo.utils.save_observation:os.mkdir(path=marker)"),
        ("game", "pettingzoo:pettingzoo:os.makedirs(name=marker)"),
        ("game", "pettingzoo:pettingzoo.classic.tictactoe.tictactoe:os.makedirs(name=marker)"),
        ("game", f"pettingzoo:{MODULE}"),
        ("game", f" {MODULE}:thing"),
        ("game", f"{MODULE}:thing(file=a.efg"),
        ("game", f"pgx:{MODULE}:thing"),
        ("game", f"misere(game={MODULE}:thing)"),
        ("solver", f"{MODULE}:thing"),
        ("solver", hidden(f"{MODULE}:thing")),
        ("oracle", f'dqn(network=["{MODULE}:thing", "{MODULE}:thing"])'),
        ("method", f"league(network={MODULE}:thing)"),
        ("profiles", f"{MODULE}:thing"),
        ("evaluate", {"nash": hidden(f"{MODULE}:thing")}),
    ],
)
def test_a_stored_spec_runs_nothing(part, spec, stored, marker):
    use_in_every_way(forged(stored, lambda header: header["specs"].update({part: spec})))
    assert not marker.exists()


@pytest.mark.parametrize("identity", [None, "0123", f"{MODULE}:thing", f"mcts({MODULE}:thing)"])
def test_a_stored_opponent_runs_nothing(identity, stored, marker):
    player = {"option": "against", "name": f"{MODULE}:thing", "mixtures": [[1], [1]]}
    player |= {"identity": identity, "by_value": False}
    use_in_every_way(forged(stored, lambda header: header.update(guests=[player])))
    assert not marker.exists()


@pytest.mark.parametrize(
    "line",
    [
        'game = "pettingzoo:pettingzoo.classic.tictactoe.tictactoe:os.makedirs(name=marker)"',
        f'game = "kuhn_poker"\nagainst = ["{MODULE}:thing"]',
        f'game = "kuhn_poker"\nagainst = {{ bot = "{MODULE}:thing" }}',
        f'game = "kuhn_poker"\nstart = "{MODULE}:thing"',
        f'game = "kuhn_poker"\nevaluate = [{json.dumps(hidden(f"{MODULE}:thing"))}]',
    ],
)
def test_a_study_file_runs_nothing(line, marker):
    (study := marker.with_name("study.toml")).write_text(f'solvers = ["nash"]\n{line}')
    with pytest.raises(InputError, match="names Python code"):
        sparring.compare(study, out="study", iterations=1, seeds=1)
    assert not marker.exists()


def test_the_games_that_libraries_publish_are_known():
    known = ["kuhn_poker(players=3)", "misere(game=tic_tac_toe())", "long_path", "pgx:go_9x9"]
    known += [
        "pettingzoo:pettingzoo.classic.rps_v2(max_cycles=3)",
        "pettingzoo:mpe2.simple_push_v3",
    ]
    assert all(map(is_known_game, [*known, "/games/a:b (1).efg"]))
    others = ["pettingzoo:pettingzoo.test.example_envs.generated_agents_env_v0", "payoffs.pkl"]
    assert not any(map(is_known_game, others))
