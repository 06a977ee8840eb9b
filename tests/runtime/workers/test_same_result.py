"""Neither the number of workers nor the death of a worker or of the driver changes a result."""

import multiprocessing
import os
import random
import signal
import time
from importlib.util import find_spec

import numpy as np
import pytest
from support import workloads
from support.workloads import family, fatal_once

import sparring
from sparring.runtime.workers.ray_session import import_ray
from sparring.studies.pages.chart import Chart

needs_ray = pytest.mark.skipif(find_spec("ray") is None, reason="Ray is not installed")


def test_an_exact_run_stays_in_one_process(undisturbed):
    before, started = family(), set()
    for options in ({"workers": 2}, {"ray": "local"}):
        outcome = workloads.exact(callback=lambda _: started.update(family() - before), **options)
        assert outcome == undisturbed(workloads.exact)
    assert not started


@needs_ray
def test_a_search_on_private_ray_gives_the_same_and_keeps_its_token(undisturbed, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_MODE", "disabled")
    handler, modes = signal.getsignal(signal.SIGTERM), set()

    def look(step):
        raylets = (process for process in family() if process.name() == "raylet")
        modes.update(raylet.environ()["RAY_AUTH_MODE"] for raylet in raylets)
        raylet = import_ray()._raylet
        assert raylet.get_authentication_mode() == raylet.AuthenticationMode.TOKEN
        assert signal.getsignal(signal.SIGTERM) is handler

    assert workloads.search(ray="local", callback=look) == undisturbed(workloads.search)
    assert modes == {"token"}


@needs_ray
def test_a_reproduction_on_private_ray_gives_the_same(tmp_path, monkeypatch):
    monkeypatch.setattr(Chart, "files", {"svg": b"<svg/>", "png": b""})
    np.save(tmp_path / "game.npy", np.random.default_rng(0).normal(0, 50, (2, 9, 9)))
    size = {"iterations": 2, "attack_graph": tmp_path / "game.npy"}
    [alone], [spread] = (
        sparring.reproduce("attack_graph", **size, ray=ray, out=tmp_path / str(ray)).outcomes
        for ray in (None, "local")
    )
    assert spread.findings == alone.findings


def test_dqn_learns_the_same_on_two_workers(undisturbed):
    assert workloads.dqn(workers=2) == undisturbed(workloads.dqn)


def test_a_run_with_roles_gives_the_same_on_two_workers(undisturbed):
    assert workloads.in_roles(workers=2) == undisturbed(workloads.in_roles)


@pytest.mark.parametrize("workers", [2, 3])
def test_a_league_learns_the_same_on_workers_that_keep_dying(
    workers, undisturbed, tmp_path, caplog
):
    """Two workers share the shards of three players' responses, and three take a response each."""
    trigger, driver = tmp_path / "die", os.getpid()
    game = workloads.race_with(lambda: os.getpid() == driver or workloads.die_of(trigger))
    outcome = workloads.league(game, workers=workers, callback=lambda _: trigger.touch())
    assert caplog.text.count("A worker was killed") == 3
    assert outcome == undisturbed(workloads.league)


@pytest.mark.parametrize(
    ("workload", "function"),
    [(workloads.simulated, workloads.duopoly), (workloads.search, workloads.crowding)],
)
def test_two_workers_that_keep_dying_give_the_same(
    workload, function, undisturbed, tmp_path, caplog
):
    trigger = tmp_path / "die"
    outcome = workload(fatal_once(function, trigger), workers=2, callback=lambda _: trigger.touch())
    assert "A worker was killed" in caplog.text
    assert outcome == undisturbed(workload)


@pytest.mark.parametrize(
    ("workload", "kills"),
    [(workloads.exact, 8), (workloads.dqn, 4), (workloads.league, 1), (workloads.search, 8)],
)
def test_a_driver_killed_at_random_moments_resumes_to_the_same(
    workload, kills, undisturbed, tmp_path
):
    expected, steps = undisturbed(workload), []
    workload(out=tmp_path / "whole", callback=lambda _: steps.append(time.monotonic()))
    step_seconds = (steps[-1] - steps[0]) / (len(steps) - 1)
    # Drivers are forked from a process that has done the slow imports.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(workloads.SLOW_IMPORTS)
    draw = random.Random(0)
    for kill in range(kills):
        out = tmp_path / str(kill)
        ours, theirs = context.Pipe()
        driver = context.Process(target=workloads.until_killed, args=(workload, out, theirs))
        driver.start()
        theirs.close()
        for _ in range(draw.randrange(1, len(steps))):
            ours.recv()
        time.sleep(draw.uniform(0, step_seconds))
        driver.kill()
        driver.join()
        assert driver.exitcode == -signal.SIGKILL
        assert workload(out=out) == expected
