"""The options of a user's object or function, as digests by which to know it again."""

import sys
import sysconfig
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, is_dataclass, replace
from functools import partial
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

from sparring.system.attributes import (
    Names,
    attributes,
    set_without_options,
    written_by,
    written_in_use,
)
from sparring.system.digests import digest

_DEPTH = 6
_MOST_ITEMS = 64  # of a list or a dictionary whose items are looked into
_PLAIN = (bool, int, float, str, bytes, type(None))


def option_digests(thing: object, path: str = "", ignored: Names = frozenset()) -> dict[str, str]:
    """A digest for the thing's kind under `path`, and for each option under `path.name`."""
    return dict(_digests(thing, path, _Context(_package(thing), ignored)))


@dataclass(frozen=True)
class _Context:
    package: str
    """That of the outermost object, whose classes are the user's own wherever it is installed."""
    state: Names
    """The names that the objects further out write to."""
    holders: tuple[int, ...] = ()


def _digests(thing: Any, path: str, context: _Context) -> Iterator[tuple[str, str]]:
    if id(thing) in context.holders or len(context.holders) > _DEPTH:
        return
    summary, parts, written = _opened(thing, context)
    yield path, digest(summary)
    inside = replace(context, state=context.state | written, holders=(*context.holders, id(thing)))
    for name, part in parts.items():
        if name not in inside.state:
            yield from _digests(part, f"{path}.{name}".lstrip("."), inside)


def _opened(thing: Any, context: _Context) -> tuple[object, Mapping[str, Any], Names]:
    """What a thing is, its parts by name, and the names that it writes to."""
    nothing: Names = frozenset()
    if isinstance(thing, partial):
        summary, parts, written = _opened(thing.func, context)
        return summary, {**parts, **thing.keywords, "arguments": thing.args}, written
    if isinstance(thing, MethodType):
        return thing.__name__, {"self": thing.__self__}, nothing
    if isinstance(thing, FunctionType):
        return thing.__name__, _bound_values(thing), written_by(thing.__code__)
    if isinstance(thing, type | ModuleType):
        return thing.__name__, {}, nothing
    if isinstance(thing, Mapping):
        kept = {key: item for key, item in thing.items() if key not in context.state}
        return kept, _objects_among(kept.items(), len(kept)), nothing
    if isinstance(thing, list | tuple):
        return thing, _objects_among(enumerate(thing), len(thing)), nothing
    kind: type = type(thing)
    if isinstance(compiled := attributes(thing).get("__wrapped__"), FunctionType):
        return _opened(compiled, context)
    if _belongs_to_a_library(thing, context.package):
        return thing, {}, nothing
    others = set_without_options(kind)
    parts = {name: part for name, part in attributes(thing).items() if name not in others}
    return thing, parts, written_in_use(kind)


def _bound_values(function: FunctionType) -> dict[str, Any]:
    """A function's defaults, and the variables that it closes over.

    Its code may be mended before a run is resumed, so that is left out. But a lambda has no name,
    and is known by its constants and by the names that it uses.
    """
    code = function.__code__
    positional = code.co_varnames[: code.co_argcount]
    values = dict(zip(positional[::-1], (function.__defaults__ or ())[::-1], strict=False))
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # the variable has no value yet
            values[name] = cell.cell_contents
    if code.co_name == "<lambda>":
        values[f"code of {sys.implementation.cache_tag}"] = digest(code.co_consts, code.co_names)
    return values | (function.__kwdefaults__ or {})


def _objects_among(items: Iterable[tuple[object, Any]], count: int) -> dict[str, Any]:
    if count > _MOST_ITEMS:
        return {}
    return {
        str(key): item
        for key, item in items
        if isinstance(key, _PLAIN) and not isinstance(item, _PLAIN)
    }


def _belongs_to_a_library(thing: object, own_package: str) -> bool:
    """What another library keeps in its objects may differ from one process to the next."""
    if is_dataclass(thing) or isinstance(thing, Namespace | SimpleNamespace):
        return False
    if (package := _package(thing)) in sys.stdlib_module_names:
        return True
    place = str(getattr(sys.modules.get(package), "__file__", ""))
    installed = place.startswith((sysconfig.get_path("purelib"), sysconfig.get_path("platlib")))
    return installed and package != own_package


def _package(thing: object) -> str:
    named = thing if isinstance(thing, FunctionType | MethodType) else type(thing)
    return str(named.__module__).partition(".")[0]
