"""Reading the results in a file of chess games, by the import format of the PGN standard."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TextIO

from sparring.core.errors import InputError
from sparring.formats.matches.context import NO_GROUPS
from sparring.formats.matches.log import Log
from sparring.formats.matches.reader import read_log
from sparring.formats.options import RankOptions, ReadOptions
from sparring.formats.tables.grid import Grid, Row
from sparring.formats.text.decoding import open_text

_TAGS = ("White", "Black", "Result")
_CONTEXT = ("Date", "Event", "Round", "Opening")
_BLOCK, _LONGEST_TAG = 1 << 20, 1 << 14  # characters
_COMMENT = r"\{[^}]*+\}?|;[^\n]*+|(?<![^\n])%[^\n]*+"
_TOKEN = re.compile(
    # The second form of a value takes quotes and backslashes that were not escaped.
    r'\[\s*+(?P<name>\w++)\s*+"(?P<value>(?:[^"\\\n]++|\\.)*+|[^\n]{0,300}?)"\s*+\]\s*+'
    rf"|\[[^][{{\n]*+\]?|(?P<moves>(?:[^[{{;%]++|{_COMMENT}|%)++)"
)
_NO_MOVES = re.compile(rf"(?:[\s\ufeff]++|{_COMMENT})*+")
_TERMINATION = re.compile(r"(1-0|0-1|1/2-1/2|\*)\s*+$")


def read_pgn(path: Path, source: str, options: ReadOptions) -> list[Log]:
    """The games in a PGN file, as a log of White, Black and the result."""
    with open_text(path, source, options.encoding) as (file, notes):
        titles = [*_TAGS, *(_context_tags(options) if isinstance(options, RankOptions) else ())]
        games = (_row(source, line, tags, titles) for line, tags in _games(file, source))
        if (first := next(games, None)) is None:
            raise InputError(f"{source} has no game with White, Black and Result tags. Add them.")
        grid = Grid(source, None, Row(0, titles), [first], games)
        log = read_log(grid, replace(options, columns=",".join(_TAGS)))
        kept = [note for note in log.notes if not note.startswith("ignoring")]
        return [replace(log, notes=(*kept, *notes))]


def _context_tags(options: RankOptions) -> list[str]:
    asked = re.split("[+,]", options.group) if options.group not in (None, NO_GROUPS) else []
    usual = {tag.casefold() for tag in (*_TAGS, *_CONTEXT)}
    return [*_CONTEXT, *(tag for tag in asked if tag.casefold() not in usual)]


def _row(source: str, line: int, tags: dict[str, str], titles: list[str]) -> Row:
    if missing := " or ".join(tag for tag in _TAGS if tag not in tags):
        raise InputError(f"{source}, line {line}: the game has no {missing} tag. Add it.")
    if "?" in (tags["White"], tags["Black"]) or tags["Result"] == "0-0":  # 0-0: neither came
        tags["Result"] = "*"
    if "FEN" in tags or "Variation" in tags:
        tags["Opening"] = tags.get("FEN") or f"{tags.get('Opening')}: {tags['Variation']}"
    tags["Date"] = max(_date(tags, "UTC"), _date(tags, ""), key=len)
    return Row(line, [tags.get(title, "") for title in titles])


def _date(tags: dict[str, str], zone: str) -> str:
    """One of the two dates that a game may have, as far as it is known."""
    day, time = tags.get(f"{zone}Date", "?"), tags.get(f"{zone}Time", "?")
    day = day.replace(".", "-") if day[:4].isdigit() else day
    return f"{day} {time}" if day and "?" not in day + time else day.partition("?")[0].rstrip("-")


def _games(file: TextIO, source: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each game's first line and tags. Its moves end it, or else a tag that it already has."""
    tags: dict[str, str] = {}
    start = 0
    for line, token in _tokens(file, source):
        name, value, moves = token.groups()
        moved = moves is not None and not _NO_MOVES.fullmatch(moves)
        if moved and "Result" not in tags and "White" in tags:
            ending = _TERMINATION.search(re.sub(_COMMENT, " ", moves).rstrip()[-9:])
            tags |= {"Result": ending[1]} if ending else {}
        if moved or (name in tags and (name in _TAGS or all(tag in tags for tag in _TAGS))):
            if any(tag in tags for tag in _TAGS):
                yield start, tags
            tags = {}
        if name:
            start = start if tags else line
            tags[name] = re.sub(r'\\(["\\])', r"\1", value) if "\\" in value else value
    if any(tag in tags for tag in _TAGS):
        yield start, tags


def _tokens(file: TextIO, source: str) -> Iterator[tuple[int, re.Match[str]]]:
    """Each tag and each stretch of moves and comments, with the line on which it starts."""
    text, line, ended = "", 1, False
    while not ended:
        block = file.read(max(_BLOCK, len(text)))
        text, ended, done = text + re.sub(r"\r(?!\n|\Z)", "\n", block), not block, 0
        for token in _TOKEN.finditer(text):
            if not ended and token.end() > len(text) - _LONGEST_TAG:
                break  # the next block may continue it
            if token.end() == len(text) and "[White" in (token["moves"] or ""):
                _refuse_open_comment(source, line, token[0])
            yield line, token
            line, done = line + token[0].count("\n"), token.end()
        text = text[done:]


def _refuse_open_comment(source: str, line: int, moves: str) -> None:
    for comment in re.finditer(_COMMENT, moves):
        if comment[0].startswith("{") and not comment[0].endswith("}"):
            line += moves.count("\n", 0, comment.start())
            raise InputError(f"{source}, line {line}: a comment is never closed. End it with }}.")
