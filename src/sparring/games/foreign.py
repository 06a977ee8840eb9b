"""Running a game's own code: its faults get a message, and its randomness a seed."""

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from types import TracebackType
from typing import Any

import numpy as np
from numpy.random import mtrand

from sparring.core.errors import RunError, SparringError, printable
from sparring.core.failures import foreign_line, last_statement

_OF_A_LOOK_UP = (LookupError, AttributeError, TypeError, ValueError, AssertionError)
_spare_generators: list[Any] = []  # NumPy swaps a generator far faster than it copies its state


def described(error: BaseException) -> str:
    """Another's exception on one line, with the file and the line that raised it."""
    text = f"{type(error).__name__}: {' '.join(str(error).split())}"[:300].rstrip(":. ")
    return printable(text + foreign_line(error))


def foreign(name: str, kind: str = "environment") -> AbstractContextManager[None]:
    """Turn what the block raises into a `RunError`, and keep its prints off standard output."""
    return _Foreign(f"{kind} {name}")


def seeded_globals(rng: np.random.Generator | random.Random) -> AbstractContextManager[None]:
    """Seed `random` and `numpy.random` for the block, as many games draw from them."""
    return _SeededGlobals(int(rng.random() * 2**32))


@contextmanager
def watching_draws(seed: int) -> Iterator[Callable[[], bool]]:
    """Seed the generators for a block, at whose end a function tells whether it drew from them."""
    with seeded_globals(random.Random(seed)):
        untouched = global_luck()
        yield lambda: global_luck() != untouched


def global_luck() -> object:
    """Something that changes whenever `random` or `numpy.random` is drawn from."""
    state: Any = mtrand.get_bit_generator().state["state"]
    return random.getstate(), [np.asarray(part).tobytes() for part in state.values()]


class _Foreign:
    """A class, since a generator's context would cost as much as a simple game's step."""

    def __init__(self, game: str) -> None:
        self._game = game

    def __enter__(self) -> None:
        self._output, sys.stdout = sys.stdout, sys.stderr

    def __exit__(self, kind: object, error: BaseException | None, _: TracebackType | None) -> None:
        sys.stdout = self._output
        if not isinstance(error, Exception) or isinstance(error, SparringError):
            return
        if isinstance(error, MemoryError) and not foreign_line(error):  # no fault of the game's
            return
        if isinstance(error, _OF_A_LOOK_UP) and not foreign_line(error):
            raise RunError(
                f"Sparring could not read the {self._game}: `{last_statement(error)}` gave "
                f"{described(error)}. Compare the game's members with docs/own-game.md."
            ) from error
        raise RunError(
            f"The {self._game} raised {described(error)}. Mend it, and run or resume again."
        ) from error


class _SeededGlobals:
    def __init__(self, seed: int) -> None:
        self._seed = seed

    def __enter__(self) -> None:
        self._python, self._numpy = random.getstate(), mtrand.get_bit_generator()
        self._spare = _spare_generators.pop() if _spare_generators else np.random.MT19937(0)
        mtrand.set_bit_generator(self._spare)
        np.random.seed(self._seed)  # noqa: NPY002
        random.seed(self._seed)

    def __exit__(self, *_: object) -> None:
        random.setstate(self._python)
        mtrand.set_bit_generator(self._numpy)
        _spare_generators.append(self._spare)
