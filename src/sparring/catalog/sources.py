"""From whatever names a game (a spec, files, an array, an object) to a game that can be played."""

import importlib
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from sparring.catalog.games import GAMES
from sparring.catalog.own import import_own, is_own, own_name
from sparring.core.errors import InputError, printable, unknown_name
from sparring.core.protocols import Game
from sparring.core.specs import Spec, parse_spec
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.formats.contents import dimensions
from sparring.formats.options import ReadOptions
from sparring.games.environment import environment_of
from sparring.games.matrix import MatrixGame

if TYPE_CHECKING:
    from sparring.games.tree.game import TreeGame

_BYTES_A_NODE = 400  # to walk a tree and to solve it
_EFG = ".efg"
_PETTINGZOO = "pettingzoo:"
_PGX = "pgx:"
_PUBLISHED_ENVIRONMENTS = (_PGX, f"{_PETTINGZOO}pettingzoo.", f"{_PETTINGZOO}mpe2.")

Enumerate: TypeAlias = Literal["must", "by default", "if possible", "never"]
"""When to compile an OpenSpiel game. "by default" also refuses one without perfect recall."""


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


def find_game(given: Any, options: ReadOptions | None = None) -> Source:
    """Load files, or look up a name. Nothing is compiled."""
    if paths := _paths(given):
        if paths[0].suffix == ".py":
            example = printable(f"{paths[0].stem}:MyGame")
            raise InputError(f"A Python file is not a game. Name the game in it, as in {example}.")
        if any(path.suffix.lower() == _EFG for path in paths):
            return _of_efg(paths, options or ReadOptions())
        from sparring.formats.read import read_game

        reading = read_game(paths, options or ReadOptions())
        return Source(reading.game, " ".join(map(str, paths)), reading=reading.description)
    if not isinstance(given, str | list | tuple) and _is_frame(given):
        from sparring.formats.read import game_in_frame

        reading = game_in_frame(given, options or ReadOptions())
        return Source(reading.game, "the table", reading=reading.description)
    if options not in (None, ReadOptions()):
        raise InputError("The options for reading a file were given with no file. Leave them out.")
    if isinstance(given, list | tuple) and len(given) == 1 and isinstance(given[0], str):
        given = given[0]
    return _named(given.strip()) if isinstance(given, str) else _of_object(given)


def playable(source: Source, when: Enumerate) -> Game:
    """The game that a run plays."""
    thing = source.thing
    if isinstance(thing, PayoffTable):
        return MatrixGame(thing)
    if isinstance(thing, StrategicGame):
        raise InputError(
            f"{source.label} is a role-symmetric game, with no strategies left to find. Use "
            "`sparring solve`, or `sparring search` with a simulator."
        )
    game: Game = _from_openspiel(source, when) if _is_openspiel(thing) else thing
    return game


