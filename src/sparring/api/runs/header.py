"""All that a run's directory says of the run before its first round."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

from sparring.loop.options import FLAGS, RunOptions
from sparring.loop.records import StoredStrategy
from sparring.store.outputs import Files

_FORMAT_1 = {"method": "psro", "steps": None, "minutes": None, "audit": None}
_FORMAT_2: dict[str, Any] = {"against": []}


@dataclass(frozen=True)
class Specs:
    """Each part with every option spelled out, so that a later default changes nothing."""

    game: str | None
    solver: str | None
    oracle: str | None
    profiles: str
    evaluate: dict[str, str]
    method: str = "psro"


@dataclass(frozen=True)
class Guest:
    """A player of `--start` or `--against`, as each player's weights on the first strategies."""

    option: str
    name: str
    mixtures: list[list[float]]
    identity: str | None
    """Text that fixes how it plays. A user's code has none."""
    by_value: bool
    """Whether the directory holds all that it takes to play it."""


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
    guests: list[Guest] = field(default_factory=list)
    answers: dict[tuple[str, str], Any] = field(default_factory=dict)
    """The guests themselves by option and name, as far as they were given. They are not stored."""

    @property
    def players(self) -> int:
        return 1 + max(strategy.player for strategy in self.start)

    @property
    def settings(self) -> dict[str, Any]:
        """What a result shows as its settings."""
        bounds = {"upper_bounds": self.upper_bounds} if self.upper_bounds else {}
        about = {"game": self.game, "reading": self.reading}
        return about | asdict(self.options) | bounds | {"versions": self.versions}

    def with_options(self, **changes: Any) -> Self:
        return replace(self, options=replace(self.options, **changes))

    def to_record(self) -> dict[str, Any]:
        return {
            "kind": "run",
            "settings": self.settings,
            "specs": asdict(self.specs),
            "fingerprint": self.fingerprint,
            "files": self.files,
            "exact": self.exact,
            "start": [strategy.to_record() for strategy in self.start],
            "guests": list(map(asdict, self.guests)),
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        settings = _FORMAT_1 | _FORMAT_2 | record["settings"]
        return cls(
            settings["game"],
            settings["reading"],
            RunOptions(**{name: settings[name] for name in FLAGS}),
            Specs(**record["specs"]),
            record["fingerprint"],
            record["exact"],
            [StoredStrategy.from_record(strategy) for strategy in record["start"]],
            settings.get("upper_bounds", []),
            settings["versions"],
            record.get("files"),
            [Guest(**guest) for guest in record.get("guests", ())],
        )
