import errno
import os
import sqlite3
import subprocess
import sys

import filelock
import pytest

from sparring.core.errors import InputError, RunError
from sparring.runtime.store.database import FILE_NAME, Database
from sparring.runtime.store.directories import claim_directory, given_or_claimed

CLAIMER = """
import sys
from pathlib import Path
from sparring.runtime.store.directories import claim_directory
print(flush=True)
sys.stdin.read()
for _ in range(40):
    print(claim_directory(Path(sys.argv[1]), "game").name)
"""


def test_processes_that_start_together_never_claim_the_same_directory(tmp_path):
    line = [sys.executable, "-c", CLAIMER, tmp_path / "runs"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    claimers = [subprocess.Popen(line, **pipes) for _ in range(4)]
    for claimer in claimers:
        claimer.stdout.readline()
    for claimer in claimers:
        claimer.stdin.close()
    names = []
    for claimer in claimers:
        with claimer:
            names += claimer.stdout.read().split()
    assert sorted(names) == sorted(f"game-{number}" for number in range(1, 161))


def test_only_a_claimed_directory_that_stays_empty_is_removed(tmp_path):
    runs = tmp_path / "runs"
    with pytest.raises(InputError), given_or_claimed(None, runs, "game"):
        raise InputError("refused")
    with given_or_claimed(tmp_path, runs, "game") as given:
        assert given == tmp_path
    assert list(tmp_path.iterdir()) == []
    with given_or_claimed(None, runs, "game") as directory:
        (directory / FILE_NAME).touch()
    assert list(runs.iterdir()) == [runs / "game-1"]


@pytest.mark.parametrize("block", [lambda path: path.touch(), lambda path: path.symlink_to("gone")])
def test_a_parent_that_is_no_directory_is_refused(block, tmp_path):
    block(tmp_path / "runs")
    with pytest.raises(InputError, match="Cannot write to"):
        claim_directory(tmp_path / "runs", "game")


@pytest.mark.parametrize(
    "error",
    [NotImplementedError(), *(OSError(n, os.strerror(n)) for n in (errno.ENOLCK, errno.ENOSYS))],
)
def test_a_disk_that_refuses_the_writers_lock_is_named(error, tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise error

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with pytest.raises(InputError, match="cannot lock files"):
        Database.create(tmp_path, {})


@pytest.mark.parametrize("code", ["SQLITE_IOERR_LOCK", "SQLITE_IOERR_RDLOCK", "SQLITE_BUSY"])
def test_a_disk_that_refuses_sqlites_locks_is_called_neither_full_nor_damaged(code, tmp_path):
    class Lockless(sqlite3.Connection):
        def execute(self, *arguments):
            error = sqlite3.OperationalError("disk I/O error")
            error.sqlite_errorname = code
            raise error

    with Database(tmp_path, Lockless(":memory:")) as database:
        for use in (lambda: database.put("kind", "key", 1), lambda: database.get("kind", "key")):
            with pytest.raises((InputError, RunError), match="cannot lock files"):
                use()