def tree_of(source: Source) -> "TreeGame | None":
    """The game's tree, as large as memory allows, or None if it is not OpenSpiel's or Gambit's."""
    import psutil

    from sparring.games.openspiel.loading import check_playable
    from sparring.games.tree.game import TreeGame
    from sparring.games.tree.walk import MAX_NODES, TooLargeError

    if not _is_openspiel(source.thing):
        return source.thing if isinstance(source.thing, TreeGame) else None
    check_playable(source.thing)
    try:
        return TreeGame(source.thing, loaded=source.loaded)
    except TooLargeError:
        millions = min(psutil.virtual_memory().available // _BYTES_A_NODE // 10**6, 1000)
        if millions * 10**6 <= MAX_NODES:
            raise
    return TreeGame(source.thing, loaded=source.loaded, limit=millions * 10**6)


def with_sides_alike(source: Source) -> Source:
    """A zero-sum table such as one of win rates, shifted to be symmetric if a shift can do that.

    As read, the row player gets a rate and the column player its negative, not its complement.
    """
    table = source.thing
    if not isinstance(table, PayoffTable) or table.players != 2 or table.symmetric:
        return source
    first = table.payoffs[0]
    if len(first) != len(first.T) or not table.constant_sum:
        return source
    if np.ptp(first + first.T) > table.rounding:
        return source
    note = f"the column player's payoffs shifted so that the two sum to {2 * first[0, 0]:g}"
    alike = PayoffTable([first, first.T], table.strategies, table.roles)
    return replace(source, thing=alike, reading=f"{source.reading or source.label}, with {note}")


def is_trusted(spec: str) -> bool:
    """Whether loading this spec runs no code of the user's."""
    name = spec.partition("(")[0]
    return (
        not is_own(name) or spec.lower().endswith(_EFG) or name.startswith(_PUBLISHED_ENVIRONMENTS)
    )


def _paths(given: Any) -> list[Path]:
    items = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return []
    if len(items) == 1 and isinstance(text := items[0], str):
        has_suffix = "." in text[-8:] and not set("(:") & set(text)
        if not (has_suffix or ("." in text and _has_known_suffix(text)) or _is_file_not_game(text)):
            return []
    return [Path(item) for item in items]


def _of_efg(paths: Sequence[Path], options: ReadOptions) -> Source:
    from sparring.formats.gambit.efg import read_efg
    from sparring.games.tree.gambit import GambitGame

    if len(paths) > 1:
        raise InputError("An .efg file holds a whole game. Give it on its own.")
    if replace(options, encoding=None) != ReadOptions():
        raise InputError("Of the options for reading a file, an .efg file takes only --encoding.")
    form = read_efg(paths[0], options.encoding)
    return Source(GambitGame(form), str(paths[0]), str(paths[0].absolute()), form.description)


def _is_frame(given: object) -> bool:
    from sparring.formats.tables.frames import is_frame

    return is_frame(given)


def _has_known_suffix(text: str) -> bool:
    from sparring.formats.read import SUFFIXES  # the readers take a tenth of a second to import

    return text.lower().endswith((*SUFFIXES, _EFG))


def _is_file_not_game(text: str) -> bool:
    in_folder = os.sep in text.partition("(")[0]
    return in_folder or (os.path.isfile(text) and text not in _game_names())  # noqa: PTH113


def _game_names() -> Sequence[str]:
    from sparring.games.openspiel.loading import openspiel_names

    return [*GAMES.entries, *openspiel_names()]


def _named(text: str) -> Source:
    name = text.partition("(")[0].strip()
    if name.startswith(_PETTINGZOO):
        spec = parse_spec(text)
        module = spec.name.removeprefix(_PETTINGZOO)
        source = import_own(module) if is_own(module) else module
        game = GAMES.call(_environment, Spec(spec.name, (), spec.options))(source)
        return Source(game, str(spec), str(spec) if is_trusted(text) else None)
    if name.startswith(_PGX):
        from sparring.games.pgx.loading import load_pgx

        return replace(_of_object(load_pgx(text.removeprefix(_PGX))), label=name, spec=name)
    if is_own(name):
        spec = parse_spec(text)
        thing = GAMES.build(spec)
        if callable(thing) and not isinstance(thing, Game):
            thing = GAMES.call(thing, Spec(spec.name))
        return replace(_of_object(thing), label=str(spec))
    if name in GAMES.entries:
        spec = parse_spec(text)
        return Source(GAMES.build(spec), str(spec), str(spec))
    from sparring.games.openspiel.loading import load_openspiel

    if "python_" in text or name not in _game_names():  # these register themselves
        importlib.import_module("open_spiel.python.games")
    if name not in (known := _game_names()):
        way_out = "`sparring list games` shows them all; a payoff file needs its extension."
        raise unknown_name("game", name, known, way_out)
    return Source(load_openspiel(text), text, text, loaded=True)


def _environment(**options: Any) -> Any:
    from sparring.games.pettingzoo.environment import PettingZooGame

    return lambda source: PettingZooGame(source, **options)


def _of_object(thing: Any) -> Source:
    if isinstance(thing, np.ndarray):
        return _of_array(thing)
    if _is_openspiel(thing):
        from sparring.games.openspiel.identity import is_rebuilt_by_name

        name = str(thing).removesuffix("()")
        return Source(thing, name, name if is_rebuilt_by_name(thing) else None)
    if (pgx := sys.modules.get("pgx")) is not None and isinstance(thing, pgx.Env):
        from sparring.games.pgx.environment import PgxGame

        return Source(PgxGame(thing), own_name(thing))
    if isinstance(thing, StrategicGame):
        return Source(thing, f"{dimensions(thing.shape)} table")
    if (environment := environment_of(thing)) is not None:
        return Source(environment, own_name(thing))
    if isinstance(thing, Game) and not isinstance(thing, type):
        return Source(thing, own_name(thing))
    from sparring.games.pettingzoo.environment import is_environment

    if is_environment(thing) or isinstance(thing, type(sys)):
        return Source(_environment()(thing), own_name(thing))
    if callable(thing):
        raise InputError(
            "A function is not yet a game. Wrap a simulator as sparring.Simulator(function, "
            "start), or the maker of an environment as sparring.PettingZooGame(function)."
        )
    return _of_array(thing)


def _of_array(payoffs: Any) -> Source:
    table = PayoffTable(payoffs)
    reading = f"a table for each of {table.players} players"
    if table.players == 2 and np.ndim(payoffs) == 2:
        reading = "the row player's payoffs in a zero-sum game"
    return Source(table, f"{dimensions(table.shape)} table", reading=reading)


def _is_openspiel(thing: object) -> bool:
    pyspiel = sys.modules.get("pyspiel")
    return pyspiel is not None and isinstance(thing, pyspiel.Game)


def _from_openspiel(source: Source, when: Enumerate) -> Game:
    from sparring.games.openspiel.loading import check_playable
    from sparring.games.tree.game import TreeGame
    from sparring.games.tree.walk import ImperfectRecallError, NotEnumerableError

    check_playable(game := source.thing)
    try:
        if when != "never":
            return TreeGame(game, loaded=source.loaded)
    except NotEnumerableError as error:
        if when == "must" or (when == "by default" and isinstance(error, ImperfectRecallError)):
            raise
    from sparring.games.openspiel.environment import OpenSpielGame

    return OpenSpielGame(game)
