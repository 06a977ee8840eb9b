"""Child processes that never outlive this one."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Sequence
from typing import Any

# Leads the child's process group. Its input closes when we die, even by SIGKILL.
_GUARD = "import os; os.read(0, 1); os.killpg(0, 9)"


class Guarded:
    """A program in a process group of its own, which a terminal's Ctrl-C does not reach."""

    def __init__(self, arguments: Sequence[str], **options: Any) -> None:
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        try:
            self.program = subprocess.Popen(arguments, process_group=self._guard.pid, **options)
        except BaseException:
            self._guard.communicate()
            raise

    def kill(self) -> None:
        """End it and everything that it started."""
        if self._guard.returncode is not None:
            return
        if self.program.returncode is None:  # those that left the group are still its children
            kill_all(descendants(self.program.pid))
        with contextlib.suppress(OSError):
            os.killpg(self._guard.pid, signal.SIGKILL)
        self.program.kill()
        self.program.wait()
        self._guard.communicate()


def descendants(pid: int) -> list[Any]:
    """A process's children, their children and so on, as psutil gives them."""
    import psutil

    try:
        return list(psutil.Process(pid).children(recursive=True))
    except psutil.Error:
        return []


def kill_all(processes: Iterable[Any]) -> None:
    """Kill those of psutil's processes that are still running."""
    import psutil

    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def ending(status: int) -> str:
    """How a process with this return code ended, in the past tense."""
    if status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status} before it answered"
