"""Looking inside a user's object: whether two hold the same, and where one gets its luck."""

import copy
import hashlib
import inspect
import io
import pickle
import random
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)
_MOST_READ = 500  # functions and classes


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


def key_of(thing: object, ignored: tuple[type, ...] = ()) -> bytes | None:
    """Equal keys mean equal contents, in this process. None if the contents cannot be read."""
    reader = _ContentReader(contents := io.BytesIO())
    reader.ignored = ignored
    try:
        reader.dump(thing)
    except Exception:
        return None
    return hashlib.blake2b(contents.getbuffer(), digest_size=16).digest()


def generators_in(thing: object) -> list[Any]:
    """The sources of random numbers that an object keeps, however deep."""
    reader = _ContentReader(io.BytesIO())
    with suppress(Exception):
        reader.dump(thing)
    return list(reader.generators)


def reseed(generators: list[Any], seed: int) -> None:
    """Give each generator a new future, which follows from the seed."""
    seeds = random.Random(seed)
    for generator in generators:
        if isinstance(generator, np.random.Generator):
            # Setting the state would leave the old seed to the generators that it spawns.
            generator.bit_generator.__init__(seeds.getrandbits(64))  # type: ignore[misc]
        else:
            generator.seed(seeds.getrandbits(32))


def with_other_luck(thing: Any) -> Any:
    """A deep copy whose generators are seeded from `random`, so that it cannot show the future."""
    copied = copy.deepcopy(thing, memo := dict[int, Any]())
    reseed([part for part in memo.values() if isinstance(part, GENERATORS)], random.getrandbits(64))
    return copied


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


class _ContentReader(pickle.Pickler):
    """Its pickles are never loaded, so code may stand in them as its address."""

    ignored: tuple[type, ...] = ()
    generators: tuple[Any, ...] = ()

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, GENERATORS):
            self.generators += (part,)
        if isinstance(part, self.ignored):
            return int, ()
        is_code = isinstance(part, type | FunctionType | ModuleType)
        return (int, (id(part),)) if is_code and part is not int else NotImplemented
