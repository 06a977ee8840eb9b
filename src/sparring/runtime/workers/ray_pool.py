"""Workers on Ray, which places the batches and moves the shared values."""

import os
import secrets
import sys
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack
from copy import copy
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from queue import SimpleQueue
from typing import Any

from sparring.core.errors import InputError, RunError, printable
from sparring.core.system.threads import worker_environment
from sparring.runtime.workers.pool import Inbox, Pool, WorkerDiedError
from sparring.runtime.workers.ray_session import cluster, import_ray, private_instance
from sparring.runtime.workers.transport import DriverLink, Parcel, run_batch

_RECOUNT_SECONDS = 2.0  # nodes come and go
_CHECK_SECONDS = 30.0
_LISTENING_SECONDS = 0.5  # for which a listener may keep a closing pool waiting


class RayPool(Pool):
    """Joins a cluster at once, to refuse a wrong one early. Starts `local` at the first task."""

    def __init__(self, address: str, threads: int) -> None:
        if find_spec("ray") is None:
            raise InputError("--ray needs Ray. Install it with `pip install 'sparring[ray]'`.")
        super().__init__()
        self._threads, self._private = threads, address == "local"
        self._setup = _WorkerSetup.of_this_process(threads, self._private)
        self._session = ExitStack()
        self._task: Any = None
        self._posting_task: Any = None
        self._listeners = ThreadPoolExecutor(sys.maxsize, "sparring-listener")  # one a running job
        self._running: dict[Future[Parcel], Any] = {}
        self._references: dict[int, Any] = {}
        self._directory: Any = None
        self._counted, self._counted_at = 1, -_RECOUNT_SECONDS
        if "ray" in sys.modules and sys.modules["ray"].is_initialized():
            if address != "auto":
                raise InputError('This process is already connected to Ray. Give ray="auto".')
            _check_versions()
        elif not self._private:
            with ExitStack() as session:
                session.enter_context(cluster(address))
                _check_versions()
                self._session = session.pop_all()

    def _stop(self) -> None:
        with self._session:
            for reference in list(self._running.values()):
                self._ray().cancel(reference, force=True)
            self._listeners.shutdown()
            self._running, self._references, self._directory = {}, {}, None

    def _ray(self) -> Any:
        """The module, once it is ready to take tasks."""
        ray = import_ray()
        if self._task is None:
            if self._private:
                self._session.enter_context(private_instance())
            # The pool retries. Given any retries, Ray reruns a task killed for memory for ever.
            remote = ray.remote(num_cpus=self._threads, max_retries=0, scheduling_strategy="SPREAD")
            self._task, self._posting_task = remote(_serve), remote(_serve_and_post)
        return ray

    @property
    def slots(self) -> int:
        if time.monotonic() - self._counted_at > _RECOUNT_SECONDS:
            cores = int(self._ray().cluster_resources().get("CPU", 0))
            if self._private and cores < self._threads:
                raise InputError(
                    f"SPARRING_THREADS is over this machine's {cores} cores. Lower it."
                )
            self._counted, self._counted_at = max(cores // self._threads, 1), time.monotonic()
        return self._counted

    def _submit(self, batch: Parcel, inbox: Inbox | None) -> Future[Parcel]:
        ray = self._ray()
        if self._references.keys() != (shared := dict(self._shared)).keys():
            known = self._references
            self._references = {k: known.get(k) or ray.put(v.data) for k, v in shared.items()}
            for handle in shared.values():
                handle.data = []  # Ray holds it now
            self._directory = ray.put(self._references)
        # Inside a list, the directory is fetched only by a worker that lacks a value.
        arguments = self._setup, [self._directory], batch
        if inbox is None:
            reference = self._task.remote(*arguments)
            future: Future[Parcel] = reference.future()
        else:
            reference = self._posting_task.remote(*arguments)
            future = self._listeners.submit(self._listen, reference, inbox)
        self._running[future] = reference
        return future

    def _listen(self, stream: Any, inbox: Inbox) -> Parcel:
        """Pass on what a task posts, and return its result."""
        ray = import_ray()
        while not self._closed:
            if ray.wait([stream], timeout=_LISTENING_SECONDS, fetch_local=False)[0]:
                is_result, parcel = ray.get(next(stream))
                if is_result:
                    return list(parcel)
                inbox(parcel)
        raise CancelledError

    def _result(self, future: Future[Parcel]) -> Parcel:
        del self._running[future]
        try:
            return future.result()
        except self._ray().exceptions.RayError as error:
            raised = isinstance(error, self._ray().exceptions.RayTaskError)
            cause = str(error).strip().splitlines()[-1 if raised else 0]
            raise (RunError if raised else WorkerDiedError)(
                f"Ray says: {printable(cause[:400])} Check the nodes with `ray status`. If memory "
                "ran out, give them fewer CPUs."
            ) from error


@dataclass(frozen=True)
class _WorkerSetup:
    """What makes one of Ray's processes a worker for this driver."""

    session: str
    version: str
    threads: int
    environment: dict[str, str]
    path: list[str]

    @classmethod
    def of_this_process(cls, threads: int, same_machine: bool) -> "_WorkerSetup":
        home = {"HOME": os.path.expanduser("~")} if same_machine else {}  # noqa: PTH111
        path = [os.fspath(entry) for entry in sys.path] if same_machine else []
        environment = worker_environment(threads) | home
        return cls(secrets.token_hex(8), version("sparring"), threads, environment, path)

    def apply(self) -> None:
        from threadpoolctl import threadpool_limits

        if (own := version("sparring")) != self.version:  # it joined after the check
            raise RunError(f"A node has Sparring {own}, and the driver has {self.version}.")
        os.environ.update(self.environment)
        sys.path[:0] = self.path
        threadpool_limits(self.threads)


_links: dict[str, DriverLink] = {}  # in a worker, that of the latest session


def _serve(
    setup: _WorkerSetup, directory: list[Any], batch: Parcel, post: Inbox = lambda parcel: None
) -> Parcel:
    """What Ray runs."""
    ray = import_ray()
    references: dict[int, Any] = {}

    def fetch(key: int) -> Parcel:
        references.update({} if references else ray.get(directory[0]))
        return list(ray.get(references[key]))

    if setup.session not in _links:
        setup.apply()
        _links.clear()
        _links[setup.session] = DriverLink(fetch, post)
    link = DriverLink.current = _links[setup.session]
    link.fetch, link.post = fetch, post
    try:
        return run_batch(batch)
    finally:  # or an idle worker would keep old weights in the object store
        references.clear()
        directory.clear()


def _serve_and_post(
    setup: _WorkerSetup, directory: list[Any], batch: Parcel
) -> Iterator[tuple[bool, Parcel]]:
    """The same for a job, whose posts come before its result. Ray streams what a task yields."""
    posts: SimpleQueue[Parcel | None] = SimpleQueue()

    def post(parcel: Parcel) -> None:
        posts.put([copy(part) for part in parcel])  # the job goes on changing its arrays

    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(_serve, setup, directory, batch, post)
        result.add_done_callback(lambda _: posts.put(None))
        while parcel := posts.get():
            yield False, parcel
    yield True, result.result()


def _check_versions() -> None:
    """Refuse a cluster in which a node that takes tasks has another Sparring, or none."""
    ray = import_ray()
    affinity = ray.util.scheduling_strategies.NodeAffinitySchedulingStrategy

    def installed() -> str:  # nested, so that it travels whole to a node without Sparring
        try:
            return f"Sparring {version('sparring')}"
        except ImportError:
            return "no Sparring"

    ask, asked = ray.remote(num_cpus=0)(installed), {}
    for node in ray.nodes():
        if node["Alive"] and node["Resources"].get("CPU"):
            there = affinity(node["NodeID"], soft=True)
            asked[ask.options(scheduling_strategy=there).remote()] = node["NodeManagerAddress"]
    answered, _ = ray.wait(list(asked), num_returns=len(asked), timeout=_CHECK_SECONDS)
    for reference in answered:
        try:
            theirs = ray.get(reference)
        except ray.exceptions.RayError:  # a node that gave no answer is checked at its first task
            continue
        if theirs != installed():
            raise InputError(
                f"The Ray node {asked[reference]} has {printable(theirs)}, and this machine has "
                f"{installed()}. Install the same version on every node."
            )
