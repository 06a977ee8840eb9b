"""The tokens of Gambit's two formats, with errors that give the line."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import TypeVar

from sparring.core.errors import InputError, quoted
from sparring.core.table import LARGEST_PAYOFF

_Item = TypeVar("_Item")

STRING = r'"(?:[^"\\]++|\\.)*+"'
"""A pattern, for use with `re.DOTALL`."""

# A quotation mark that is never closed is a token of its own, and the end of the file an empty one.
_TOKEN = re.compile(rf'[\s,]*+([^\s,{{}}"]++|{STRING}|[{{}}"]|\Z)', re.DOTALL)
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")


def line_of(text: str, token: int, start: int = 0) -> int:
    """The line on which a token begins, or beyond the last token, the last line."""
    return text.count("\n", 0, min(_position_of(text, token, start), len(text.rstrip()))) + 1


def _position_of(text: str, token: int, start: int) -> int:
    return next(islice(_TOKEN.finditer(text, start), token, None)).start(1)


class Tokens:
    """A cursor. `next` is the token that it is at, which is empty at the end of the file."""

    def __init__(self, source: str, text: str, suffix: str, *, at_once: bool = False) -> None:
        """Cutting the text `at_once` is quicker, if the reader will take every token."""
        self.source, self.text, self._suffix = source, text, suffix
        self.seek(0)
        if at_once:
            self._rest: Iterator[str] = islice(_TOKEN.findall(text), 1, None)

    @property
    def position(self) -> int:
        """Where in the text the next token begins. This scans all those taken since `seek`."""
        return _position_of(self.text, self.taken, self._start)

    def seek(self, position: int) -> None:
        self._rest = (match[1] for match in _TOKEN.finditer(self.text, position))
        self._start, self.taken, self.next = position, 0, next(self._rest)

    def take(self) -> str:
        token, self.next = self.next, next(self._rest)
        self.taken += 1
        return token

    def expect(self, wanted: str, *tokens: str) -> str:
        if (token := self.next.upper()) not in tokens:
            raise self.unexpected(wanted)
        self.take()
        return token

    def opening(self, *words: str) -> None:
        """Pass the words that name the format and its version, the precision, and the title."""
        for allowed in (*([word] for word in words), ["R", "D"]):
            self.expect(f"the opening words {' '.join(words)} R", *allowed)
        self.string("the title")

    def string(self, wanted: str) -> str:
        if len(self.next) < 2 or self.next[0] != '"':
            raise self.unexpected(f"{wanted} between quotation marks")
        return self.optional_string()

    def optional_string(self) -> str:
        if len(self.next) < 2 or self.next[0] != '"':
            return ""
        text = self.take()[1:-1]
        return re.sub(r'\\(["\\])', r"\1", text) if "\\" in text else text

    def whole_number(self, wanted: str) -> int:
        if not (self.next.isdecimal() and len(self.next) < 20):
            raise self.unexpected(wanted)
        return int(self.take())

    def number(self, wanted: str) -> float:
        if (value := _number(self.next)) is None:
            raise self.unexpected(f"{wanted}, such as 3, -0.5, 1e-3 or 2/3, below 1e150 in size")
        self.take()
        return value

    def braced(self, wanted: str, item: Callable[[], _Item]) -> list[_Item]:
        if self.next != "{":
            raise self.unexpected(f"{{ before {wanted}")
        self.take()
        items = []
        while self.next != "}":
            items.append(item())
        self.take()
        return items

    def unexpected(self, wanted: str) -> InputError:
        found = quoted(self.next, 40) if self.next else "the end of the file"
        if self.next == '"':
            found = "a quotation mark that is never closed"
        way_out = f"Correct the {self._suffix} file there."
        return self.fault(f"found {found} in place of {wanted}. {way_out}")

    def fault(self, message: str, token: int | None = None) -> InputError:
        line = line_of(self.text, self.taken if token is None else token, self._start)
        return InputError(f"{self.source}, line {line}: {message}")


@lru_cache(maxsize=4096)
def _number(word: str) -> float | None:
    parts = word.split("/")
    if len(parts) <= 2 and all(map(_DECIMAL.fullmatch, parts)):
        with suppress(ZeroDivisionError, OverflowError, ValueError):
            # Whole numbers are divided exactly, as each may be too large for a float.
            above, below = (
                int(p) if p.lstrip("+-").isdecimal() else float(p) for p in [*parts, "1"][:2]
            )
            if abs(value := above / below) <= LARGEST_PAYOFF:
                return value
    return None
