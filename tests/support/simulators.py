"""Running the test simulator, and seeing what it did."""

import shlex
import sys
import time
from pathlib import Path

import psutil

PROGRAM = Path(__file__).with_name("simulator_program.py")


def command(folder, *options):
    return shlex.join(map(str, [sys.executable, "-S", PROGRAM, folder, *options]))


def logged(folder, name):
    path = folder / name
    return path.read_text().splitlines() if path.exists() else []


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    return condition()


def nothing_is_left_running(folder):
    def running(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return eventually(lambda: not any(map(running, logged(folder, "pids"))), seconds=5)
