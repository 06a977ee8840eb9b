"""All that a search's directory holds, for its report and its export."""

import json
from pathlib import Path
from typing import Any, NamedTuple

from sparring.methods.search.result import SearchResult
from sparring.runtime.store.search import SearchSetup, Simulation, is_search, read_search


class Part(NamedTuple):
    """The simulations at one configuration."""

    swept: dict[str, Any]
    """The sweep's key with its value here. It is empty if nothing was swept."""
    simulations: list[Simulation]


class SavedSearch(NamedTuple):
    """It has no result if it never finished, or is of format 3 or earlier."""

    setup: SearchSetup
    result: SearchResult | None
    parts: list[Part]

    @property
    def total(self) -> int:
        """The number of simulations."""
        return sum(len(part.simulations) for part in self.parts)

    def simulations_at(self, swept: dict[str, Any]) -> list[Simulation]:
        """Those at one value of the sweep. As JSON, 1 and true are different values."""
        same = (part for part in self.parts if json.dumps(part.swept) == json.dumps(swept))
        return [each for part in same for each in part.simulations]


def saved_search(directory: Path) -> SavedSearch:
    """Read the directory, with every value of a sweep that was ever searched in it."""
    with read_search(directory) as store:
        setup = store.setup._replace(simulator=store.simulator)
        result, parts = store.result, [Part({}, list(store.simulations()))]
    for folder in filter(is_search, directory.glob("sweep/*")):
        with read_search(folder) as store:
            own = store.setup.configuration
            swept = {key: own[key] for key in own.keys() - setup.configuration.keys()}
            parts.append(Part(swept, list(store.simulations())))
    parts = sorted((part for part in parts if part.simulations), key=_place)
    return SavedSearch(setup, None if result is None else SearchResult.from_json(result), parts)


def value_text(value: Any) -> str:
    """A value of the configuration, as a user would type it after `--sweep`."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _place(part: Part) -> list[tuple[float, str]]:
    """Numbers in order of size, and other values by their text."""
    values = part.swept.values()
    return [(v, "") if isinstance(v, int | float) else (0, value_text(v)) for v in values]
