"""Opening a text file in whatever encoding it was saved.

Detectors such as charset-normalizer and chardet judge prose. Given a table with a few short names,
they take "Café" in cp1252, or "½" in UTF-8, for something else, so they only suggest here.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TextIO

from sparring.core.errors import InputError, quoted

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["gbk", "cp932", "cp949", "cp950", *(f"cp{page}" for page in range(1250, 1259))]
_FOREIGN_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*")
_WESTERN = re.compile(r"(?:[A-Za-z–—‘’“”…€£°×·«»\xa0]|[À-ÿŒœŠšŽž](?![À-ÿ]{2}))++")
_CYRILLIC = re.compile(r"[А-ЯЁ]?[а-яё]+|[А-ЯЁ]{1,2}|[–—«»\xa0]")


@contextmanager
def open_text(path: Path, source: str, encoding: str | None) -> Iterator[tuple[TextIO, list[str]]]:
    """The open file with its line ends untouched, and a note if its encoding was a guess."""
    notes = []
    if encoding is None:
        encoding = _detected(path, source)
        if encoding.startswith("cp"):
            notes.append(f"text taken as {encoding}, which --encoding changes")
    try:
        file = path.open(encoding=encoding, newline="")
    except (LookupError, ValueError):
        raise InputError(
            f"Unknown --encoding {quoted(encoding)}. Give one such as utf-8, cp1252 or gbk."
        ) from None
    try:
        with file:
            if file.read(1) != "\ufeff":
                file.seek(0)
            yield file, notes
    except UnicodeError:
        raise InputError(
            f"{source} is not valid {encoding} text. Name its encoding with --encoding."
        ) from None


def _detected(path: Path, source: str) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
        if wide := _wide_encoding(start):
            return wide
        if start.startswith((b"PK\x03\x04", b"\x93NUMPY")) or start.count(0) > 8 + len(start) / 8:
            raise InputError(
                f"{source} is a binary file, not text. Give it the extension of its format, "
                "or save it as CSV."
            )
        file.seek(0)
        if all(map(bytes.isascii, iter(partial(file.read, 2**20), b""))):  # quicker than by line
            return "utf-8"
        file.seek(0)
        lines = ((number, line) for number, line in enumerate(file, 1) if not line.isascii())
        number, line = next((each for each in lines if not _is_utf8(each[1])), (0, b""))
        if not number:
            return "utf-8"
        file.seek(0)
        words = (word for line in file for word in _FOREIGN_WORD.findall(line))
        if encoding := _code_page(list(islice(words, 2000))):
            return encoding
    raise InputError(
        f"{source}, line {number}: the text is not UTF-8, and its encoding is unclear. Save it as "
        f"UTF-8, or name the encoding with --encoding, perhaps {_guesses(line) or 'latin-1'}."
    )


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _code_page(words: list[bytes]) -> str | None:
    """The Windows code page in which the words look like words. Short names allow no more."""
    if not any(_is_utf8(word) for word in words):
        for encoding, pattern in (("cp1252", _WESTERN), ("cp1251", _CYRILLIC)):
            if all(pattern.fullmatch(word.decode(encoding, "replace")) for word in words):
                return encoding
    return None


def _guesses(line: bytes) -> str:
    """Code pages that fit the line, the likeliest first, each with the word that it would give."""
    from charset_normalizer import from_bytes

    likely = [match.encoding for match in from_bytes(line[:10_000], cp_isolation=_CODE_PAGES)]
    readings: dict[str, str] = {}
    for encoding in (*likely[:2], *_CODE_PAGES):
        text = line[:10_000].decode(encoding, "replace")
        word = next((word for word in re.findall(r"[^\s,;\"]+", text) if not word.isascii()), "")
        if "\ufffd" not in text:
            readings.setdefault(word, encoding)
    return " or ".join(f"{name} ({quoted(word, 20)})" for word, name in islice(readings.items(), 6))
