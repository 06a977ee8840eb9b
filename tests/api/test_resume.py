import sqlite3
from dataclasses import dataclass

import numpy as np
import pytest
from support.runs import course_of

import sparring
from sparring import InputError
from sparring.api.catalog.names import ORACLES
from sparring.api.runs.batch import run_many
from sparring.api.runs.parts import stored_part
from sparring.runtime.store.database import FORMAT, Database

PAYOFFS = np.random.default_rng(0).normal(size=(30, 30))


def newest(game):
    return [np.eye(size)[-1] for size in game.shape]


@dataclass
class RandomRow:
    rows: int = 30

    def __call__(self, request):
        return int(np.random.default_rng(request.seed).integers(self.rows))


def interrupt_at(iteration):
    def callback(line):
        if line.iteration == iteration:
            raise KeyboardInterrupt

    return callback


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir() if path.suffix != ".lock"}


@pytest.fixture
def finished(tmp_path):
    sparring.run("kuhn_poker", iterations=4, out=tmp_path / "run")
    return tmp_path / "run"


@pytest.mark.parametrize(
    "options",
    [
        {"game": "leduc_poker", "evaluate": "nash"},
        {"game": "kuhn_poker(players=3)", "solver": "mgcce", "samples": 50},
        {"game": "kuhn_poker", "solver": "mix(nash, rrd(threshold=anneal(0.3, 0.01, 9)))"},
        {"game": PAYOFFS, "solver": "uniform", "start": "random", "seed": 3},
        {"game": "colonel_blotto", "symmetric": True},
    ],
)
def test_an_interrupted_and_then_extended_run_is_one_never_stopped(options, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        sparring.run(**options, iterations=6, out=tmp_path, callback=interrupt_at(2))
    assert sparring.read_run(tmp_path).iterations == 2
    assert sparring.resume(tmp_path).iterations == 6
    expected = course_of(sparring.run(**options, iterations=9))
    assert course_of(sparring.resume(tmp_path, 9)) == expected
    assert course_of(sparring.resume(tmp_path)) == expected
    assert course_of(sparring.read_run(tmp_path)) == expected


def test_a_run_on_a_file_resumes_without_it(tmp_path):
    np.save(tmp_path / "game.npy", PAYOFFS)
    sparring.run(tmp_path / "game.npy", iterations=2, out=tmp_path / "run")
    (tmp_path / "game.npy").unlink()
    assert course_of(sparring.resume(tmp_path / "run", 5)) == course_of(
        sparring.run(PAYOFFS, iterations=5)
    )


def test_the_users_own_parts_are_never_imported_but_given_again(tmp_path):
    own = {"solver": sparring.Mix(newest, sparring.Nash()), "oracle": RandomRow()}
    sparring.run(PAYOFFS, **own, iterations=2, out=tmp_path)
    assert sparring.read_run(tmp_path).iterations == 2
    with pytest.raises(InputError, match="Give it again: --solver"):
        sparring.resume(tmp_path, 4)
    with pytest.raises(InputError, match=r"RandomRow\(rows=30\), not .*rows=2\)"):
        sparring.resume(tmp_path, 4, solver=own["solver"], oracle=RandomRow(2))
    expected = course_of(sparring.run(PAYOFFS, **own, iterations=4))
    assert course_of(sparring.resume(tmp_path, 4, **own)) == expected


def test_a_stored_spec_that_lacks_later_options_is_the_same_oracle():
    assert stored_part(ORACLES, "ppo(episodes=5)", sparring.PPO(5)) == sparring.PPO(5)
    with pytest.raises(InputError, match="was made with the oracle"):
        stored_part(ORACLES, "ppo(episodes=5)", sparring.PPO(5, memory=True))


def test_a_run_is_never_overwritten_or_shortened(finished):
    before = contents(finished)
    with pytest.raises(InputError, match="already holds a run"):
        sparring.run("leduc_poker", out=finished)
    with pytest.raises(InputError, match="Give at least 4"):
        sparring.resume(finished, 3)
    with pytest.raises(InputError, match="This game is not the kuhn_poker"):
        sparring.resume(finished, 5, game="leduc_poker")
    assert contents(finished) == before


def test_a_second_writer_is_refused_and_a_reader_is_not(finished):
    with Database.open(finished, write=True):
        with pytest.raises(InputError, match="Another process is writing"):
            sparring.resume(finished, 5)
        assert sparring.read_run(finished).iterations == 4


def alter(directory, statement):
    connection = sqlite3.connect(directory / "run.sqlite", isolation_level=None)
    connection.execute(statement)
    connection.close()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (f"PRAGMA user_version = {FORMAT + 1}", "Upgrade Sparring"),
        ("DELETE FROM records WHERE kind = 'step' AND key = '2'", "iteration 2 is missing"),
        ("UPDATE records SET data = substr(data, 2) WHERE key = '3'", "fails its checksum"),
        ("DELETE FROM records WHERE key = 'header'", "settings are missing"),
        ("DROP TABLE records", "is damaged"),
        (lambda data: data[: len(data) // 2], "is damaged"),
        (lambda data: b"", "is damaged"),
        (lambda data: data[:18] + b"\3" + data[19:], "is read-only"),  # SQLite's write version
        (lambda data: b"hello" * 1000, "is damaged"),
    ],
)
def test_a_damaged_or_newer_directory_is_refused_and_left_alone(change, message, finished):
    if callable(change):
        (finished / "run.sqlite").write_bytes(change((finished / "run.sqlite").read_bytes()))
    else:
        alter(finished, change)
    before = contents(finished)
    with pytest.raises(InputError, match=message):
        sparring.resume(finished, 6)
    assert contents(finished) == before


def test_a_batch_continues_its_runs_and_refuses_other_settings(tmp_path):
    def jobs(iterations, payoffs=PAYOFFS, seed=0):
        common = {"game": payoffs, "iterations": iterations, "seed": seed}
        return {tmp_path / name: common | {"solver": name} for name in ("rrd", "nash")}

    run_many(jobs(2))
    heard = []
    results = run_many(jobs(4), callback=lambda path, line: heard.append(line.iteration))
    assert heard == [3, 4, 3, 4]
    for path, job in jobs(4).items():
        assert course_of(results[path]) == course_of(sparring.run(**job))
    with pytest.raises(InputError, match='another setting of "seed"'):
        run_many(jobs(4, seed=1))
    with pytest.raises(InputError, match="another game"):
        run_many(jobs(4, PAYOFFS + 1))
