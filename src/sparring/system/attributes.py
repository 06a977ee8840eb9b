"""Telling the options that an object was made with from the state that it gathers in use.

Only the object's code can tell them apart. An attribute is an option if the constructor sets it
from its arguments, or to a constant other than zero, and no other method writes to it. So counters,
caches, clocks and temporary folders are left out. The code is read, never run.
"""

import dis
import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, lru_cache
from types import CodeType, FunctionType
from typing import Any, TypeAlias

Names: TypeAlias = frozenset[str]

_CONSTRUCTORS = ("__init__", "__post_init__")
_WRITES = ("STORE_ATTR", "STORE_SUBSCR", "STORE_SLICE", "STORE_DEREF", "DELETE_SUBSCR")
_MUTATORS = (
    *("add", "append", "appendleft", "clear", "discard", "extend", "fill", "insert", "pop"),
    *("popitem", "popleft", "remove", "reverse", "setdefault", "sort", "update"),
)


def attributes(thing: object) -> dict[str, Any]:
    """What an object keeps in its dictionary and its slots, with no property or proxy consulted."""
    found = {}
    with suppress(AttributeError):
        found = dict(object.__getattribute__(thing, "__dict__"))
    for base in type(thing).__mro__:
        for name, member in vars(base).items() if "__slots__" in vars(base) else ():
            if inspect.ismemberdescriptor(member):
                with suppress(AttributeError):
                    found[name] = member.__get__(thing)
    return found


@lru_cache(maxsize=256)
def written_in_use(kind: type) -> Names:
    """The attributes that a class's methods write to, other than its constructor."""
    methods = (code for name, code in _methods(kind) if name not in _CONSTRUCTORS)
    cached = (name for name, member in _members(kind) if isinstance(member, cached_property))
    return frozenset(cached).union(*map(written_by, methods))


def written_by(code: CodeType) -> Names:
    """The names in the targets of assignments, and of calls such as `self.log.append(...)`."""
    instructions = list(dis.get_instructions(code))
    starts = {
        _start(each)
        for each in instructions
        if each.opname in _WRITES
        or (each.opname in ("LOAD_ATTR", "LOAD_METHOD") and each.argval in _MUTATORS)
    }
    names = (each.argval for each in instructions if _start(each) in starts)
    inner = (written_by(each) for each in code.co_consts if isinstance(each, CodeType))
    return frozenset(name for name in names if isinstance(name, str)).union(*inner) - {"self"}


@lru_cache(maxsize=256)
def set_without_options(kind: type) -> Names:
    """The attributes that the constructor sets from neither its arguments nor a constant."""
    stored: set[str] = set()
    options: set[str] = set()
    for code in (code for name, code in _methods(kind) if name in _CONSTRUCTORS):
        arguments = inspect.getargs(code)
        derived = {*arguments.args[1:], arguments.varargs, arguments.varkw} - {None}
        for statement in _statements(code):
            targets = _operands(statement, "STORE_")
            constant = _operands(statement, "LOAD_") <= {*arguments.args[:1]} and any(
                each.opname in ("LOAD_CONST", "LOAD_SMALL_INT") and each.argval
                for each in statement
            )
            if constant or _operands(statement, "LOAD_") & derived:
                options |= targets
                derived |= set() if constant else targets
            stored |= _operands(statement, "STORE_ATTR")
    return frozenset(stored - options)


def _members(kind: type) -> Iterator[tuple[str, object]]:
    return (item for base in kind.__mro__ for item in vars(base).items())


def _methods(kind: type) -> Iterator[tuple[str, CodeType]]:
    """A property's setter is left out, as it is how an option is changed."""
    for name, member in _members(kind):
        function = member.fget if isinstance(member, property) else member
        if isinstance(function, FunctionType):
            inner = inspect.unwrap(function)
            yield name, (inner if isinstance(inner, FunctionType) else function).__code__


def _statements(code: CodeType) -> Iterator[list[dis.Instruction]]:
    """The instructions, cut wherever a line ends by storing or dropping a value."""
    statement: list[dis.Instruction] = []
    for each in dis.get_instructions(code):
        if statement and (last := statement[-1]).opname.startswith(("STORE_", "POP_TOP")):  # noqa: SIM102
            if _start(each)[0] != _start(last)[0]:
                yield statement
                statement = []
        statement.append(each)
    yield statement


def _operands(statement: list[dis.Instruction], operation: str) -> set[str]:
    """The variables and attributes that the instructions of one kind name."""
    chosen = (each for each in statement if operation in each.opname and "CONST" not in each.opname)
    values = (each.argval if type(each.argval) is tuple else (each.argval,) for each in chosen)
    return {name for names in values for name in names if isinstance(name, str)}


def _start(instruction: dis.Instruction) -> tuple[int | None, int | None]:
    place = instruction.positions or dis.Positions()
    return place.lineno, place.col_offset
