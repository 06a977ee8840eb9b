"""Opening a text file in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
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
        lines = ((number, line) for number, line in enumerate(file, 1) if not line.isascii())
        invalid = next((number for number, line in lines if not _is_utf8(line)), None)
        if invalid is None:
            return "utf-8"
        file.seek(0)
        words = (word for line in file for word in _FOREIGN_WORD.findall(line))
        return _code_page(list(islice(words, 2000)), f"{source}, line {invalid}")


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


def _code_page(words: list[bytes], place: str) -> str:
    """The Windows code page in which the words look like words. Short names allow no more."""
    if not any(_is_utf8(word) for word in words):
        for encoding, pattern in (("cp1252", _WESTERN), ("cp1251", _CYRILLIC)):
            if all(pattern.fullmatch(word.decode(encoding, "replace")) for word in words):
                return encoding
    from charset_normalizer import from_bytes

    usual = ["gbk", "cp932", "cp949", "cp950", *(f"cp{page}" for page in range(1250, 1259))]
    matches = list(from_bytes(b" ".join(words), cp_isolation=usual))[:3]
    guesses = " or ".join(f"{match.encoding} ({quoted(match, 20)})" for match in matches)
    raise InputError(
        f"{place}: the text is not UTF-8, and its encoding is unclear. Save it as UTF-8, or name "
        f"the encoding with --encoding, perhaps {guesses or 'cp1252'}."
    )
