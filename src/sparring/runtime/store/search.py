"""The directory of a search: what game it is for, and every simulation so far."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from sparring.core.errors import InputError, printable, quoted
from sparring.core.layout import Layout, Profile
from sparring.runtime.store.database import Database

Purpose: TypeAlias = Literal["choose", "check"]

_KIND = "simulations"


class Simulation(NamedTuple):
    """One of the numbered samples that a profile has for a purpose."""

    profile: Profile
    purpose: Purpose
    number: int


class Saved(NamedTuple):
    """A simulation's payoffs, and its seed if the simulator took one and it was kept."""

    payoffs: list[float]
    seed: int | None = None


class SearchSetup(NamedTuple):
    """What a directory was made for. Saved payoffs hold only for its players and configuration."""

    players: dict[str, int]
    configuration: dict[str, Any]
    simulator: str
    start: dict[str, str]


class SearchStore:
    """Keeps profiles by name, so that they outlast changes to the list of strategies."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._records = len(database.keys(_KIND))
        self.setup = SearchSetup(*(database.header[name] for name in SearchSetup._fields))
        # The simulator that the user last vouched for, and its first record.
        mended = database.get("setup", "mended") or [self.setup.simulator, 0]
        self.simulator, self._first_of_simulator = mended

    def accept(self, simulator: str) -> None:
        """Keep the saved simulations, but no longer expect the simulator to repeat them."""
        self.simulator, self._first_of_simulator = simulator, self._records
        self._database.put("setup", "mended", [simulator, self._records])

    def simulations(self, layout: Layout) -> tuple[dict[Simulation, Saved], ...]:
        """Those whose strategies are all in the layout: by earlier simulators, and by the last."""
        earlier: dict[Simulation, Saved] = {}
        latest: dict[Simulation, Saved] = {}
        for key in sorted(self._database.keys(_KIND)):
            counts, purpose, number, *saved = self._database.get(_KIND, key)
            if profile := layout.profile(counts):
                found = earlier if int(key) < self._first_of_simulator else latest
                found[Simulation(profile, purpose, number)] = Saved(*saved)
        return earlier, latest

    def save(self, layout: Layout, simulation: Simulation, saved: Saved) -> None:
        """Commit a simulation. The layout is in order of name, and so are the payoffs."""
        profile, purpose, number = simulation
        record = [layout.counts(profile), purpose, number, *saved]
        self._database.put(_KIND, f"{self._records:010}", record)
        self._records += 1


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
        # A commit then waits for no disk, yet outlives this process and cannot damage the file.
        database.read("PRAGMA journal_mode = WAL")
        database.read("PRAGMA synchronous = NORMAL")
        database.upgrade()
        yield store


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
