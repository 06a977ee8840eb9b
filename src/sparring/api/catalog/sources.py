"""From whatever names a game (a spec, files, an array, an object) to a game that can be played."""

import importlib
import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import distributions
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from sparring.api.catalog.names import GAMES
from sparring.api.catalog.objects import Source as Source
from sparring.api.catalog.objects import (
    is_openspiel,
    pettingzoo_maker,
    source_of_object,
    source_of_own,
)
from sparring.api.catalog.registry import is_own
from sparring.core.errors import InputError, printable, quoted, unknown_name
from sparring.core.imports import import_own, prepare_to_import
from sparring.core.protocols import Game
from sparring.core.specs import Spec, parse_spec
from sparring.core.strategic import StrategicGame
from sparring.core.table import PayoffTable
from sparring.formats.options import ReadOptions
from sparring.games.matrix import MatrixGame
from sparring.games.rows import MARK
from sparring.games.state.check import check_that_payoffs_vary
from sparring.games.state.game import StateGame
from sparring.runtime.store.outputs import Files, files_named, noted

if TYPE_CHECKING:
    from sparring.formats.read import Reading
    from sparring.games.tree.game import TreeGame

_BYTES_A_NODE = 400  # to walk a tree and to solve it
_EFG, _POKER = ".efg", ".game"
_PETTINGZOO = "pettingzoo:"
_PGX = "pgx:"
_ENVIRONMENT_PACKAGES = (
    "mpe2",
    *(f"pettingzoo.{family}" for family in ("atari", "butterfly", "classic", "mpe", "sisl")),
)

Enumerate: TypeAlias = Literal["must", "by default", "if possible", "never"]
"""When to compile an OpenSpiel game. "by default" also refuses one without perfect recall."""


def find_game(given: Any, options: ReadOptions | None = None) -> Source:
    """Load files, or look up a name. Nothing is compiled."""
    if paths := _paths(given):
        if len(paths) > 1 and (names := [x for x in map(str, paths) if not _paths(x)]):
            raise InputError(
                f"{len(paths)} games were given, and {quoted(names[0])} is no file. Give one game, "
                "or the files of one table. For several games, give the command once for each."
            )
        if paths[0].suffix == ".py":
            example = printable(f"{paths[0].stem}:MyGame")
            raise InputError(f"A Python file is not a game. Name the game in it, as in {example}.")
        if whole := {_EFG, _POKER} & {path.suffix.lower() for path in paths}:
            return _of_rules(paths, min(whole), options or ReadOptions())
        from sparring.formats.read import read_game

        reading = read_game(paths, options or ReadOptions())
        return _of_reading(reading, " ".join(map(str, paths)), paths)
    if not isinstance(given, str | list | tuple) and _is_frame(given):
        from sparring.formats.read import game_in_frame

        return _of_reading(game_in_frame(given, options or ReadOptions()), "the table")
    if options not in (None, ReadOptions()):
        raise InputError("The options for reading a file were given with no file. Leave them out.")
    if isinstance(given, list | tuple) and len(given) == 1 and isinstance(given[0], str):
        given = given[0]
    return _named(given.strip()) if isinstance(given, str) else source_of_object(given)


def files_of(given: Any) -> Files:
    """The files that a game would be read from."""
    return noted(_paths(given) or (files_named(given) if isinstance(given, str) else ()))


def playable(source: Source, when: Enumerate, fingerprint: str | None = None) -> Game:
    """The game that a run plays. A stored run's `fingerprint` says what its networks were shown."""
    thing = source.thing
    if isinstance(thing, PayoffTable):
        return MatrixGame(thing)
    if isinstance(thing, StrategicGame):
        raise InputError(
            f"{source.label} is a role-symmetric game, with no strategies left to find. Use "
            "`sparring solve`, or `sparring search` with a simulator."
        )
    if isinstance(thing, StateGame):
        return _from_states(thing, when)
    game: Game = _from_openspiel(source, when, fingerprint) if is_openspiel(thing) else thing
    return game


