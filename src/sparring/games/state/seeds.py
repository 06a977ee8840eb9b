"""Refusing a game that seeds its own generator, and so gets one deal in every episode.

A seed is fixed if the game gives it whatever Sparring's own seed is. It is a fault only if the game
plays differently once that seed is swapped for another, which a table of hashes does not. Where
nothing is hidden, a seed may also lay out the board, as that only chooses which game is played.
"""

import copy
import random
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from numbers import Integral
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from sparring.core.errors import InputError, printable
from sparring.games.contents import GENERATORS, attributes, generators_in, key_of, reseed
from sparring.games.foreign import seeded_globals
from sparring.games.state.reading import StateClass

Episode: TypeAlias = Callable[[StateClass, int], Iterator[Any]]
"""What is seen in each position of the random episode whose moves come from a seed."""

_SEEDERS = {
    "random": ("seed",),
    "numpy.random": (
        *("seed", "default_rng", "RandomState", "SeedSequence"),
        *("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64"),
    ),
    "jax.random": ("key", "PRNGKey"),
    "torch": ("manual_seed",),
}
_PARAMETERS = ("seed", "a", "entropy")
_LUCKS = 12  # of Sparring's seeds, under all of which a fixed seed is the same
_WATCHED_EPISODES, _WATCHED_MOVES = 3, 100
_SMALL_SEEDS = 5000
_LEAST_SWAPS, _MOST_SWAPS, _SWAPPED_MOVES = 12, 200, 10_000


class _Seeding(NamedTuple):
    """One call that seeds a generator."""

    episode: int
    order: int
    seed: str
    told: str
    """The seed as the user wrote it, and where."""


def check_seeds(rules: StateClass, episode: Episode) -> None:
    """Raise an InputError, which names the seed, if a fixed seed decides anything in the game."""
    with _Interception() as seeders:
        fixed = seeders.record(rules, episode, 0)
        for luck in range(1, _LUCKS):
            if fixed:
                fixed &= seeders.record(rules, episode, luck)
        for seed, told in {each.seed: each.told for each in sorted(fixed)}.items():
            if _matters(rules, partial(seeders.play, rules, episode, seed)):
                raise _one_deal(rules, f"seeds a generator with {told}")
    if rules.hides_nothing or not fixed:
        _check_copied_generators(rules, episode)


def _check_copied_generators(rules: StateClass, episode: Episode) -> None:
    """Swap the generators that each first position holds alike, as a copy's were seeded unseen."""
    firsts = []
    for luck in range(_LUCKS):
        with seeded_globals(random.Random(luck)):
            firsts.append(generators_in(rules.make()))
        if not firsts[0]:
            return
    places = [
        place
        for place, copies in enumerate(zip(*firsts, strict=False))
        if copies[0] is not copies[1] and len(set(map(key_of, copies))) == 1
    ]
    if not places:
        return

    def play(number: int, swapped: bool) -> list[Any]:
        def make() -> Any:
            held = generators_in(state := rules.make())
            reseed([held[place] for place in places if swapped], number)
            return state

        with seeded_globals(random.Random(number)):
            return list(episode(replace(rules, make=make), number))

    held = [firsts[0][place] for place in places]
    if (not rules.hides_nothing and any(map(_has_dealt, held))) or _matters(rules, play):
        seed = _seed_of(held[0])
        named = "one fixed seed" if seed is None else f"the fixed seed {seed}"
        raise _one_deal(rules, f"starts each game with a generator that has {named}")


def _seed_of(generator: Any) -> object:
    """NumPy's newer generators keep their seed. That of the others is found if it is small."""
    if isinstance(generator, np.random.Generator):
        return getattr(generator.bit_generator.seed_seq, "entropy", None)
    twin, (table, _) = copy.deepcopy(generator), _twister(generator)
    for seed in range(_SMALL_SEEDS):
        twin.seed(seed)
        if _has_dealt(generator):
            twin.random()  # the first draw renews the table
        if _twister(twin)[0] == table:
            return seed
    return None


def _twister(generator: Any) -> tuple[list[int], int]:
    """The start of a Mersenne Twister's table, and its place in that."""
    state = generator.getstate() if isinstance(generator, random.Random) else generator.get_state()
    return list(state[1][:4]), state[1][-1] if isinstance(generator, random.Random) else state[2]


def _has_dealt(generator: Any) -> bool:
    """Whether anything was drawn since the seeding, which leaves a Mersenne Twister at its end."""
    if isinstance(generator, np.random.Generator):
        bits: Any = generator.bit_generator
        return key_of(bits.state) != key_of(type(bits)(bits.seed_seq).state)
    return _twister(generator)[1] < 623


def _matters(rules: StateClass, play: Callable[[int, bool], list[Any]]) -> bool:
    """Whether swapping the seed changes an episode, which otherwise repeats."""
    moves = 0
    for number in range(_MOST_SWAPS):
        plain, swapped = play(number, False), play(number, True)
        views = {next((look.seen for look in each if look.seen), b"") for each in (plain, swapped)}
        is_luck = swapped != plain and not (rules.hides_nothing and len(views) > 1)
        if is_luck and all(play(number, False) == plain for _ in range(_LUCKS)):
            return True
        if (moves := moves + len(plain)) > _SWAPPED_MOVES and number >= _LEAST_SWAPS:
            break
    return False


