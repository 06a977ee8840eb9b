"""From a spec to an object, and back. The keys of a spec are the parameters of its maker.

A built-in thing has a short name, and a user's own is named as `package.module:object`.
"""

import dataclasses
import importlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache, partial
from numbers import Integral, Real
from typing import Any

from sparring.core.errors import InputError, SparringError, printable, quoted, unknown_name
from sparring.core.failures import foreign_line
from sparring.core.imports import import_own
from sparring.core.specs import Spec, Value, parse_spec

_Parameter = inspect.Parameter
_class_signature = lru_cache(maxsize=64)(inspect.signature)


class Registry:
    """The built-in things of one kind, each as `module:Object`, imported when it is asked for.

    `parts` are named things that only stand as an option's value. A parameter annotated with
    `nested` takes a spec of this very kind.
    """

    def __init__(
        self,
        kind: str,
        entries: Mapping[str, str],
        *,
        parts: Mapping[str, str] | None = None,
        nested: str | None = None,
        way_out: str | None = None,
    ) -> None:
        self.kind = kind
        self.entries = entries
        self._parts = parts or {}
        self._paths = {**entries, **self._parts}
        self._nested = nested
        self._way_out = way_out or f"`sparring list {kind}s` shows them all."

    def maker(self, name: str) -> Any:
        """The class or function behind a name."""
        module, _, attribute = self._paths[name].partition(":")
        return getattr(importlib.import_module(f"sparring.{module}"), attribute)

    def resolve(self, given: object) -> Any:
        """The callable object that a spec, a class or the object itself stands for."""
        if isinstance(given, str):
            given = self.build(parse_spec(given))
        elif isinstance(given, type):
            given = self.call(given, Spec(given.__name__))
        if not callable(given):
            raise InputError(
                f"A value of type {type(given).__name__} is no {self.kind}. Give a name, a "
                "function, or a class with a __call__ method."
            )
        return given

    def build(self, spec: Spec) -> Any:
        """Make what a spec names. A user's function or instance alone is taken as it is."""
        if is_own(spec.name):
            found = import_own(spec.name)
            if _awaits_its_input(found, spec):
                found = _with_options(found)
            made = isinstance(found, type) or spec.arguments or spec.options
            return self.call(found, spec) if made else found
        if spec.name not in self.entries:
            raise unknown_name(self.kind, spec.name, self.entries, self._way_out)
        return self.call(self.maker(spec.name), spec)

    def call(self, maker: Callable[..., Any], spec: Spec) -> Any:
        """Call `maker` with the spec's arguments, once they are seen to fit."""
        name = printable(spec.name)
        try:
            signature = (_class_signature if isinstance(maker, type) else inspect.signature)(maker)
        except (TypeError, ValueError):
            raise InputError(f"{name} takes no options. Give its name alone.") from None
        parameters = signature.parameters
        listed = f"Its options are {', '.join(parameters)}." if parameters else "It has none."
        open_ended = any(each.kind is _Parameter.VAR_KEYWORD for each in parameters.values())
        for key in spec.options:
            if key not in parameters and not open_ended:
                raise unknown_name(f"{name} option", key, parameters, listed)
        try:
            signature.bind(*spec.arguments, **spec.options)
        except TypeError as error:
            raise InputError(f"{quoted(spec)} does not fit {name}: {error}. {listed}") from None
        places = [*parameters.values(), *[None] * len(spec.arguments)]
        arguments = [self._value(*pair) for pair in zip(spec.arguments, places, strict=False)]
        options = {key: self._value(v, parameters.get(key)) for key, v in spec.options.items()}
        try:
            return maker(*arguments, **options)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        except (SparringError, MemoryError):
            raise
        except Exception as error:
            cause = printable(f"{type(error).__name__}: {error}{foreign_line(error)}")
            raise InputError(f"Cannot make {quoted(spec, 200)}: {cause}. {listed}") from error

    def describe(self, thing: object, *, full: bool = False) -> Spec:
        """The spec of an object: with the options that differ from the defaults, or with all."""
        kind = type(thing)
        path = f"{kind.__module__.removeprefix('sparring.')}:{kind.__qualname__}"
        name = next((name for name, own in self._paths.items() if own == path), None)
        options: dict[str, Value] = {}
        if dataclasses.is_dataclass(thing) and not isinstance(thing, type):
            for field in dataclasses.fields(thing):
                value = self._described(getattr(thing, field.name, None), full)
                if field.init and (full or value != self._described(field.default, full)):
                    options[field.name] = value
        else:
            options = {key: self._described(own, full) for key, own in _options_of(thing).items()}
        return Spec(name or own_name(thing), (), options)

    def summaries(self) -> Iterator[tuple[str, str, str]]:
        """Each name, with its options and the first line of its description."""
        for name in self.entries:
            maker = self.maker(name)
            options = [
                key if each.default is each.empty else self._default(key, each.default)
                for key, each in inspect.signature(maker).parameters.items()
            ]
            yield name, ", ".join(options), (inspect.getdoc(maker) or "").partition("\n")[0]

    def _default(self, key: str, default: object) -> str:
        return str(Spec("", (), {key: self._described(default, full=False)}))[1:-1]

    def _value(self, value: Value, parameter: _Parameter | None) -> Any:
        if isinstance(value, tuple):
            return tuple(self._value(item, parameter) for item in value)
        if self._nested and parameter and self._nested in str(parameter.annotation):
            return self.resolve(value if not isinstance(value, Spec) else self.build(value))
        if not isinstance(value, Spec):
            return value
        if value.name in self._parts:
            return self.call(self.maker(value.name), value)
        return str(value)

    def _described(self, value: object, full: bool) -> Value:
        if value is None or isinstance(value, bool | str):
            return value
        if isinstance(value, Real):
            return int(value) if isinstance(value, Integral) else float(value)
        if isinstance(value, tuple | list):
            return tuple(self._described(item, full) for item in value)
        return self.describe(value, full=full)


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


def _options_of(thing: Any) -> dict[str, Any]:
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


def _awaits_its_input(found: Any, spec: Spec) -> bool:
    """Whether a function is given options but not its first argument, so that it is no maker."""
    if not inspect.isfunction(found) or spec.arguments or not spec.options:
        return False
    first = next(iter(inspect.signature(found).parameters.values()), None)
    if first is None or first.kind not in (first.POSITIONAL_ONLY, first.POSITIONAL_OR_KEYWORD):
        return False
    return first.default is first.empty and first.name not in spec.options


def _with_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """A maker of the function with its options filled in."""

    def maker(**options: Any) -> Any:
        return partial(function, **options)

    _, *others = inspect.signature(function).parameters.values()
    options = [
        each for each in others if each.default is not each.empty or each.kind > each.VAR_POSITIONAL
    ]
    maker.__dict__["__signature__"] = inspect.Signature(options)
    return maker
