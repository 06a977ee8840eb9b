"""Workers that are processes on this machine.

Each has a connection of its own. The usual process pools share one queue, so that when one process
dies they must kill all the others, along with their work.
"""

import json
import logging
import os
import subprocess
import sys
import threading
from collections.abc import Mapping
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe

from sparring.core.errors import RunError
from sparring.system.processes import Guarded, ending
from sparring.workers.batch import SharedValueCache, run_batch
from sparring.workers.pool import Pool, WorkerDiedError
from sparring.workers.threads import thread_environment

# The user's script is not imported, so it needs no `if __name__ == "__main__"`.
_PROGRAM = (
    "import json, sys; sys.path[:] = json.loads(sys.argv.pop());"
    "from sparring.workers.local import serve; serve(int(sys.argv.pop()))"
)


class LocalProcesses(Pool):
    """Up to `count` processes, each started when a batch finds none free."""

    def __init__(self, count: int, threads: int) -> None:
        super().__init__()
        self._count, self._threads = count, threads
        self._senders = ThreadPoolExecutor(count, "sparring-sender")
        self._lock = threading.Lock()
        self._started: list[_Worker] = []
        self._idle: list[_Worker] = []
        self._closed = False

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._started:
                worker.process.kill()
        self._senders.shutdown(cancel_futures=True)
        for worker in self._started:
            worker.connection.close()

    @property
    def slots(self) -> int:
        return self._count

    def _submit(self, batch: bytes) -> Future[bytes]:
        return self._senders.submit(self._deliver, batch)

    def _deliver(self, batch: bytes) -> bytes:
        worker = self._free_worker()
        try:
            result = worker.run(batch, self._shared)
        except (EOFError, OSError):
            self._bury(worker)
            raise WorkerDiedError(
                f"The last {worker.ending}. If memory ran out, use fewer workers."
            ) from None
        self._idle.append(worker)
        return result

    def _free_worker(self) -> "_Worker":
        with self._lock:
            if self._closed:
                raise CancelledError
            while self._idle:
                worker = self._idle.pop()
                if worker.process.program.poll() is None:
                    return worker
            try:
                self._started.append(_Worker(self._threads))
            except OSError as error:
                raise RunError(
                    f"Cannot start worker {len(self._started) + 1}: {error.strerror}. Use fewer."
                ) from None
            return self._started[-1]

    def _bury(self, worker: "_Worker") -> None:
        with suppress(subprocess.TimeoutExpired):  # its own exit status says more than our kill
            worker.process.program.wait(timeout=1)
        with self._lock:
            worker.process.kill()
            worker.connection.close()
            self._started.remove(worker)
            if not self._closed:
                logging.getLogger("sparring").warning("A worker %s.", worker.ending)


class _Worker:
    """The driver's end of one process."""

    def __init__(self, threads: int) -> None:
        self.connection, theirs = Pipe()
        path = json.dumps([os.fspath(entry) for entry in sys.path])
        with theirs:
            self.process = Guarded(
                [sys.executable, "-P", "-u", "-c", _PROGRAM, str(theirs.fileno()), path],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=2,  # standard output is for the driver's results
                env=os.environ | thread_environment(threads),
            )

    @property
    def ending(self) -> str:
        return ending(self.process.program.returncode)

    def run(self, batch: bytes, shared: Mapping[int, bytes]) -> bytes:
        """Send a batch, then each shared value that is asked for, until the result comes."""
        self.connection.send_bytes(batch)
        while isinstance(reply := self.connection.recv(), int):
            self.connection.send_bytes(shared[reply])
        return bytes(reply)


def serve(descriptor: int) -> None:
    """The life of a worker."""
    driver = Connection(descriptor)
    # If a task's own child held the connection open, the driver would not see this process die.
    os.set_inheritable(descriptor, False)
    os.register_at_fork(after_in_child=driver.close)

    def fetch(key: int) -> bytes:
        driver.send(key)
        return driver.recv_bytes()

    SharedValueCache.current = SharedValueCache(fetch)
    with suppress(EOFError, ConnectionError):
        while True:
            driver.send(run_batch(driver.recv_bytes()))
