import os
import socket
import sys
import threading
import time
import traceback
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import workloads
from support.ray_cluster import loopback_cluster
from support.simulators import eventually, logged
from support.workloads import fatal_once

import sparring
from sparring.core.errors import InputError, RunError
from sparring.core.jobs import Job
from sparring.core.system.threads import environment
from sparring.runtime.workers.ray_session import LOOPBACK, import_ray, offline_environment
from sparring.runtime.workers.start import start_workers

if find_spec("ray") is None:
    pytest.skip("Ray is not installed", allow_module_level=True)


@pytest.fixture(scope="module")
def cluster():
    with loopback_cluster() as started:
        started.add_node(cpus=1)
        yield started


def test_a_head_and_a_worker_node_give_the_same_even_as_they_lose_processes(
    cluster, undisturbed, tmp_path, caplog
):
    node = cluster.add_node(cpus=1)
    assert workloads.dqn(ray=cluster.address) == undisturbed(workloads.dqn)

    fatal = fatal_once(workloads.duopoly, tmp_path / "die")
    doomed_node, stall = node.program.pid, tmp_path / "stall"

    def simulator(first, second, rng):
        """Once told to, it holds a task on the worker node, to be in flight when that dies."""
        time.sleep(0.001)  # quicker tasks would all go in one batch, perhaps to the head
        if stall.exists():
            if doomed_node in [parent.pid for parent in psutil.Process().parents()]:
                (tmp_path / "held").write_text("held")
                time.sleep(600)
            eventually(lambda: not stall.exists(), seconds=120)
        return fatal(first, second, rng=rng)

    def kill_node():
        eventually(lambda: logged(tmp_path, "held"), seconds=120)
        stall.unlink()
        node.kill()

    killer = threading.Thread(target=kill_node)

    def callback(line):
        if line.iteration == 0:
            (tmp_path / "die").touch()
        if line.iteration == 2:
            stall.touch()
            killer.start()

    outcome = workloads.simulated(simulator, ray=cluster.address, callback=callback)
    killer.join()
    assert not (tmp_path / "die").exists()
    assert logged(tmp_path, "held")
    assert "Ray: A worker died" in caplog.text
    assert outcome == undisturbed(workloads.simulated)


def test_a_league_has_actors_on_every_node_and_outlasts_one(cluster, undisturbed, tmp_path):
    node, driver = cluster.add_node(cpus=1), os.getpid()
    doomed = node.program.pid

    def note_the_node():
        """On the second node, an actor of the second round waits to die with it."""
        if os.getpid() == driver or not any(f.name == "_play" for f in traceback.extract_stack()):
            return
        is_doomed = doomed in [parent.pid for parent in psutil.Process().parents()]
        (tmp_path / ("second" if is_doomed else "head")).touch()
        if is_doomed and (tmp_path / "stall").exists():
            (tmp_path / "held").write_text("held")
            time.sleep(600)

    def before_a_move(looked=[0.0]):  # noqa: B006  # looking is slow
        if time.monotonic() - looked[0] > 0.05:
            note_the_node()
            looked[0] = time.monotonic()

    def kill_node():
        eventually(lambda: logged(tmp_path, "held"), seconds=120)
        node.kill()

    killer = threading.Thread(target=kill_node)
    killer.start()
    game, stall = workloads.race_with(before_a_move), lambda _: (tmp_path / "stall").touch()
    outcome = workloads.league(game, ray=cluster.address, callback=stall)
    killer.join()
    assert {"head", "second", "held"} <= {path.name for path in tmp_path.iterdir()}
    assert outcome == undisturbed(workloads.league)


def test_old_weights_leave_the_object_store(cluster):
    """These come to three times the size of the store, and would otherwise be spilled to disk."""
    from ray._private.internal_api import get_memory_info_reply, get_state_from_address

    with start_workers(ray=cluster.address) as pool:
        for number in range(60):
            weights = pool.share(np.full(5 * 2**20, number, np.uint8))
            assert pool.submit(lambda shared: shared.get()[-1], weights)() == number
        store = get_memory_info_reply(get_state_from_address(cluster.address)).store_stats
    assert 5 * 2**20 <= store.object_store_bytes_primary_copy <= 20 * 2**20
    assert not store.spilled_bytes_total


def test_a_process_that_is_already_connected_keeps_its_connection(cluster, undisturbed):
    with start_workers(ray=cluster.address) as outer:
        assert workloads.search(ray="auto") == undisturbed(workloads.search)
        with pytest.raises(InputError, match="already connected"), start_workers(ray="local"):
            pass
        with pytest.raises(ZeroDivisionError):
            list(outer.map(lambda shared: 1 / shared.get(), [(outer.share(0),)]))


