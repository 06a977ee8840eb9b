"""The small JSON files that say what a directory of runs is."""

import json
from pathlib import Path
from typing import Any

from sparring.core.errors import InputError, RunError, printable
from sparring.core.system.files import replacing

FORMAT = 1


def write_file(path: Path, content: str | bytes) -> None:
    """Write a file whole or not at all."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_bytes(content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise RunError(
            f"Cannot write {printable(str(path))}: {error.strerror}. The runs are intact: make "
            "room or allow writing there, then repeat the command."
        ) from None


def write_record(path: Path, **fields: Any) -> None:
    """Store the fields with the format's version."""
    write_file(path, json.dumps({"format": FORMAT, **fields}, indent=2) + "\n")


def read_record(path: Path, **kinds: type) -> dict[str, Any]:
    """A stored record, which must have fields of these names and types."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        raise damaged(path) from None
    if not isinstance(record, dict) or not isinstance(record.get("format"), int):
        raise damaged(path)
    if record["format"] > FORMAT:
        raise InputError(
            f"{printable(str(path))} has format {record['format']}, and this Sparring reads up to "
            f"format {FORMAT}. Upgrade Sparring to open it."
        )
    if not all(isinstance(record.get(name), kind) for name, kind in kinds.items()):
        raise damaged(path)
    return record


def damaged(path: Path) -> InputError:
    """The error for a record that cannot be understood."""
    return InputError(
        f"{printable(str(path))} is damaged, or Sparring did not write it. Move it away and repeat "
        "the command that made the directory: finished runs are not made again."
    )
