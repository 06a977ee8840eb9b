"""Showing a dataclass's fields as the parameters of a function that takes them as `**options`."""

import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])


def with_parameters(added: Iterable[inspect.Parameter]) -> Callable[[Function], Function]:
    """Show these in place of the function's `**options`, ahead of its own keyword parameters."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        own = signature.parameters
        positional = [each for each in own.values() if each.kind < each.KEYWORD_ONLY]
        keywords = [each for each in own.values() if each.kind == each.KEYWORD_ONLY]
        parameters = [*positional, *(each for each in added if each.name not in own), *keywords]
        function.__dict__["__signature__"] = signature.replace(parameters=parameters)
        return function

    return decorate
