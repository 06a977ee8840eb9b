"""The directory of a search: what game it is for, every simulation so far, and the result."""

import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from sparring.core.errors import InputError, printable, quoted
from sparring.core.layout import Counts
from sparring.core.system.digests import digest
from sparring.runtime.store.database import Database

_BATCHES = "batches"
_SINGLES = "simulations"  # up to format 3, a record for each
_SECONDS_A_BATCH, _LARGEST_BATCH = 1.0, 2000


class Simulation(NamedTuple):
    """One of a profile's numbered samples for a purpose, such as choosing or checking."""

    counts: Counts
    """In the order that the simulator was given: by name, or by seat if there are families."""
    purpose: str
    number: int
    payoffs: list[float]
    """The mean payoff of each strategy played, in that order."""
    seed: int | None = None
    """If the simulator took one."""
    features: Mapping[str, float] = {}


class SearchSetup(NamedTuple):
    """What a directory was made for. Saved payoffs hold only for its players and configuration."""

    players: dict[str, int]
    configuration: dict[str, Any]
    simulator: str


class SearchStore:
    """Keeps profiles by name, so that they outlast changes to the list of strategies."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.setup = SearchSetup(*(database.header[name] for name in SearchSetup._fields))
        # The simulator that the user last vouched for, and the number of simulations before it.
        mended = database.get("setup", "mended") or [self.setup.simulator, 0]
        self.simulator, self.before_simulator = mended
        self._batches = len(database.keys(_BATCHES))
        self._waiting: list[Simulation] = []
        self._flushed = time.monotonic()

    def simulations(self) -> Iterator[Simulation]:
        """All that are saved, the oldest first."""
        for key in sorted(self._database.keys(_SINGLES)):
            yield Simulation(*self._database.get(_SINGLES, key))
        for key in sorted(self._database.keys(_BATCHES)):
            yield from (Simulation(*row) for row in json.loads(self._database.get(_BATCHES, key)))

    def save(self, simulation: Simulation) -> None:
        """Keep a simulation. Quick ones are committed together, each second."""
        self._waiting.append(simulation)
        due = time.monotonic() - self._flushed >= _SECONDS_A_BATCH
        if due or len(self._waiting) >= _LARGEST_BATCH:
            self.flush()

    def flush(self) -> None:
        """Commit the simulations that are waiting."""
        if self._waiting:
            self._put(_BATCHES, f"{self._batches:010}", json.dumps(self._waiting))
            self._batches, self._waiting = self._batches + 1, []
        self._flushed = time.monotonic()

    def accept(self, simulator: str) -> None:
        """Keep the saved simulations, but no longer expect the simulator to repeat them."""
        self.simulator, self.before_simulator = simulator, sum(1 for _ in self.simulations())
        self._put("setup", "mended", [simulator, self.before_simulator])

    @property
    def result(self) -> dict[str, Any] | None:
        """That of the latest search to finish here, as JSON values."""
        result: dict[str, Any] | None = self._database.get("closing", "result")
        return result

    def conclude(self, result: dict[str, Any]) -> None:
        """Keep a search's result, for its report."""
        self._put("closing", "result", result)

    def _put(self, kind: str, key: str, record: Any) -> None:
        with self._database.transaction():
            self._database.upgrade()
            self._database.put(kind, key, record)


@contextmanager
def open_search(directory: Path, setup: SearchSetup) -> Iterator[SearchStore]:
    """Make the directory's store, or continue one that was made for the same game."""
    if Database.exists(directory):
        database = Database.open(directory, write=True)
    else:
        database = Database.create(directory, {"kind": "search", **setup._asdict()})
    with database:
        if database.header.get("kind") != "search":
            raise InputError(f"{directory} holds a run, not a search. Choose another --out.")
        store = SearchStore(database)
        _refuse_changes(directory, store.setup, setup)
        database.read("PRAGMA journal_mode = DELETE")  # format 3 used WAL, which network disks lack
        try:
            yield store
        finally:
            store.flush()


def folder_of(directory: Path, value: Any) -> Path:
    """Where a sweep keeps the search at one of its values."""
    return directory / "sweep" / digest(value)


def is_search(directory: Path) -> bool:
    """Whether a search made the directory."""
    if not Database.exists(directory):
        return False
    with Database.open(directory) as database:
        return bool(database.header.get("kind") == "search")


@contextmanager
def read_search(directory: Path) -> Iterator[SearchStore]:
    """The store of a search's directory, which another process may be writing."""
    with Database.open(directory) as database:
        yield SearchStore(database)


def _refuse_changes(directory: Path, saved: SearchSetup, given: SearchSetup) -> None:
    for part in ("players", "configuration"):
        before, now = getattr(saved, part), getattr(given, part)
        changes = [
            f"{quoted(key)} was {_shown(before, key)} and is now {_shown(now, key)}"
            for key in sorted(before.keys() | now.keys())
            if key not in before or key not in now or before[key] != now[key]
        ]
        if changes:
            raise InputError(
                f'The game\'s "{part}" changed since {directory} was made: '
                f"{'; '.join(changes[:5])}. Its saved payoffs belong to the earlier game. Undo "
                "the change, or choose another --out."
            )


def _shown(values: Mapping[str, Any], key: str) -> str:
    return printable(json.dumps(values[key])[:200]) if key in values else "absent"