def tree_of(source: Source) -> "TreeGame | None":
    """The game's tree, as large as memory allows, or None if it is another kind of game."""
    import psutil

    from sparring.games.openspiel.loading import check_playable
    from sparring.games.tree.game import TreeGame
    from sparring.games.tree.walk import MAX_NODES, TooLargeError

    if isinstance(source.thing, StateGame):
        from sparring.games.state.tree import StateTree

        return StateTree(source.thing, MAX_NODES)
    if not is_openspiel(source.thing):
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
    """The symmetric game in which both players get the row's payoffs, if a table can mean that.

    As read, the column player gets their negatives. That is wrong for one population, as of hawks
    and doves, and for win rates, which sum to 1.
    """
    table = source.thing
    if not isinstance(table, PayoffTable) or table.players != 2 or table.symmetric:
        return source
    first = table.payoffs[0]
    if len(first) != len(first.T) or not table.constant_sum:
        return source
    names, order, reading = table.strategies[0], np.arange(len(first)), source.as_one_population
    if reading is not None:
        from sparring.formats.tables.square import abbreviated_order

        if matching := abbreviated_order(names, table.strategies[1]):
            order = np.array(matching)
        elif names[0] == "1":  # only the columns have names
            names = table.strategies[1]
    elif np.ptp(first + first.T) <= table.rounding:
        note = f"the column player's payoffs shifted so that the two sum to {2 * first[0, 0]:g}"
        reading = f"{source.reading or source.label}, with {note}"
    else:
        return source
    first, samples = first[:, order], source.samples
    if samples is not None:
        cells = samples.cells[0][:, order]
        samples = replace(samples, cells=np.array([cells, cells.T]))
    alike = PayoffTable([first, first.T], [names, names], table.roles)
    return replace(source, thing=alike, reading=reading, samples=samples)


def is_known_game(spec: str) -> bool:
    """Whether a spec is on the closed list of games that a file or a directory may name.

    The list has the built-in games, `.efg` files, and the games that come with OpenSpiel, Pgx,
    PettingZoo and MPE2. Their options are data, and none of them names code.
    """
    if paths := _paths(spec):
        return paths[0].suffix.lower() == _EFG
    name = spec.partition("(")[0].strip()
    if name.startswith(_PETTINGZOO):
        reads_a_file = any("path" in option for option in parse_spec(spec).options)  # Atari's ROMs
        return name.removeprefix(_PETTINGZOO) in _published_environments() and not reads_a_file
    if name.startswith(_PGX):
        return True  # `load_pgx` takes nothing but a name from Pgx's own list
    return name in GAMES.entries or name in _openspiel_names(spec)


def is_own_game(spec: str) -> bool:
    """Whether loading a spec would import code of the user's."""
    return is_own(spec.partition("(")[0]) and not _paths(spec) and not is_known_game(spec)


def _published_environments() -> set[str]:
    """The modules of the environments that are installed. Listing them imports nothing."""
    return {
        f"{package}.{file.stem}"
        for package in _ENVIRONMENT_PACKAGES
        for installed in distributions(name=package.partition(".")[0])
        for file in Path(str(installed.locate_file(package.replace(".", "/")))).glob("*_v[0-9]*.py")
    }


def _paths(given: Any) -> list[Path]:
    items = given if isinstance(given, list | tuple) else [given]
    if not all(isinstance(item, str | os.PathLike) for item in items):
        return []
    if len(items) == 1 and isinstance(text := items[0], str):
        has_suffix = "." in text[-8:] and not set("(:") & set(text)
        if not (has_suffix or ("." in text and _has_known_suffix(text)) or _is_file_not_game(text)):
            return []
    return [Path(item) for item in items]


def _of_reading(reading: "Reading", label: str, paths: Sequence[Path] = ()) -> Source:
    source = Source(reading.game, label, reading=reading.description, paths=paths)
    return replace(source, samples=reading.samples, as_one_population=reading.as_one_population)


