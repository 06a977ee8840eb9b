"""Reading the results in a file of chess games. The moves are passed over."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from sparring.core.errors import InputError
from sparring.formats.matches.log import Log
from sparring.formats.matches.reader import read_log
from sparring.formats.options import ReadOptions
from sparring.formats.tables.grid import Grid, Row
from sparring.formats.text.decoding import open_text

_TAGS = ("White", "Black", "Result")
_TAG = re.compile(r'\[\s*+(White|Black|Result)\s*+"((?:[^"\\]|\\.)*+)"\s*+\]')


def read_pgn(path: Path, source: str, options: ReadOptions) -> list[Log]:
    """The games in a PGN file, as a log of White, Black and the result."""
    with open_text(path, source, options.encoding) as (file, notes):
        games = _games(file, source)
        if (first := next(games, None)) is None:
            raise InputError(f"{source} has no game with White, Black and Result tags. Add them.")
        grid = Grid(source, None, Row(0, list(_TAGS)), [first], games)
        return [read_log(grid, replace(options, columns=",".join(_TAGS))).noting(*notes)]


def _games(lines: Iterable[str], source: str) -> Iterator[Row]:
    tags: dict[str, str] = {}
    start = 0
    for number, line in enumerate(lines, 1):
        if not line.lstrip(" \t\ufeff").startswith("["):
            continue
        if line.startswith("[Event ") and tags:
            break
        for name, value in _TAG.findall(line):
            if name in tags:
                raise _incomplete(source, start, tags)
            start = start if tags else number
            tags[name] = re.sub(r'\\(["\\])', r"\1", value)
            if len(tags) == len(_TAGS):
                white, black, result = (tags.pop(tag) for tag in _TAGS)
                unknown = "?" in (white, black) or result == "0-0"  # 0-0: neither player came
                yield Row(start, [white, black, "*" if unknown else result])
    if tags:
        raise _incomplete(source, start, tags)


def _incomplete(source: str, line: int, tags: dict[str, str]) -> InputError:
    missing = " or ".join(tag for tag in _TAGS if tag not in tags)
    return InputError(f"{source}, line {line}: the game has no {missing} tag. Add it.")
