"""The tokens of Gambit's two formats, with errors that give the line."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import TypeVar

from sparring.core.errors import InputError, quoted
from sparring.core.table import LARGEST_PAYOFF

_Item = TypeVar("_Item")

STRING = r'"(?:[^"\\]++|\\.)*+"'
"""A pattern, for use with `re.DOTALL`."""

# A quotation mark that is never closed is a token of its own, and the end of the file an empty one.
_TOKEN = re.compile(rf'[\s,]*+([^\s,{{}}"]++|{STRING}|[{{}}"]|\Z)', re.DOTALL)
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")


def line_of(text: str, position: int) -> int:
    """The line of a character, or beyond the last token, the last line."""
    return text.count("\n", 0, min(position, len(text.rstrip()))) + 1


class Tokens:
    """A cursor. `next` is the token that it is at, which is empty at the end of the file."""

    def __init__(self, source: str, text: str, suffix: str) -> None:
        self.source, self.text, self._suffix = source, text, suffix
        self.seek(0)

    @property
    def position(self) -> int:
        """Where in the text the next token begins."""
        return self._match.start(1)

    def seek(self, position: int) -> None:
        self._matches = _TOKEN.finditer(self.text, position)
        self._match = next(self._matches)
        self.next = self._match[1]

    def take(self) -> str:
        token = self.next
        self._match = match = next(self._matches)
        self.next = match[1]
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

    def fault(self, message: str, position: int | None = None) -> InputError:
        line = line_of(self.text, self.position if position is None else position)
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