def _of_rules(paths: Sequence[Path], suffix: str, options: ReadOptions) -> Source:
    """The game in a file that holds a tree, or the rules of a kind of poker."""
    kind = "an .efg file" if suffix == _EFG else "a .game file"
    if len(paths) > 1:
        raise InputError(f"{kind.capitalize()} holds a whole game. Give it on its own.")
    if replace(options, encoding=None) != ReadOptions():
        raise InputError(f"Of the options for reading a file, {kind} takes only --encoding.")
    if suffix == _POKER:
        from sparring.formats.poker import poker_spec

        spec = poker_spec(paths[0], options.encoding)
        return replace(_named(spec), reading=f"OpenSpiel's {spec}", paths=paths)
    from sparring.formats.gambit.efg import read_efg
    from sparring.games.tree.gambit import GambitGame

    form = read_efg(paths[0], options.encoding)
    return Source(GambitGame(form), str(paths[0]), str(paths[0].absolute()), form.description)


def _is_frame(given: object) -> bool:
    from sparring.formats.tables.frames import is_frame

    return is_frame(given)


def _has_known_suffix(text: str) -> bool:
    from sparring.formats.read import SUFFIXES  # the readers take a tenth of a second to import

    return text.lower().endswith((*SUFFIXES, _EFG, _POKER))


def _is_file_not_game(text: str) -> bool:
    in_folder = os.sep in text.partition("(")[0]
    return in_folder or (os.path.isfile(text) and text not in _game_names())  # noqa: PTH113


def _game_names() -> Sequence[str]:
    from sparring.games.openspiel.loading import openspiel_names

    return [*GAMES.entries, *openspiel_names()]


def _openspiel_names(spec: str) -> Sequence[str]:
    """OpenSpiel's games. Those written in Python are slow to import, and are added if needed."""
    from sparring.games.openspiel.loading import openspiel_names

    if "python_" in spec or spec.partition("(")[0].strip() not in openspiel_names():
        importlib.import_module("open_spiel.python.games")  # which registers them
    return openspiel_names()


def _named(text: str) -> Source:
    name = text.partition("(")[0].strip()
    if name.startswith(_PETTINGZOO):
        spec = parse_spec(text)
        module = spec.name.removeprefix(_PETTINGZOO)
        if not (known := is_known_game(text)):
            prepare_to_import()
        source = import_own(module) if is_own(module) else module
        game = GAMES.call(pettingzoo_maker, Spec(spec.name, (), spec.options))(source)
        return Source(game, str(spec), str(spec) if known else None)
    if name.startswith(_PGX):
        from sparring.games.pgx.loading import load_pgx

        return replace(source_of_object(load_pgx(text.removeprefix(_PGX))), label=name, spec=name)
    if is_own(name):
        spec = parse_spec(text)
        return replace(source_of_own(spec), label=str(spec))
    if name in GAMES.entries:
        spec = parse_spec(text)
        return Source(GAMES.build(spec), str(spec), str(spec))
    from sparring.games.openspiel.loading import load_openspiel

    if name not in _openspiel_names(text):
        way_out = "`sparring list games` shows them all; a payoff file needs its extension."
        raise unknown_name("game", name, _game_names(), way_out)
    return Source(load_openspiel(text), text, text, loaded=True)


def _from_openspiel(source: Source, when: Enumerate, fingerprint: str | None) -> Game:
    from sparring.games.openspiel.environment import OpenSpielGame
    from sparring.games.openspiel.loading import check_playable
    from sparring.games.tree.game import TreeGame
    from sparring.games.tree.walk import ImperfectRecallError, NotEnumerableError

    check_playable(source.thing)
    supplemented = None if fingerprint is None else fingerprint.endswith(MARK)
    game: TreeGame | OpenSpielGame | None = None
    try:
        if when != "never":
            game = TreeGame(source.thing, loaded=source.loaded, supplemented=supplemented)
    except NotEnumerableError as error:
        if when == "must" or (when == "by default" and isinstance(error, ImperfectRecallError)):
            raise
    will_learn = fingerprint is None and (game is None or when == "if possible")
    game = game or OpenSpielGame(source.thing, supplemented=supplemented)
    if will_learn and (remark := game.inputs.remark()):
        logging.getLogger("sparring").warning(remark)
    return game


def _from_states(game: StateGame, when: Enumerate) -> Game:
    if when == "never":
        return game
    from sparring.games.state.tree import StateTree
    from sparring.games.tree.walk import NotEnumerableError

    try:
        return StateTree(game)
    except NotEnumerableError:
        if when == "must":
            raise
    check_that_payoffs_vary(game.rules)
    return game
