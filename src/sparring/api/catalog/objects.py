"""From a user's object, class or function to the game that it stands for."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial, wraps
from pathlib import Path
from typing import Any

import numpy as np

from sparring.api.catalog.names import GAMES
from sparring.api.catalog.registry import own_name
from sparring.core.errors import InputError
from sparring.core.imports import import_own
from sparring.core.protocols import Game
from sparring.core.samples import Samples
from sparring.core.specs import Spec
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.formats.contents import dimensions
from sparring.games.environment import Environment, environment_of
from sparring.games.pettingzoo.environment import PettingZooGame, is_environment
from sparring.games.state.game import (
    game_of_maker,
    game_of_position,
    no_game,
    takes_no_arguments,
)
from sparring.games.state.protocol import looks_like_a_state
from sparring.runtime.store.outputs import Files, files_named, noted


@dataclass(frozen=True, eq=False)
class Source:
    """What a name stands for, before it is made playable.

    `spec` loads it again, where that runs no code of the user's. `reading` says how a payoff
    table was understood.
    """

    thing: Any
    label: str
    spec: str | None = None
    reading: str | None = None
    loaded: bool = False
    """Whether OpenSpiel made the game from its name."""
    paths: Sequence[Path] = ()
    """The files that were read for it, apart from any that its label names as options."""
    samples: Samples | None = None
    as_one_population: str | None = None
    """The reading under `--symmetric`, of a square matrix with only the row's payoffs."""

    @cached_property
    def files(self) -> Files:
        return noted([*self.paths, *files_named(self.label)])


def source_of_own(spec: Spec) -> Source:
    """A class or a function that makes a position is kept, to make one for each episode."""
    thing, maker = GAMES.build(spec), import_own(spec.name)
    if callable(thing) and not isinstance(thing, Game) and not _is_a_position(thing):
        maker, spec = thing, Spec(spec.name)
        thing = GAMES.call(maker, spec)
    if _is_a_position(thing) and thing is not maker:
        bind = wraps(maker, updated=())(lambda *args, **options: partial(maker, *args, **options))
        return Source(game_of_maker(GAMES.call(bind, spec), thing), spec.name)
    return source_of_object(thing)


def _is_a_position(thing: object) -> bool:
    others = isinstance(thing, type | Environment) or is_environment(thing)
    return not others and looks_like_a_state(thing)


def pettingzoo_maker(**options: Any) -> Any:
    """From an environment, its maker or its module, to the game with these options."""
    return lambda source: PettingZooGame(source, **options)


def source_of_object(thing: Any) -> Source:
    """What an array, a game of any library, or a maker of positions stands for."""
    if isinstance(thing, np.ndarray):
        return _of_array(thing)
    if is_openspiel(thing):
        from sparring.games.openspiel.identity import is_rebuilt_by_name

        name = str(thing).removesuffix("()")
        return Source(thing, name, name if is_rebuilt_by_name(thing) else None)
    if (pgx := sys.modules.get("pgx")) is not None and isinstance(thing, pgx.Env):
        from sparring.games.pgx.environment import PgxGame

        return Source(PgxGame(thing), own_name(thing))
    if isinstance(thing, StrategicGame):
        return Source(thing, f"{dimensions(thing.shape)} table")
    if _is_a_position(thing) and not isinstance(thing, Game):
        return Source(game_of_position(thing), own_name(thing))
    if (environment := environment_of(thing)) is not None:
        return Source(environment, own_name(thing))
    if isinstance(thing, Game) and not isinstance(thing, type):
        return Source(thing, own_name(thing))
    if is_environment(thing) or isinstance(thing, type(sys)):
        return Source(pettingzoo_maker()(thing), own_name(thing))
    if callable(thing):
        return _of_maker(thing)
    if not (hasattr(thing, "__len__") or hasattr(thing, "__array__")) and hasattr(
        thing, "__dict__"
    ):
        raise no_game(thing)
    return _of_array(thing)


def _of_maker(make: Any) -> Source:
    made = GAMES.call(make, Spec(own_name(make))) if takes_no_arguments(make) else None
    if _is_a_position(made):
        return Source(game_of_maker(make, made), own_name(made))
    if isinstance(make, type) and looks_like_a_state(make):
        raise InputError(
            f"{make.__name__} needs arguments. Give a function that makes its first position, "
            f"such as lambda: {make.__name__}(...)."
        )
    if isinstance(make, type):
        if made is None or callable(made):
            raise no_game(make)
        return source_of_object(made)
    raise InputError(
        "A function is a game only if it takes no arguments and returns a first position, as in "
        "docs/own-game.md. Wrap a simulator as sparring.Simulator(function, start), or the maker "
        "of an environment as sparring.PettingZooGame(function)."
    )


def _of_array(payoffs: Any) -> Source:
    table = PayoffTable(payoffs)
    reading, alike = f"a table for each of {table.players} players", None
    if table.players == 2 and np.ndim(payoffs) == 2:
        reading = "the row player's payoffs in a zero-sum game"
        alike = "the row's payoffs in a symmetric game" if len(set(table.shape)) == 1 else None
    label = f"{dimensions(table.shape)} table"
    return Source(table, label, reading=reading, as_one_population=alike)


def is_openspiel(thing: object) -> bool:
    """Whether this is an OpenSpiel game. Asking imports nothing."""
    pyspiel = sys.modules.get("pyspiel")
    return pyspiel is not None and isinstance(thing, pyspiel.Game)
