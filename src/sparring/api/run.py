"""Starting a run, continuing it, and reading it back."""

import inspect
from contextlib import ExitStack
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from sparring.api.closing import closing_measure, stored_closing
from sparring.api.parts import parts_again, saver_again
from sparring.api.plan import plan_run
from sparring.api.stored import create_run, game_of, header_of, open_run, state_of, with_budget
from sparring.core.errors import InputError
from sparring.core.protocols import Game
from sparring.formats.options import ReadOptions
from sparring.loop.driver import Callback, drive
from sparring.loop.options import RunOptions
from sparring.loop.result import RunResult
from sparring.store.database import refuse_occupied
from sparring.store.journal import Journal
from sparring.system.signatures import with_parameters
from sparring.workers.start import check_workers, start_workers


@with_parameters(inspect.signature(RunOptions).parameters.values())
def run(
    game: Any,
    solver: Any = None,
    oracle: Any = None,
    *,
    read: ReadOptions | None = None,
    workers: int | None = None,
    ray: str | None = None,
    out: str | PathLike[str] | None = None,
    callback: Callback | None = None,
    **options: Any,
) -> RunResult:
    """Find the strategies that matter in a game, and a profile of them that is hard to exploit.

    Args:
        game: A name or spec, payoff files, a payoff array, an OpenSpiel game, a PettingZoo
            environment, or a `Game` or `Environment` of your own.
        solver: Picks each target: a spec, a solver, or a function of the payoff table.
        oracle: Finds responses: by default `exact` where the game can be enumerated.
        read: How to read a payoff file, where the file leaves it open.
        workers: The number of local processes.
        ray: The address of a Ray cluster, or `local`.
        out: A directory in which to keep the run. Without one, nothing is written.
        callback: Called with each `Iteration`, once it is stored.
        options: The other fields of `RunOptions`, such as `method`, `steps` and `seed`.
    """
    check_workers(workers, ray)
    directory = None if out is None else Path(out)
    if directory is not None:
        refuse_occupied(directory)
    plan = plan_run(game, RunOptions(solver=solver, oracle=oracle, **options), read)
    state, parts = state_of(plan.header), plan.parts
    with ExitStack() as stack:
        pool = stack.enter_context(start_workers(workers, ray))
        database = None if directory is None else stack.enter_context(create_run(directory, plan))
        drive(state, parts, pool, Journal(database), callback)
        result = RunResult(plan.header.settings, directory, state, lambda: parts.game, parts.saver)
        return replace(result, closing=closing_measure(result, database, pool))


def resume(
    directory: str | PathLike[str],
    iterations: int | None = None,
    *,
    steps: int | None = None,
    minutes: float | None = None,
    audit: int | None = None,
    game: Any = None,
    method: Any = None,
    solver: Any = None,
    oracle: Any = None,
    evaluate: Any = (),
    workers: int | None = None,
    ray: str | None = None,
    callback: Callback | None = None,
) -> RunResult:
    """Finish a run that was interrupted, or take one further.

    `iterations`, `steps` and `minutes` are totals over the whole run. Those that are given take the
    place of its budget. A game, method, solver or oracle of your own must be given again, as a
    directory never imports code.
    """
    check_workers(workers, ray)
    budget = RunOptions(iterations=iterations, steps=steps, minutes=minutes, audit=audit)
    own = RunOptions(method=method, solver=solver, oracle=oracle, evaluate=evaluate)
    path = Path(directory)
    with open_run(path, write=True) as database:
        stored, journal = header_of(database), Journal(database)
        parts = parts_again(stored.specs, game_of(database, game), own)
        header = with_budget(database, budget)
        state = state_of(header, journal.rounds(), journal.carried())
        with start_workers(workers, ray) as pool:
            if header.options != stored.options:
                journal.rewrite(header.to_record())
            drive(state, parts, pool, journal, callback)
            result = RunResult(header.settings, path, state, lambda: parts.game, parts.saver)
            return replace(result, closing=closing_measure(result, database, pool))


def read_run(
    directory: str | PathLike[str], *, game: Any = None, oracle: Any = None, method: Any = None
) -> RunResult:
    """A stored run as far as it has got, even while it is being written.

    Give a game, an oracle or a method of your own again only to use the result's `game` or
    `population`.
    """
    path = Path(directory)

    def open_game() -> Game:
        with open_run(path) as database:
            return game_of(database, game)

    with open_run(path) as database:
        header = header_of(database)
        state = state_of(header, Journal(database).rounds())
        if not state.history:
            raise InputError(f"{path} has no finished iteration yet. Run `sparring resume {path}`.")
        saver = saver_again(header.specs, method, oracle)
        result = RunResult(header.settings, path, state, open_game, saver)
        return replace(result, closing=stored_closing(result, database))
