"""The grammar of `name(key=value, ...)`. A spec is parsed, never evaluated."""

import json
import re
from dataclasses import dataclass, field
from typing import NoReturn, TypeAlias

from sparring.core.errors import InputError, quoted

MAX_LENGTH = 10_000
MAX_DEPTH = 16

Value: TypeAlias = "Spec | str | float | int | bool | tuple[Value, ...] | None"

_TOKEN = re.compile(r"""\s*("(?:[^"\\]|\\.)*"|'[^']*'|[^\s()\[\],="']+|\S)""")
_INTEGER = re.compile(r"[+-]?[0-9][0-9_]{0,30}(?<!_)")
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_WORD = re.compile(r"[A-Za-z_][\w.]*")
_CONSTANTS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class Spec:
    """A name with its arguments. A bare word is a spec with none."""

    name: str
    arguments: tuple[Value, ...] = ()
    options: dict[str, Value] = field(default_factory=dict)

    def __str__(self) -> str:
        parts = [format_value(value) for value in self.arguments]
        parts += [f"{key}={format_value(value)}" for key, value in self.options.items()]
        return f"{self.name}({', '.join(parts)})" if parts else self.name


def parse_spec(text: str) -> Spec:
    """Read a whole spec."""
    parser = _Parser(text)
    spec = parser.value(depth=0)
    if not isinstance(spec, Spec):
        parser.refuse("it does not start with a name")
    if parser.peek():
        parser.refuse(f"{quoted(parser.peek())} follows its end")
    return spec


def format_value(value: Value) -> str:
    """A value as the parser reads it back."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(format_value, value))}]"
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and (value.lower() in _CONSTANTS or not _WORD.fullmatch(value)):
        return json.dumps(value, ensure_ascii=False)
    return str(value)


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        if len(text) > MAX_LENGTH:
            self.refuse(f"it is longer than {MAX_LENGTH:,} characters")
        self.remaining: list[str] = _TOKEN.findall(text.strip())[::-1]

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(
            f"Cannot read {quoted(self.text)}: {cause}. Write name or name(key=value, ...)."
        )

    def peek(self, ahead: int = 0) -> str:
        return self.remaining[-1 - ahead] if ahead < len(self.remaining) else ""

    def take(self, token: str) -> bool:
        found = self.peek() == token
        if found:
            self.remaining.pop()
        return found

    def value(self, depth: int) -> Value:
        if depth > MAX_DEPTH:
            self.refuse(f"it is nested more than {MAX_DEPTH} deep")
        if self.take("["):
            items, options = self.items("]", depth)
            if options:
                self.refuse("a list holds values, not key=value")
            return items
        if self.peek() in ("", "(", ")", "]", ",", "=", '"', "'"):
            place = f"before {quoted(self.peek())}" if self.peek() else "at the end"
            self.refuse(f"a value is missing {place}")
        token = self.remaining.pop()
        if self.take("("):
            return Spec(token, *self.items(")", depth))
        return self.atom(token)

    def atom(self, token: str) -> Value:
        if token[0] == "'":
            return token[1:-1]
        if token[0] == '"':
            try:
                return str(json.loads(token, strict=False))
            except ValueError:  # backslashes that are no escapes, as in a Windows path
                return token[1:-1]
        if _INTEGER.fullmatch(token):
            return int(token.replace("_", ""))
        if _NUMBER.fullmatch(token):
            return float(token)
        return _CONSTANTS.get(token.lower(), Spec(token))

    def items(self, closer: str, depth: int) -> tuple[tuple[Value, ...], dict[str, Value]]:
        arguments: list[Value] = []
        options: dict[str, Value] = {}
        while not self.take(closer):
            if self.peek(1) == "=":
                key, _ = self.remaining.pop(), self.remaining.pop()
                if key in options:
                    self.refuse(f"{quoted(key)} is given twice")
                options[key] = self.value(depth + 1)
            else:
                arguments.append(self.value(depth + 1))
            if not self.take(",") and self.peek() != closer:
                self.refuse(f'a comma or "{closer}" is missing')
        return tuple(arguments), options
