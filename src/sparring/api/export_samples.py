"""Writing the simulations of a search as a tidy table."""

import codecs
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from sparring.api.saved_search import SavedSearch, saved_search, value_text
from sparring.core.errors import InputError, printable
from sparring.formats.write import write_rows
from sparring.methods.search.result import SearchResult
from sparring.runtime.store.outputs import check_outputs, never_overwritten
from sparring.runtime.store.search import is_search

_COLUMNS = ("simulation", "purpose", "seed", "role", "strategy", "count", "payoff")


def is_of_search(source: object) -> bool:
    """Whether what `export` was given is a search's result or directory."""
    if isinstance(source, str | os.PathLike):
        return is_search(Path(source))
    return isinstance(source, SearchResult)


def export_samples(source: Any, samples: str | os.PathLike[str] | None, others: bool) -> None:
    """Write a row for each strategy played in each simulation, or say what can be exported."""
    if not is_of_search(source):
        raise InputError(
            "--samples writes the simulations of a search, and needs the --out directory of "
            "`sparring search`. A run has --policy, --game, --history and --onnx."
        )
    if isinstance(source, SearchResult):
        raise InputError(
            "A search's result does not hold its simulations. Search with out=DIR, and then call "
            "sparring.export(DIR, samples=FILE)."
        )
    if samples is None or others:
        raise InputError(
            f"{printable(str(source))} holds a search, of which only the simulations can be "
            "exported: give --samples FILE.csv alone. Its equilibria are in `sparring report` "
            "and in `sparring search --json`."
        )
    path = Path(samples)
    check_outputs([path], {})
    # Nothing records which files a simulator reads, so any other file might be one of them.
    if os.path.isfile(path) and not _holds_samples(path):  # noqa: PTH113
        raise never_overwritten(path, "is not an earlier table of samples")
    saved = saved_search(Path(source))
    keys = list(dict.fromkeys(key for part in saved.parts for key in part.swept))
    features = sorted(
        {name for part in saved.parts for each in part.simulations for name in each.features}
    )
    header = list(_COLUMNS)
    _add_columns(header, keys, "configuration.")
    _add_columns(header, features, "features.")
    write_rows(path, header, _rows(saved, keys, features))


def _holds_samples(path: Path) -> bool:
    """Whether the file begins as this export does, or is empty."""
    try:
        with path.open("rb") as file:
            start = file.read(100).removeprefix(codecs.BOM_UTF8)
    except OSError:
        return False
    return not start or start.startswith(",".join(_COLUMNS).encode())


def _add_columns(header: list[str], names: Iterable[str], prefix: str) -> None:
    """A user's name gets the prefix only if it is taken."""
    for name in names:
        title = name
        while title in header:
            title = prefix + title
        header.append(title)


def _rows(saved: SavedSearch, keys: list[str], features: list[str]) -> Iterator[list[object]]:
    simulations = ((part.swept, each) for part in saved.parts for each in part.simulations)
    for number, (swept, each) in enumerate(simulations, start=1):
        shared = [_cell(swept[key]) if key in swept else None for key in keys]
        shared += [each.features.get(name) for name in features]
        groups = [(role, *group) for role, own in each.counts.items() for group in own.items()]
        purpose = each.purpose.partition(" ")[0]  # the rest tells one search's plan from another's
        for group, payoff in zip(groups, each.payoffs, strict=True):
            yield [number, purpose, each.seed, *group, payoff, *shared]


def _cell(value: Any) -> object:
    return value if type(value) in (int, float) else value_text(value)
