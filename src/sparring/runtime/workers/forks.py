"""Starting workers as forks of one process, so that the slow imports are paid for only once.

That process is new, has no threads and has run none of the user's code, so it is safe to fork.
"""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module

from sparring.core.system.processes import Guarded
from sparring.core.system.threads import worker_environment

# The user's script is not imported, so it needs no `if __name__ == "__main__"`.
_PROGRAM = (
    "import json, sys; sys.path[:], *arguments = json.loads(sys.argv.pop());"
    "from sparring.runtime.workers.local import serve;"
    "from sparring.runtime.workers.forks import fork_on_request;"
    "fork_on_request(serve, *arguments)"
)
# Otherwise glibc returns each shard's memory to the system, and the next shard faults it in again.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
_NICENESS = 3  # two actors then weigh as much as the learner, for whom all of them wait
# What training needs, but for the modules that load JAX or ONNX, whose threads no fork inherits.
_TRAINING = re.compile(
    r"sparring\.(games|learning|oracles|methods|evaluation)\.(?!.*\b(pgx|own|onnx)\b)"
)


class Template:
    """The driver's end of the process that is forked. If `trains`, it loads what the driver has."""

    def __init__(self, threads: int, trains: bool) -> None:
        self._requests, theirs = connected_pair()
        loaded = list(filter(_TRAINING.match, list(sys.modules)))
        # On macOS, numerical libraries may not be used on both sides of a fork.
        modules = loaded if trains and sys.platform != "darwin" else []
        arguments = [os.fspath(entry) for entry in sys.path], theirs.fileno(), modules
        with theirs:
            self._process = Guarded(
                [sys.executable, "-P", "-u", "-c", _PROGRAM, json.dumps(arguments)],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=2,  # standard output is for the driver's results
                env=_KEEP_FREED_MEMORY | os.environ | worker_environment(threads),
            )

    @property
    def status(self) -> int | None:
        """Its return code, if it has ended."""
        return self._process.program.poll()

    def fork(self) -> tuple[socket.socket, socket.socket]:
        """A connection to a new worker, and one on which its return code will come, as text."""
        (connection, served), (status, reported) = connected_pair(), connected_pair()
        with served, reported, suppress(ConnectionError):  # the worker is then found to be dead
            socket.send_fds(self._requests, [b"f"], [served.fileno(), reported.fileno()])
        return connection, status

    def kill(self) -> None:
        """End it, its workers and everything that they started."""
        self._process.kill()
        self._requests.close()


def connected_pair() -> tuple[socket.socket, socket.socket]:
    """Sockets that wait for ever, whatever default timeout the user's script has set."""
    pair = socket.socketpair()
    for end in pair:
        end.setblocking(True)
    return pair


def fork_on_request(serve: Callable[[int], None], descriptor: int, modules: Sequence[str]) -> None:
    """The life of the template. In each fork it ends with a call of `serve`."""
    _prepare_to_train(modules)
    requests, statuses = socket.socket(fileno=descriptor), dict[int, int]()

    def report_deaths(*_: object) -> None:
        with suppress(ChildProcessError):
            while (death := os.waitpid(-1, os.WNOHANG))[0]:
                with suppress(OSError), os.fdopen(statuses.pop(death[0]), "w") as status:
                    status.write(str(os.waitstatus_to_exitcode(death[1])))

    signal.signal(signal.SIGCHLD, report_deaths)
    while descriptors := socket.recv_fds(requests, 1, 2)[1]:
        served, reported = descriptors
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGCHLD])
        statuses[worker := os.fork()] = reported
        if not worker:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGCHLD])
        if not worker:
            for inherited in (requests.detach(), *statuses.values()):
                os.close(inherited)
            if random := sys.modules.get("numpy.random"):
                random.seed()  # or every worker would draw the same numbers
            return serve(served)
        os.close(served)
    return None


def _prepare_to_train(modules: Sequence[str]) -> None:
    if modules:
        from sparring.core.system.kernels import start_numba

        for name in modules:
            import_module(name)
        start_numba()
        os.nice(_NICENESS)