def test_a_task_that_kills_every_worker_is_given_up(cluster, tmp_path):
    def fatal():
        with (tmp_path / "tries").open("a") as file:
            print("try", file=file)
        os._exit(1)

    with start_workers(ray=cluster.address) as pool, pytest.raises(RunError, match="4 workers"):
        list(pool.map(fatal, [()]))
    assert len(logged(tmp_path, "tries")) == 4


def test_a_job_goes_on_from_its_last_checkpoint_after_each_death(cluster, tmp_path):
    with start_workers(ray=cluster.address) as pool:
        assert workloads.counted_through_deaths(pool, 2, tmp_path) == [0, 1, "done"]


def test_closing_does_not_wait_for_a_job(cluster):
    def endless(job):
        job.offer("begun", list)
        time.sleep(600)

    def interrupt(checkpoints):
        raise KeyboardInterrupt

    began = time.monotonic()
    with pytest.raises(KeyboardInterrupt), start_workers(ray=cluster.address) as pool:
        list(pool.run_jobs(endless, {"job": lambda: (Job(keep=interrupt, interval=0), ())}))
    assert time.monotonic() - began < 120


def test_a_ray_that_lacks_a_private_name_is_refused_with_the_way_out(monkeypatch):
    monkeypatch.delattr(import_ray()._private.node.Node, "start_monitor")
    with pytest.raises(sparring.RunError, match=r"has no .*start_monitor.*sparring\[ray\]"):
        workloads.simulated(ray="local")


def test_a_wrong_token_is_refused(cluster, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "0000000000000000")
    with pytest.raises(InputError, match=r"Cannot join the Ray cluster .*token"):
        workloads.simulated(ray=cluster.address)


def test_a_node_with_another_version_is_refused_before_anything_is_written(cluster, tmp_path):
    metadata = tmp_path / "sparring-0.0.1.dist-info" / "METADATA"
    metadata.parent.mkdir()
    metadata.write_text("Name: sparring\nVersion: 0.0.1\n")
    node = cluster.add_node(cpus=1, first_on_path=tmp_path)
    with pytest.raises(InputError, match=r"has Sparring 0\.0\.1, and this machine has Sparring"):
        workloads.simulated(ray=cluster.address, out=tmp_path / "run")
    node.kill()
    assert not (tmp_path / "run").exists()
    assert not sys.modules["ray"].is_initialized()


@pytest.mark.parametrize("workload", [workloads.simulated, workloads.search])
def test_a_closed_port_is_refused_before_anything_is_written(workload, tmp_path):
    with socket.socket() as closed:
        closed.bind((LOOPBACK, 0))
        with pytest.raises(InputError, match=r"No Ray cluster answers .*refused"):
            workload(ray=f"{LOOPBACK}:{closed.getsockname()[1]}", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("answer", "reason"), [(b"HTTP/1.1 400 Bad Request\r\n", "another kind"), (b"", "timed out")]
)
def test_another_kind_of_server_is_refused(answer, reason, monkeypatch):
    def serve():
        with server.accept()[0] as connection, suppress(ConnectionError):
            connection.sendall(answer)
            connection.recv(100)
            connection.recv(100)  # until the other end closes

    if not answer:
        monkeypatch.setattr("sparring.runtime.workers.ray_session._PATIENCE", 0.1)
    with socket.create_server((LOOPBACK, 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        with pytest.raises(InputError, match=reason):
            workloads.simulated(ray=f"{LOOPBACK}:{server.getsockname()[1]}")


@pytest.mark.parametrize("address", ["", LOOPBACK, f"{LOOPBACK}:port", f"ray://{LOOPBACK}:1"])
def test_an_address_of_the_wrong_form_is_refused(address):
    with pytest.raises(InputError, match="Give the HOST:PORT"):
        workloads.simulated(ray=address)


def test_without_ray_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(InputError, match=r"sparring\[ray\]"):
        workloads.simulated(ray="local")


def test_ray_would_not_ask_which_cloud_it_is_in(monkeypatch):
    import_ray()
    from ray._common.usage import usage_lib

    asked = []
    monkeypatch.setattr(usage_lib, "get_cloud_from_metadata_requests", lambda: asked.append(True))
    with environment(offline_environment()):
        usage_lib.get_cluster_config_to_report(str(Path.home() / "ray_bootstrap_config.yaml"))
        assert not usage_lib.usage_stats_enabled()
    assert not asked
