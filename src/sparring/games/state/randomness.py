"""Whether a game draws from the global generators of `random` and `numpy.random`."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from sparring.games.contents import attributes
from sparring.games.foreign import global_luck, seeded_globals

_MOST_READ = 500  # functions and classes


@contextmanager
def watching_draws(seed: int) -> Iterator[Callable[[], bool]]:
    """Seed the generators for a block, at whose end a function tells whether it drew from them."""
    with seeded_globals(random.Random(seed)):
        untouched = global_luck()
        yield lambda: global_luck() != untouched


def mentions_random(state: object) -> bool:
    """Whether the code that a position may call names a global generator. It is read, not run."""
    found: list[Any] = [type(state), *map(type, attributes(state).values())]
    for thing in found:  # which grows
        if thing is random or isinstance(
            getattr(thing, "__self__", None), random.Random | np.random.RandomState
        ):
            return True
        named: list[Any] = []
        if isinstance(thing, type):
            named = [each for base in thing.__mro__[:-1] for each in vars(base).values()]
        elif isinstance(thing, FunctionType):
            if "random" in (names := _names_in(thing.__code__)):
                return True
            named = [thing.__globals__.get(name) for name in sorted(names)]
        for each in named:
            is_code = callable(each) or isinstance(each, ModuleType)
            if is_code and len(found) < _MOST_READ and all(each is not old for old in found):
                found.append(each)
    return False


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)