def _one_deal(rules: StateClass, cause: str) -> InputError:
    return InputError(
        f"{rules.name} {cause}, so every episode would get the same deal. Seed it anew in each "
        "game with random.getrandbits(32), which Sparring seeds so that runs repeat. If you mean "
        "this one deal, draw it once outside the class."
    )


class _Interception(ExitStack):
    """While it is open, every seed that a game gives to a known library passes through here."""

    _hook: Callable[[Any, list[FrameType]], Any] | None = None

    def __enter__(self) -> "_Interception":
        seeders = [
            getattr(sys.modules[module], name)
            for module, names in _SEEDERS.items()
            for name in names
            if module in sys.modules
        ]
        stand_ins = {id(each): self._stand_in(each) for each in seeders}
        for name, module in list(sys.modules.items()):  # as `from ... import` copies a name
            if not name.startswith(("numpy.random.", "jax._src.")):
                for alias, value in attributes(module).items():
                    if id(value) in stand_ins:
                        self._replace(module, alias, stand_ins[id(value)])
        self._replace(random.Random, "seed", self._passing(random.Random.seed, place=1))
        return self

    def record(self, rules: StateClass, episode: Episode, luck: int) -> set[_Seeding]:
        """The seeds that the game gives in a few episodes, whose moves are always the same."""
        found = set()
        for number in range(_WATCHED_EPISODES):
            with self._watching(luck * _WATCHED_EPISODES + number) as given:
                list(islice(episode(rules, number), _WATCHED_MOVES))
            found |= {_Seeding(number, order, *each) for order, each in enumerate(given)}
        return found

    def play(
        self, rules: StateClass, episode: Episode, seed: str, number: int, swapped: bool
    ) -> list[Any]:
        """One episode, with this seed as it is or swapped for another."""
        with self._watching(number, seed if swapped else None):
            return list(episode(rules, number))

    @contextmanager
    def _watching(self, luck: int, swapped: str | None = None) -> Iterator[list[tuple[str, str]]]:
        """A block that repeats, as a generator that is given no seed gets one from `luck`."""
        given, spare = list[tuple[str, str]](), random.Random(luck)

        def hook(seed: Any, frames: list[FrameType]) -> Any:
            if seed is None:
                return spare.getrandbits(32)
            given.append((repr(seed), _told(seed, frames)))
            return luck + 1_000_003 if repr(seed) == swapped else seed

        with seeded_globals(spare):
            self._hook = hook
            try:
                yield given
            finally:
                self._hook = None

    def _replace(self, holder: Any, name: str, stand_in: Any) -> None:
        self.callback(setattr, holder, name, getattr(holder, name))
        setattr(holder, name, stand_in)

    def _stand_in(self, seeder: Any) -> Any:
        if not isinstance(seeder, type):
            return self._passing(seeder, place=0)
        methods = [name for name in ("__init__", "seed") if hasattr(seeder, name)]
        members = {name: self._passing(getattr(seeder, name), place=1) for name in methods}
        return _StandIn(seeder.__name__, (seeder,), members)

    def _passing(self, seeder: Any, place: int) -> Callable[..., Any]:
        """The function, with its argument in this place passed through the hook."""

        def seed(*arguments: Any, **options: Any) -> Any:
            if self._hook and (frames := _callers()):
                named = [options.pop(name) for name in _PARAMETERS if name in options]
                given = [*arguments[place:], *named, None][0]
                if not isinstance(given, (*GENERATORS, np.random.BitGenerator)):
                    given = self._hook(given, frames)
                arguments = (*arguments[:place], given, *arguments[place + 1 :])
            return seeder(*arguments, **options)

        return seed


class _StandIn(type):
    """A subclass that also passes for its base in `isinstance`."""

    def __instancecheck__(cls, thing: object) -> bool:
        return isinstance(thing, cls.__mro__[1])


def _callers() -> list[FrameType]:
    """The game's frames that led to a seeding, from the innermost. None if Sparring seeded."""
    frames = []
    for frame, _ in traceback.walk_stack(sys._getframe(2)):
        if (module := frame.f_globals.get("__name__", "")).startswith("sparring."):
            break
        if module != "random":
            frames.append(frame)
    return frames


def _told(seed: Any, frames: list[FrameType]) -> str:
    """Card libraries hash a seed before they use it, so it is looked for among their arguments."""
    seeds = [seed, *(frame.f_locals.get("seed") for frame in reversed(frames))]
    seed = next((each for each in seeds if isinstance(each, Integral | str)), seed)
    own = next((each for each in frames if "-packages" not in each.f_code.co_filename), frames[-1])
    place = f"{Path(own.f_code.co_filename).name}, line {own.f_lineno}"
    return printable(f"the fixed seed {getattr(seed, 'entropy', seed)} ({place})")
