"""A run as its directory holds it: a header, what it knows of its game, and its rounds."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np

from sparring.api.catalog.sources import (
    files_of,
    find_game,
    is_known_game,
    is_own_game,
    playable,
    with_sides_alike,
)
from sparring.api.runs.header import Header
from sparring.api.runs.identity import (
    GameIdentity,
    MissingMemberError,
    RunFindings,
    fingerprint_of,
    is_replayed,
)
from sparring.api.runs.parts import NotGivenError
from sparring.api.runs.replays import Members, simulated
from sparring.core.errors import InputError, printable
from sparring.core.protocols import Game, Strategy
from sparring.core.table import PayoffTable
from sparring.games.environment import Environment, Stepped
from sparring.games.foreign import described
from sparring.games.matrix import MatrixGame
from sparring.games.rows import layout_of
from sparring.games.state.game import StateGame, is_of_states
from sparring.methods.loop.options import BUDGETS, RunOptions
from sparring.methods.loop.records import Iteration, RoundRecord
from sparring.methods.loop.state import RunState, StoredPopulation
from sparring.runtime.store.database import Database
from sparring.runtime.store.journal import TASKS, Journal

_LEAST_EXTENSION = 1.1
_OF_ONE_GAME = (TASKS, "closing", "closing piece")  # the records that a change of game outdates


class StoredRun:
    """An open run directory."""

    def __init__(self, database: Database) -> None:
        if (kind := printable(str(database.header.get("kind")))) != "run":
            raise InputError(
                f"{database.directory} was made by `sparring {kind}`, not by `sparring run`. Give "
                "that command again, with the same --out, to continue it or see its result."
            )
        self.database, self.directory = database, database.directory
        self.journal = Journal(database)
        self.header = Header.from_record(database.header)

    @classmethod
    @contextmanager
    def open(cls, directory: Path, *, write: bool = False) -> Iterator[Self]:
        """The run in a directory that `run` made."""
        with Database.open(directory, write=write) as database:
            yield cls(database)

    @classmethod
    @contextmanager
    def create(cls, directory: Path, header: Header, game: Game) -> Iterator[Self]:
        """Make a run's directory, and lock it."""
        if any(strategy.form == "object" for strategy in header.start):
            raise InputError(
                "The game's first strategies cannot be kept in a run directory. Make them arrays "
                "or JSON values, or run without a directory."
            )
        records = _records_of(game, header)
        with Database.create(directory, header.to_record(), **records) as database:
            yield cls(database)

    @property
    def rounds(self) -> int:
        """The number of stored rounds."""
        return len(self.database.keys("step"))

    @property
    def latest_line(self) -> Iteration | None:
        """The last line of the history, if it has one."""
        record = self.journal.latest()
        return None if record is None else RoundRecord.from_record(record).summary

    def marked_as_changed(self, header: Header) -> Header:
        """The header, with the note that whatever follows the stored rounds is on another game."""
        return replace(header, game_changed=sorted({*header.game_changed, self.rounds}))

    @property
    def identity(self) -> GameIdentity:
        """What the run knows of its game."""
        header, table = self.header, self.database.get("setup", "table")
        known = GameIdentity(
            header.game, header.players, header.fingerprint, table and PayoffTable(**table)
        )
        if (record := self.database.get("setup", "identity")) is not None:
            return known.with_record(record)
        if header.exact or (layout := self.database.get("setup", "layout")) is None:
            return known
        sizes = [[each["observation_size"], each["action_count"]] for each in layout["players"]]
        return replace(known, spaces=sizes)

    def state(self, header: Header | None = None) -> RunState:
        """The state after the stored rounds. `header` may have a new budget, or bots in place."""
        return (header or self.header).state(self.journal.rounds())

    def game(self, given: Any = None, saver: object = None, *, changed: bool = False) -> Game:
        """The run's game, once it is seen to be the same, or to fit the run if it is `changed`."""
        header, identity = self.header, self.identity
        if identity.table is not None and (given is None or self._is_source(given)):
            return MatrixGame(identity.table)
        if given is None and not (header.specs.game and is_known_game(header.specs.game)):
            raise NotGivenError.of("game", header.game)
        source = find_game(header.specs.game if given is None else given)
        source = with_sides_alike(source) if header.roles.shared else source
        if isinstance(source.thing, StateGame):
            layout = self.database.get("setup", "layout")
            actions = layout and layout["players"][0]["action_count"]
            source = replace(source, thing=source.thing.with_actions(actions))
        game = playable(source, "must" if header.exact else "never", header.fingerprint)
        misfit = identity.misfit(game) or (changed and self._unplayable(game, saver))
        if found := misfit or (not changed and self.difference(game, source.label, saver)):
            mended = "" if misfit else " If you have mended the game, add --game-changed."
            if identity.table is not None:
                mended += " The run keeps its own table, and needs no --game."
            raise InputError(
                f"This game is not the {printable(header.game)} on which {self.directory} was "
                f"made: {found}. Give that game, with the versions of that time (see the run's "
                f"settings), or start a new run.{mended}"
            )
        return game

    def difference(self, game: Game, label: str, saver: object = None) -> str | None:
        """In what a game, which is called `label`, differs from the run's. None if in nothing."""

        @cache
        def findings() -> RunFindings:
            state = self.state()
            if not state.history:
                return RunFindings(_members(self.header.first_populations(), saver))
            regret = state.history[0].target_regret if state.exact else None
            return RunFindings(_members(state.populations, saver), state.ledger.all, regret)

        return self.identity.difference(game, label, findings)

    def keep_replays(self, game: Game, state: RunState, saver: object, *, ended: bool) -> None:
        """Keep replays of the answer: at the end, and ever more seldom where they cost little.

        A library's game has no code of the user's to change, so its first replays are enough.
        """
        if self.header.specs.game is not None or not is_replayed(game):
            return
        rounds = len(state.history)
        due = ended or (rounds > 1 and rounds.bit_count() == 1 and not isinstance(game, Stepped))
        if due and (identity := self.identity).rounds < rounds:
            identity = identity.with_answer(game, _members(state.populations, saver), state)
            with self.database.transaction():
                self.database.upgrade()
                self.database.put("setup", "identity", identity.to_record())

    def rewrite(self, header: Header) -> None:
        """Store the header, if its budget is new."""
        if header.options != self.header.options:
            self.journal.rewrite(header.to_record())
            self.header = header

    def change_game(self, header: Header, game: Game) -> None:
        """Take this game for the run's from now on, and drop unfinished work on the old one."""
        header = replace(header, fingerprint=fingerprint_of(game))
        records = _records_of(game, header)
        with self.database.transaction():
            self.journal.rewrite(header.to_record())
            for key, record in records.items():
                self.database.put("setup", key, record)
            for kind in _OF_ONE_GAME:
                self.database.delete(kind)
        self.header, self.journal = header, Journal(self.database)

    def with_budget(self, given: RunOptions) -> Header:
        """The header with the budget that was given in place of its own. It may undo no round."""
        header, directory = self.header, self.directory
        if given.audit is not None:
            header = header.with_options(audit=given.audit)
        if not given.given(*BUDGETS):
            return header
        line = self.latest_line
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
                    f"{directory} already has {line.steps:,} steps, and so few more would give a "
                    f"worse answer. Give a total of at least {least}."
                )
        return header.with_options(**{name: getattr(given, name) for name in BUDGETS})

    def _unplayable(self, game: Game, saver: object) -> str | None:
        """Whether the newest strategies do not fit a game, as a tree's plans fit no other moves."""
        state = self.state()
        state.admit_newcomers()
        try:
            simulated(game, _members(state.populations, saver), np.array([state.shape]) - 1, 0)
        except MissingMemberError:
            return None
        except Exception as error:
            return f"the run's strategies cannot play it ({described(error)})"
        return None

    def _is_source(self, given: Any) -> bool:
        """Whether these are the table's own files, which may need options to be read rightly."""
        digests = sorted(files_of(given).values())
        is_code = isinstance(given, str) and is_own_game(given)
        return not is_code and [] != digests == sorted((self.header.files or {}).values())


def _records_of(game: Game, header: Header) -> dict[str, Any]:
    """What a directory keeps of its game. A payoff table is kept whole, so that its file can go."""
    if isinstance(game, MatrixGame):
        table = game.table
        opposed = table.players == 2 and np.array_equal(table.payoffs[0], -table.payoffs[1])
        payoffs = table.payoffs[0] if opposed else table.payoffs
        return {"table": {"payoffs": payoffs, "strategies": table.strategies, "roles": table.roles}}
    identity = GameIdentity.of(game, header.game, _members(header.first_populations(), None))
    records: dict[str, Any] = {"identity": identity.to_record()}
    if header.specs.game is None and (isinstance(game, Environment) or is_of_states(game)):
        records["layout"] = {"players": layout_of(game)}
    return records


def _members(populations: list[StoredPopulation], saver: object) -> Members:
    @cache
    def member(player: int, index: int) -> Strategy:
        stored = populations[player].stored[index]
        try:
            if stored.form != "given" or stored.given is not None:
                return stored.load(saver)
        except InputError as error:
            raise MissingMemberError(str(error)) from error
        raise MissingMemberError(f"{stored.name} was not given.")

    return member
