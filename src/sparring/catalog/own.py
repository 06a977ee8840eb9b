"""Users' own objects, named as `package.module:object`."""

import inspect
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any

from sparring.core.errors import InputError
from sparring.core.imports import import_own as import_own
from sparring.core.specs import Spec, Value, parse_spec


def is_own(name: str) -> bool:
    """Whether a name is that of a user's object."""
    return ":" in name


def names_own(value: Value) -> bool:
    """Whether building this value could import a user's object."""
    if isinstance(value, Spec):
        return is_own(value.name) or names_own((*value.arguments, *value.options.values()))
    if isinstance(value, str):
        if "(" in value and not is_own(value):  # a spec in quotes, whose escapes may hide a colon
            with suppress(InputError):
                return names_own(parse_spec(value))
        return is_own(value)
    return isinstance(value, tuple) and any(map(names_own, value))


def own_name(thing: Any) -> str:
    """The name of a function or class, or of an instance's class."""
    if isinstance(thing, partial):
        return own_name(thing.func)
    named = thing if hasattr(thing, "__qualname__") else type(thing)
    return f"{getattr(named, '__module__', '')}:{named.__qualname__}"


def options_of(thing: Any) -> dict[str, Any]:
    """The options that a user's object was made with, as far as it shows them.

    An instance shows the plain values that it keeps under the names of its class's parameters.
    """
    if isinstance(thing, partial):
        return dict(thing.keywords)
    if not inspect.isfunction(type(thing).__init__):
        return {}
    kept = getattr(thing, "__dict__", {})
    names = inspect.signature(type(thing)).parameters
    return {name: kept[name] for name in names if isinstance(kept.get(name), Real | str)}
