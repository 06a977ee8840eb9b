"""All that a run's directory says of the run before its first round."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from sparring.api.catalog.names import METHODS, PROFILES
from sparring.api.runs.parts import Specs, stored_part
from sparring.core.protocols import Game
from sparring.core.seats import SeatRoles
from sparring.core.specs import parse_spec
from sparring.core.target import Target
from sparring.methods.loop.method import is_led_by_solver
from sparring.methods.loop.options import FLAGS, RunOptions
from sparring.methods.loop.records import RoundRecord, StoredStrategy
from sparring.methods.loop.result import RunResult
from sparring.methods.loop.state import RunState, StoredPopulation
from sparring.runtime.store.outputs import Files

_FORMAT_1 = {"method": "psro", "steps": None, "minutes": None, "audit": None}
_FORMAT_2: dict[str, Any] = {"against": []}
_FORMAT_3 = {"roles": None}
_OPTION_DIGESTS = "options {"  # how formats 2 and 3 began the fingerprint of a user's game


@dataclass(frozen=True)
class GivenPlayer:
    """A player of `--start` or `--against`, as each player's weights on the first strategies."""

    option: str
    name: str
    mixtures: list[list[float]]
    identity: str | None
    """Text that fixes how it plays. A user's code has none."""
    by_value: bool
    """Whether the directory holds all that it takes to play it."""

    @property
    def profile(self) -> Target:
        return Target(tuple(map(np.array, self.mixtures)))

    def is_called(self, name: str) -> bool:
        """A bot that was `module:bot` on the command line is `bot` in Python."""
        return (
            name in (self.name, self.name.rpartition(":")[2])
            or self.name == name.rpartition(":")[2]
        )


@dataclass(frozen=True, eq=False)
class Header:
    """`options` name the parts as a result shows them. `exact`: whether each round's regret is."""

    game: str
    reading: str | None
    options: RunOptions
    specs: Specs
    fingerprint: str | None
    exact: bool
    start: list[StoredStrategy]
    upper_bounds: list[str]
    versions: dict[str, str]
    files: Files | None
    """None in a run of format 3 or earlier, which kept no note of them."""
    given_players: list[GivenPlayer] = field(default_factory=list)
    game_changed: list[int] = field(default_factory=list)
    """Each iteration that was the first on a mended game."""

    @property
    def players(self) -> int:
        return 1 + max(strategy.player for strategy in self.start)

    @property
    def roles(self) -> SeatRoles:
        return self.options.seat_roles(self.players)

    @property
    def settings(self) -> dict[str, Any]:
        """What a result shows as its settings."""
        rare = {"upper_bounds": self.upper_bounds, "game_changed": self.game_changed}
        about = {"game": self.game, "reading": self.reading}
        present = {name: value for name, value in rare.items() if value}
        return about | asdict(self.options) | present | {"versions": self.versions}

    @property
    def led_by_solver(self) -> bool:
        """The method's trait of that name. A method of the user's is not imported to ask."""
        name = parse_spec(self.specs.method).name
        return name in METHODS.entries and is_led_by_solver(METHODS.maker(name))

    def with_options(self, **changes: Any) -> Self:
        return replace(self, options=replace(self.options, **changes))

    def first_populations(self) -> list[StoredPopulation]:
        """The populations with which the first round begins."""
        state = self.state()
        state.admit_newcomers()
        return state.populations

    def state(self, rounds: Iterable[Any] = ()) -> RunState:
        """The run's state after these stored rounds."""
        choice = stored_part(PROFILES, self.specs.profiles, None, "profiles")
        selection = choice.selection(self.roles, self.options.samples)
        state = RunState(self.options, self.start, selection, self.exact, self.game_changed)
        for record in rounds:
            state.replay(RoundRecord.from_record(record))
        return state

    def result(
        self,
        state: RunState,
        directory: Path | None,
        open_game: Callable[[], Game],
        saver: object,
        shards: int = 1,
    ) -> RunResult:
        """The run as a user gets it, before any closing measure."""
        files, led = self.files, self.led_by_solver
        return RunResult(self.settings, directory, state, open_game, saver, files, led, shards)

    def to_record(self) -> dict[str, Any]:
        return {
            "kind": "run",
            "settings": self.settings,
            "specs": asdict(self.specs),
            "fingerprint": self.fingerprint,
            "files": self.files,
            "exact": self.exact,
            "start": [strategy.to_record() for strategy in self.start],
            "guests": list(map(asdict, self.given_players)),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        settings = _FORMAT_1 | _FORMAT_2 | _FORMAT_3 | record["settings"]
        fingerprint = record["fingerprint"]
        if fingerprint is not None:
            fingerprint = None if str(fingerprint).startswith(_OPTION_DIGESTS) else str(fingerprint)
        return cls(
            settings["game"],
            settings["reading"],
            RunOptions(**{name: settings[name] for name in FLAGS}),
            Specs(**{"method": _FORMAT_1["method"]} | record["specs"]),
            fingerprint,
            record["exact"],
            [StoredStrategy.from_record(strategy) for strategy in record["start"]],
            settings.get("upper_bounds", []),
            settings["versions"],
            record.get("files"),
            [GivenPlayer(**player) for player in record.get("guests", ())],
            settings.get("game_changed", []),
        )
