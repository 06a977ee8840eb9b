"""Child processes that never outlive this one."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

# Leads a group. Its input closes when we die, even by SIGKILL.
_GUARD = "import os; os.read(0, 1); os.killpg(0, 9)"


class ProcessGroup:
    """A process group, which a terminal's Ctrl-C does not reach. Start processes in `id`."""

    def __init__(self) -> None:
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        self.id = self._guard.pid

    def kill(self) -> None:
        if self._guard.returncode is None:  # once it is reaped, its number may be another's
            with contextlib.suppress(OSError):
                os.killpg(self.id, signal.SIGKILL)
            self._guard.communicate()


class Guarded:
    """A program in a group of its own."""

    def __init__(self, arguments: Sequence[str], **options: Any) -> None:
        self._group = ProcessGroup()
        try:
            self.program = subprocess.Popen(arguments, process_group=self._group.id, **options)
        except BaseException:
            self._group.kill()
            raise

    def kill(self) -> None:
        """End it and everything that it started."""
        import psutil

        with contextlib.suppress(psutil.Error):  # those that left the group are still its children
            if self.program.returncode is None:
                for child in psutil.Process(self.program.pid).children(recursive=True):
                    with contextlib.suppress(psutil.Error):
                        child.kill()
        self._group.kill()
        self.program.kill()
        self.program.wait()


def ending(status: int) -> str:
    """How a process with this return code ended, in the past tense."""
    if status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status} before it answered"
