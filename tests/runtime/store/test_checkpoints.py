"""Work that is interrupted in the middle of a task goes on from its checkpoint, to the same end."""

import os
from functools import cache
from itertools import count
from traceback import walk_stack
from types import SimpleNamespace

import pytest
from support import workloads

import sparring
from sparring.api.runs import batch
from sparring.core import jobs
from sparring.core.jobs import InProcess, Job
from sparring.runtime.store.database import Database
from sparring.runtime.store.packing import pack
from sparring.runtime.store.tasks import TaskStore


@pytest.fixture(autouse=True)
def always_due(monkeypatch):
    monkeypatch.setattr(jobs, "CHECKPOINT_SECONDS", 0.0)
    monkeypatch.setattr("sparring.methods.loop.payoffs._STEPS", 300)
    monkeypatch.setattr("sparring.games.state.check._SECONDS", 0.01)  # at each resumption


@pytest.fixture
def interrupted(monkeypatch):
    """Runs a job to its end, with Ctrl-C at every so many checkpoints, whose names it returns."""

    def finish(job, every):
        keep, numbers, names = TaskStore._keep, count(1), []

        def keep_and_stop(store, name, checkpoints):
            keep(store, name, checkpoints)
            if next(numbers) % every == 0:
                names.append(name)
                raise KeyboardInterrupt

        monkeypatch.setattr(TaskStore, "_keep", keep_and_stop)
        while len(names) < 40:
            try:
                return job(len(names)), " ".join(names)
            except KeyboardInterrupt:
                continue
        pytest.fail("It makes no progress.")

    return finish


def test_a_finished_block_is_written_once_it_is_due_or_the_run_stops(tmp_path, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(jobs, "CHECKPOINT_SECONDS", 30.0)
    monkeypatch.setattr(
        "sparring.runtime.store.tasks.time", SimpleNamespace(monotonic=lambda: now[0])
    )
    with Database.create(tmp_path, {}) as database:
        store = TaskStore(database, "task")

        def kept_after(key, seconds):
            with store.job(InProcess(), key, 1) as job:
                job.kept_at = now[0]
                now[0] += seconds
            return sorted(database.keys("task"))

        assert kept_after("a", 20) == []
        assert kept_after("b", 20) == kept_after("c", 20) == ["a so far", "b so far"]
        store.flush()
        assert "c so far" in database.keys("task")


@cache
def whole_league():
    return workloads.league()


def test_a_league_plays_no_move_twice(interrupted, tmp_path):
    moves = []

    def note():
        callers = (frame.f_locals for frame, _ in walk_stack(None))
        if any(isinstance(job := each.get("job"), Job) and job.keep for each in callers):
            moves.append(None)

    game = workloads.race_with(note)
    outcome, names = interrupted(lambda _: workloads.league(game, tmp_path), every=17)
    assert outcome == whole_league()
    assert all(place in names for place in ("learner", "response", "training"))
    history, *_, audited = outcome
    assert 0.9 < len(moves) / (history[-1]["steps"] + audited) <= 1


def test_a_league_goes_on_with_other_workers_after_each_interruption(interrupted, tmp_path):
    def job(attempt):
        return workloads.league(out=tmp_path, workers=(3, 2, 1)[attempt % 3])

    assert interrupted(job, every=47)[0] == whole_league()


@pytest.mark.parametrize("oracle", ["dqn(episodes=200, replay=150)", "ppo(episodes=200)"])
def test_a_response_goes_on_here_or_on_a_worker(oracle, interrupted, tmp_path):
    settings = {"oracle": oracle, "iterations": 0, "samples": 20, "seed": 1}

    def job(attempt):
        if not attempt:
            return sparring.run("leduc_poker", out=tmp_path, **settings)
        return sparring.resume(tmp_path, workers=2 if attempt == 1 else 1)

    def responses(result):
        made = result._state.latest.joining
        return result.history[0].gain, result.steps, pack([each.to_record() for each in made])

    result, names = interrupted(job, every=7)
    assert names.count("response") >= 3
    assert responses(result) == responses(sparring.run("leduc_poker", **settings))


def test_an_evaluation_goes_on_from_the_middle_of_its_audit(interrupted, tmp_path):
    game = workloads.Race
    for name in ("whole", "interrupted"):
        sparring.run(game, steps=300, audit=0, method="league", out=tmp_path / name)

    def job(name):
        return sparring.evaluate(tmp_path / name, game=game, steps=600).to_json()

    expected = job("whole")
    found, names = interrupted(lambda _: job("interrupted"), every=9)
    assert "training" in names
    assert found["regret"] == expected["regret"]


def test_a_comparison_on_workers_stores_the_middle_of_a_round(tmp_path, monkeypatch):
    job = {"game": "kuhn_poker", "method": "league(network=mlp(hidden=[8]))", "steps": 2000}
    expected, stored = sparring.run(**job), []
    replace_rows = Database.replace_rows

    def replace_and_count(database, kind, rows):
        replace_rows(database, kind, rows)
        stored.append(len(rows))

    monkeypatch.setattr(Database, "replace_rows", replace_and_count)
    [result] = batch.run_many({tmp_path: job}, workers=2).values()
    assert max(stored) > 2
    assert stored[-1] == 0
    assert (result.regret, result.steps) == (expected.regret, expected.steps)


def test_a_comparisons_run_outlives_its_worker_and_tells_of_each_round_once(tmp_path, caplog):
    driver, moves, told = os.getpid(), [], []
    (trigger := tmp_path / "die").touch()

    def before_a_move():
        if os.getpid() != driver:
            moves.append(None)
            if len(moves) == 2000:
                workloads.die_of(trigger)

    job = {"method": "selfplay(network=mlp(hidden=[8]))", "steps": 3000, "audit": 0}
    expected = sparring.run(workloads.Race, **job)
    jobs = {tmp_path / "run": job | {"game": workloads.race_with(before_a_move)}}
    results = batch.run_many(jobs, workers=2, callback=lambda _, line: told.append(line.iteration))
    [result] = results.values()
    assert "A worker was killed" in caplog.text
    assert told == list(range(len(expected.history)))
    assert [line.gain for line in result.history] == [line.gain for line in expected.history]
