"""Telling when two positions are the same, whatever moves led to them."""

import hashlib
import io
import pickle
import random
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)


def key_of(state: object) -> bytes | None:
    """Equal keys mean equal positions, in this process. None if the position cannot be read."""
    reader = _Reader(contents := io.BytesIO())
    try:
        reader.dump(state)
    except Exception:
        return None
    return hashlib.blake2b(contents.getbuffer(), digest_size=16).digest()


def holds_a_generator(state: object) -> bool:
    """Whether the position keeps a source of random numbers."""
    reader = _Reader(io.BytesIO())
    with suppress(Exception):
        reader.dump(state)
    return reader.met_a_generator


class _Reader(pickle.Pickler):
    """Its pickles are never loaded, so code may stand in them as its address."""

    met_a_generator = False

    def reducer_override(self, part: Any) -> Any:
        self.met_a_generator |= isinstance(part, _GENERATORS)
        is_code = isinstance(part, type | FunctionType | ModuleType)
        return (int, (id(part),)) if is_code and part is not int else NotImplemented
