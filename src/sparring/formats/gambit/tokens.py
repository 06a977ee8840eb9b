"""The tokens of an .efg file, with errors that give the line."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from itertools import islice
from typing import TypeVar

from sparring.core.errors import InputError, quoted
from sparring.core.table import LARGEST_PAYOFF
from sparring.formats.gambit.strings import STRING, unquoted

_Item = TypeVar("_Item")

# A quotation mark that is never closed takes the rest of the file, so that it is scanned once.
_TOKEN = re.compile(rf'{STRING}|".*|[{{}}]|[^\s,{{}}"]++', re.DOTALL)
_CLOSED = re.compile(STRING, re.DOTALL)
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")


def line_of(text: str, token: int) -> int:
    """The line on which a token begins, or beyond the last token, the last line."""
    match = next(islice(_TOKEN.finditer(text), token, None), None)
    return text.count("\n", 0, match.start() if match else len(text.rstrip())) + 1


class Tokens:
    """A cursor. `next` is the token that it is at, which is empty at the end of the file."""

    def __init__(self, source: str, text: str) -> None:
        self.source, self.text = source, text
        self._all: list[str] = [*_TOKEN.findall(text), ""]
        self.position, self.next = 0, self._all[0]
        if len(self._all) > 1 and self._all[-2][0] == '"' and not _CLOSED.fullmatch(self._all[-2]):
            self._unclosed = len(self._all) - 2
        else:
            self._unclosed = -1

    def take(self) -> str:
        token = self.next
        self.position += 1
        self.next = self._all[self.position]
        return token

    def expect(self, wanted: str, *tokens: str) -> str:
        if self.next.upper() not in tokens:
            raise self.unexpected(wanted)
        return self.take().upper()

    def at_string(self) -> bool:
        return self.next[:1] == '"' and self.position != self._unclosed

    def string(self, wanted: str) -> str:
        if not self.at_string():
            raise self.unexpected(f"{wanted} between quotation marks")
        return unquoted(self.take())

    def optional_string(self) -> str:
        return unquoted(self.take()) if self.at_string() else ""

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
        self.expect(f"{{ before {wanted}", "{")
        items = []
        while self.next != "}":
            items.append(item())
        self.take()
        return items

    def unexpected(self, wanted: str) -> InputError:
        found = quoted(self.next, 40) if self.next else "the end of the file"
        if self.position == self._unclosed:
            found = "a quotation mark that is never closed"
        return self.fault(f"found {found} in place of {wanted}. Correct the .efg file there.")

    def fault(self, message: str, token: int | None = None) -> InputError:
        line = line_of(self.text, self.position if token is None else token)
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
