"""Workers that are processes on this machine.

Each has a connection of its own. The usual process pools share one queue, so that when one process
dies they must kill all the others, along with their work.
"""

import logging
import os
import socket
import threading
from collections.abc import Mapping
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from sparring.core.errors import RunError
from sparring.system.processes import ending
from sparring.workers.batch import Handle, SharedValueCache, run_batch
from sparring.workers.forks import Template
from sparring.workers.parcels import Parcel, receive, send
from sparring.workers.pool import Pool, WorkerDiedError

_KEY = 8  # bytes. Any result is longer.


class LocalProcesses(Pool):
    """Up to `count` processes, each started when a batch finds none free."""

    def __init__(self, count: int, threads: int) -> None:
        super().__init__()
        self._count, self._threads = count, threads
        self._senders = ThreadPoolExecutor(count, "sparring-sender")
        self._lock = threading.Lock()
        self._templates: list[Template] = []
        self._idle: list[_Worker] = []

    def _stop(self) -> None:
        with self._lock:
            for template in self._templates:
                template.kill()
        self._senders.shutdown(cancel_futures=True)
        for worker in self._idle:
            worker.close()

    @property
    def slots(self) -> int:
        return self._count

    def _submit(self, batch: Parcel) -> Future[Parcel]:
        return self._senders.submit(self._deliver, batch)

    def _deliver(self, batch: Parcel) -> Parcel:
        worker = self._free_worker()
        try:
            result = worker.run(batch, self._shared)
        except (EOFError, OSError):
            how = worker.ending()
            worker.close()
            if not self._closed:
                logging.getLogger("sparring").warning("A worker %s.", how)
            raise WorkerDiedError(
                f"The last {how}. If memory ran out, use fewer workers."
            ) from None
        self._idle.append(worker)
        return result

    def _free_worker(self) -> "_Worker":
        with self._lock:
            if self._closed:
                raise CancelledError
            while self._idle:
                if (worker := self._idle.pop()).is_alive():
                    return worker
                worker.close()
            try:
                if not self._templates or self._templates[-1].status is not None:
                    self._templates.append(Template(self._threads, trains=bool(self._games)))
                return _Worker(self._templates[-1])
            except OSError as error:
                raise RunError(f"Cannot start a worker: {error.strerror}. Use fewer.") from None


class _Worker:
    """The driver's end of one process."""

    def __init__(self, template: Template) -> None:
        self._connection, self._status = template.fork()

    def is_alive(self) -> bool:
        """For an idle worker, which sends nothing unless it is the end of its connection."""
        try:
            return bool(self._connection.recv(1, socket.MSG_DONTWAIT))
        except OSError as error:
            return isinstance(error, BlockingIOError)

    def ending(self) -> str:
        """How it ended, in the past tense."""
        self._status.settimeout(5)
        with suppress(OSError, ValueError):
            return ending(int(self._status.recv(16)))
        return "ended before it answered"

    def close(self) -> None:
        self._connection.close()
        self._status.close()

    def run(self, batch: Parcel, shared: Mapping[int, Handle[Any]]) -> Parcel:
        """Send a batch, then each shared value that is asked for, until the result comes."""
        send(self._connection, batch)
        while len((reply := receive(self._connection))[0]) == _KEY:
            send(self._connection, shared[int.from_bytes(reply[0].tobytes())].data)
        return reply


def serve(descriptor: int) -> None:
    """The life of a worker."""
    driver = socket.socket(fileno=descriptor)
    # If a task's own child held the connection open, the driver would not see this process die.
    os.set_inheritable(descriptor, False)
    os.register_at_fork(after_in_child=driver.close)

    def fetch(key: int) -> Parcel:
        send(driver, [key.to_bytes(_KEY)])
        return receive(driver)

    SharedValueCache.current = SharedValueCache(fetch)
    with suppress(EOFError, ConnectionError):
        while True:
            send(driver, run_batch(receive(driver)))
