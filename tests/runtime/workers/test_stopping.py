"""Ctrl-C, pre-emption, SIGKILL and a full disk."""

import json
import os
import resource
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from support import workloads
from support.simulators import eventually, logged
from support.workloads import all_ended, family

import sparring
from sparring.cli.main import execute

# With no guard around its work, and with a simulator that stalls on a file's say-so.
SCRIPT = """
import json, os, signal, sys
from pathlib import Path
from support import workloads

def duopoly(first, second, rng):  # the name under which the run is resumed
    if Path("stall").exists():
        with open("stalled", "a") as log:
            print(os.getpid(), file=log)
        sum(range(10**12))  # which holds the interpreter, as compiled simulators do
    return workloads.duopoly(first, second, rng)

def callback(line):
    if line.iteration == 2:
        Path("stall").touch()

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGTERM, signal.default_int_handler)
try:
    workloads.simulated(duopoly, out=Path("run"), callback=callback, **json.loads(sys.argv[1]))
except KeyboardInterrupt:
    print(workloads.all_ended(workloads.family()))
"""


@contextmanager
def stalled_driver(folder, options):
    (folder / "script.py").write_text(SCRIPT)
    path = str(Path(workloads.__file__).parents[1])
    with (
        TemporaryDirectory(ignore_cleanup_errors=True) as logs,
        subprocess.Popen(
            [sys.executable, "script.py", json.dumps(options)],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": path, "RAY_TMPDIR": logs},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            process_group=0,
        ) as driver,
    ):
        try:
            eventually(lambda: logged(folder, "stalled") or driver.poll() is not None, seconds=120)
            assert driver.poll() is None, driver.stderr.read()
            yield driver
        finally:
            driver.kill()


@pytest.mark.parametrize(
    ("options", "stop"),
    [
        ({"workers": 2}, signal.SIGINT),
        ({"workers": 2}, signal.SIGKILL),
        ({"ray": "local"}, signal.SIGTERM),
        ({"ray": "local"}, signal.SIGKILL),
    ],
)
def test_a_stopped_driver_leaves_no_process_and_resumes(options, stop, undisturbed, tmp_path):
    with stalled_driver(tmp_path, options) as driver:
        started = family(driver.pid)
        assert int(logged(tmp_path, "stalled")[0]) in {process.pid for process in started}
        if "ray" in options:
            assert len({os.getpgid(process.pid) for process in started}) == 1
        sockets = [one for process in started for one in process.net_connections()]
        hosts = {end.ip for one in sockets for end in (one.laddr, one.raddr) if end}
        assert hosts <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if stop == signal.SIGINT else os.kill)(driver.pid, stop)
        driver.wait(timeout=60)
        assert all_ended(started)
        assert driver.communicate() == ("" if stop == signal.SIGKILL else "True\n", "")
    assert sparring.read_run(tmp_path / "run").iterations == 2
    assert workloads.simulated(out=tmp_path / "run") == undisturbed(workloads.simulated)


@contextmanager
def disk_full_at(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("share", [0.0, 0.1, 0.5, 0.9])
@pytest.mark.parametrize("workload", [workloads.exact, workloads.simulated, workloads.search])
def test_a_full_disk_is_named_and_the_directory_resumes(workload, share, tmp_path):
    expected = workload(out=tmp_path / "whole")
    room = int(share * (tmp_path / "whole" / "run.sqlite").stat().st_size)
    with pytest.raises(sparring.RunError, match="disk may be full"), disk_full_at(room):
        workload(out=tmp_path / "run")
    assert workload(out=tmp_path / "run") == expected


def test_on_a_full_disk_the_command_says_how_to_continue(undisturbed, tmp_path, capsys):
    undisturbed(workloads.exact)  # which fills the caches
    with disk_full_at(50_000):
        status = execute(["run", "leduc_poker", "--out", str(tmp_path)])
    assert status == 1
    assert f"sparring resume {tmp_path}" in capsys.readouterr().err
