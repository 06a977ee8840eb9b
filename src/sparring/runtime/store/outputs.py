"""The files that no command's output may replace: its own inputs, and what Sparring keeps."""

import hashlib
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from sparring.core.errors import InputError, printable
from sparring.runtime.store.database import FILE_NAME, LOCK_NAME

Files = Mapping[str, str]
"""The real path of each file that a game was read from, with a digest of its contents."""

_KEPT = (FILE_NAME, LOCK_NAME, "comparison.json", "experiment.json")
_WORD = re.compile(r""""([^"]+)"|'([^']+)'|([^(),="']+)""")


def files_named(spec: str) -> list[Path]:
    """The files that a game's spec is, or has as the values of its options."""
    words = ["".join(groups).strip() for groups in _WORD.findall(spec)]
    return [Path(word) for word in dict.fromkeys([spec, *words]) if _is_file(word)]


def noted(paths: Iterable[Path]) -> dict[str, str]:
    """The files as `Files`, by which to know them from anywhere, and after they have moved."""
    return {os.path.realpath(path): _digest(path) for path in paths if _is_file(path)}


def check_outputs(outputs: Iterable[Path], sources: Files) -> None:
    """Refuse outputs that would replace a game's file, a user's code, a store, or each other."""
    taken = set()
    for path in outputs:
        if (real := os.path.realpath(path)) in taken:
            raise InputError("Two exports would go to the same file. Give each a name of its own.")
        taken.add(real)
        names = path.name.lower(), Path(real).name.lower()
        if any(name.partition("-")[0] in _KEPT for name in names):  # as in run.sqlite-journal
            raise never_overwritten(path, "has the name of a file where a run is kept")
        if not _is_file(path):
            continue
        if any(name.endswith(".py") for name in names):
            raise never_overwritten(path, "holds Python code")
        is_source = any(_is_file(source) and path.samefile(source) for source in sources)
        is_copy = sources and os.access(path, os.R_OK) and _digest(path) in sources.values()
        if is_source or is_copy:
            raise never_overwritten(path, "holds the game itself")


def never_overwritten(path: Path, reason: str) -> InputError:
    """The refusal of an output."""
    return InputError(
        f"{printable(str(path))} {reason}, and is never overwritten. Choose another path."
    )


def _is_file(path: str | Path) -> bool:
    """Unlike `Path.is_file`, this takes text that is too long for a path."""
    return os.path.isfile(path)  # noqa: PTH113


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
