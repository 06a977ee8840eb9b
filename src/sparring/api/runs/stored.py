"""A run as its directory holds it: a header, the payoff table if it has one, and its rounds."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sparring.api.runs.header import Header
from sparring.api.runs.parts import again, not_given
from sparring.api.runs.plan import RunPlan
from sparring.catalog.identity import Clues, changed_options, is_same_game
from sparring.catalog.profiles import PROFILES
from sparring.catalog.sources import find_game, is_known_game, playable
from sparring.core.arrays import Arrays
from sparring.core.errors import InputError, printable
from sparring.core.protocols import Game
from sparring.core.table import PayoffTable
from sparring.empirical.complete import AllProfiles
from sparring.games.environment import Environment
from sparring.games.matrix import MatrixGame
from sparring.games.rows import layout_of
from sparring.games.state.game import is_of_states
from sparring.loop.options import BUDGETS, DEFAULT_ITERATIONS, RunOptions
from sparring.loop.records import Iteration, RoundRecord
from sparring.loop.state import RunState
from sparring.store.database import Database
from sparring.store.journal import Journal

_LEAST_EXTENSION = 1.1


def create_run(directory: Path, plan: RunPlan) -> Database:
    """Make a run's directory, and lock it. A payoff table is kept whole, so its file can go."""
    game, records = plan.parts.game, {}
    if any(strategy.form == "object" for strategy in plan.header.start):
        raise InputError(
            "The game's first strategies cannot be kept in a run directory. Make them arrays or "
            "JSON values, or run without a directory."
        )
    if isinstance(game, MatrixGame):
        table = game.table
        opposed = table.players == 2 and np.array_equal(table.payoffs[0], -table.payoffs[1])
        payoffs = table.payoffs[0] if opposed else table.payoffs
        records["table"] = {
            "payoffs": payoffs,
            "strategies": table.strategies,
            "roles": table.roles,
        }
    if plan.header.specs.game is None and (isinstance(game, Environment) or is_of_states(game)):
        records["layout"] = {"players": layout_of(game)}
    return Database.create(directory, plan.header.to_record(), **records)


@contextmanager
def open_run(directory: Path, *, write: bool = False) -> Iterator[Database]:
    """The store of a directory that `run` made."""
    with Database.open(directory, write=write) as database:
        if (kind := printable(str(database.header.get("kind")))) != "run":
            raise InputError(
                f"{directory} was made by `sparring {kind}`, not by `sparring run`. Give that "
                "command again, with the same --out, to continue it or see its result."
            )
        yield database


def header_of(database: Database) -> Header:
    """The header of an open run."""
    return Header.from_record(database.header)


def state_of(header: Header, rounds: Iterable[Any] = (), carried: Arrays | None = None) -> RunState:
    """The state after the stored rounds."""
    if header.options.symmetric:
        selection = AllProfiles(header.players, shared=True)
    else:
        choice = again(PROFILES, header.specs.profiles, None, "profiles")
        selection = choice.selection(header.players, header.options.samples)
    state = RunState(header.options, header.start, selection, header.exact)
    for record in rounds:
        state.replay(RoundRecord.from_record(record))
    state.carried = carried or {}
    return state


def game_of(database: Database, given: Any = None) -> Game:
    """The run's game, once it is seen to be the one that the run was made on."""
    if (table := database.get("setup", "table")) is not None:
        return MatrixGame(PayoffTable(**table))
    header = header_of(database)
    spec = header.specs.game
    if given is None and (spec is None or not is_known_game(spec)):
        raise not_given("game", header.game)
    source = find_game(spec if given is None else given)
    game = playable(source, "must" if header.exact else "never", header.fingerprint)
    if not was_made_on(database, game, source.label):
        changed = printable(", ".join(changed_options(game, header.fingerprint)[:5]))
        raise InputError(
            f"This game is not the {printable(header.game)} on which {database.directory} was made"
            f"{f': it differs in {changed}' if changed else ''}. Give that game, with the versions "
            "of that time (see the run's settings), or start a new run."
        )
    return game


def was_made_on(database: Database, game: Game, label: str) -> bool:
    """Whether a run was made on this game, which is now called `label`."""
    header, first = header_of(database), database.get("step", "0")
    regret = first["summary"]["target_regret"] if first and header.exact else None
    clues = Clues(header.game, label, regret)
    return game.players == header.players and is_same_game(game, header.fingerprint, clues)


def latest_line(database: Database) -> Iteration | None:
    """The last line of a stored run's history, if it has one."""
    record = Journal(database).latest()
    return None if record is None else RoundRecord.from_record(record).summary


def with_budget(database: Database, given: RunOptions) -> Header:
    """The header with the budget that was given in place of its own. It may undo no round."""
    header, directory = header_of(database), database.directory
    if given.audit is not None:
        header = header.with_options(audit=given.audit)
    if not given.given(*BUDGETS):
        return header
    line = latest_line(database)
    spent = (line.iteration, line.steps, round(line.seconds / 60, 2)) if line else (0, 0, 0)
    for name, done in zip(BUDGETS, spent, strict=True):
        total = getattr(given, name)
        if total is not None and total < done and total != getattr(header.options, name):
            raise InputError(
                f"{directory} already has {done:,} {name}, and --{name} is the total. Give at "
                f"least {done}."
            )
    if line and given.steps and given.steps != header.options.steps:
        least = math.ceil(_LEAST_EXTENSION * line.steps)
        if given.steps < least:
            raise InputError(
                f"{directory} already has {line.steps:,} steps, and so few more would give a worse "
                f"answer. Give a total of at least {least}."
            )
    plays = header.options.samples is not None or header.options.oracle != "exact"
    plays |= header.options.method != "psro"
    if not plays and given.given(*BUDGETS) == ["steps"]:  # which would never be reached
        given = replace(given, iterations=header.options.iterations or DEFAULT_ITERATIONS)
    return header.with_options(**{name: getattr(given, name) for name in BUDGETS})
