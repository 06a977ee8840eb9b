"""Workers that are processes on this machine.

Each has a connection of its own. In loky and the standard library's pools, the workers share one
pipe: a worker that dies while it writes a large result leaves the driver waiting for ever, and any
other death ends all the workers.
"""

import logging
import os
import socket
import threading
from collections.abc import Mapping
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from enum import IntEnum
from typing import Any

import numpy as np

from sparring.core.errors import RunError
from sparring.core.system.processes import ending
from sparring.runtime.workers.forks import Template
from sparring.runtime.workers.pool import Inbox, Pool, WorkerDiedError
from sparring.runtime.workers.transport import DriverLink, Handle, Parcel, run_batch

_SIZE = np.dtype(np.int64)


class _MessageKind(IntEnum):
    """What a message holds. A worker answers a batch with its result, after any of the last two."""

    WORK = 0  # a batch, a shared value or a result
    FETCH = 1
    POST = 2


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

    def _submit(self, batch: Parcel, inbox: Inbox | None) -> Future[Parcel]:
        return self._senders.submit(self._deliver, batch, inbox)

    def _deliver(self, batch: Parcel, inbox: Inbox | None) -> Parcel:
        worker = self._free_worker()
        try:
            result = worker.run(batch, self._shared, inbox)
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

    def run(self, batch: Parcel, shared: Mapping[int, Handle[Any]], inbox: Inbox | None) -> Parcel:
        """Send a batch, and attend to the worker until the result comes."""
        _send(self._connection, batch)
        while True:
            kind, parcel = _receive(self._connection)
            if kind == _MessageKind.WORK:
                return parcel
            if kind == _MessageKind.FETCH:
                _send(self._connection, shared[int.from_bytes(parcel[0].tobytes())].data)
            elif inbox is not None:
                inbox(parcel)


def serve(descriptor: int) -> None:
    """The life of a worker."""
    driver = socket.socket(fileno=descriptor)
    # If a task's own child held the connection open, the driver would not see this process die.
    os.set_inheritable(descriptor, False)
    os.register_at_fork(after_in_child=driver.close)

    def fetch(key: int) -> Parcel:
        _send(driver, [key.to_bytes(_SIZE.itemsize)], _MessageKind.FETCH)
        return _receive(driver)[1]

    DriverLink.current = DriverLink(fetch, lambda parcel: _send(driver, parcel, _MessageKind.POST))
    with suppress(EOFError, ConnectionError):
        while True:
            _send(driver, run_batch(_receive(driver)[1]))


def _send(
    connection: socket.socket, parcel: Parcel, kind: _MessageKind = _MessageKind.WORK
) -> None:
    """Write the kind, the number of parts, their sizes and the parts."""
    head = np.array([kind, len(parcel), *map(len, parcel)], _SIZE)
    for part in (head.tobytes() + parcel[0], *parcel[1:]):
        connection.sendall(part)


def _receive(connection: socket.socket) -> tuple[int, Parcel]:
    """What `_send` wrote. Raises EOFError if the other end has gone."""
    kind, count = _read(connection, 2 * _SIZE.itemsize).view(_SIZE)
    sizes = _read(connection, count * _SIZE.itemsize).view(_SIZE)
    return kind, [_read(connection, size) for size in sizes]


def _read(connection: socket.socket, size: int) -> Any:
    """In one call if it can be, as after each call a thread must wait for the learner's GIL."""
    array = np.empty(size, np.uint8)
    left = array.data
    while left:
        if not (count := connection.recv_into(left, 0, socket.MSG_WAITALL)):
            raise EOFError
        left = left[count:]
    return array
