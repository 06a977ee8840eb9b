"""Starting a run, continuing it, and reading it back."""

from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import Any

from sparring.api.plan import plan_run
from sparring.api.stored import (
    Header,
    create_run,
    game_of,
    method_of,
    open_run,
    oracle_of,
    state_of,
)
from sparring.core.checks import check_count
from sparring.core.errors import InputError
from sparring.core.protocols import Game
from sparring.formats.options import ReadOptions
from sparring.games.matrix import Start
from sparring.loop.driver import Callback, drive
from sparring.loop.result import RunResult
from sparring.store.database import Database, refuse_occupied
from sparring.store.journal import Journal
from sparring.workers.start import check_workers, start_workers


def run(
    game: Any,
    solver: Any = "rrd",
    oracle: Any = None,
    *,
    iterations: int = 100,
    seed: int = 0,
    samples: int | None = None,
    profiles: str = "all",
    start: Start | None = None,
    tolerance: float | None = None,
    evaluate: Any = (),
    symmetric: bool = False,
    read: ReadOptions | None = None,
    workers: int | None = None,
    ray: str | None = None,
    out: str | PathLike[str] | None = None,
    callback: Callback | None = None,
) -> RunResult:
    """Find the strategies that matter in a game, by PSRO.

    Args:
        game: A name or spec, payoff files, a payoff array, an OpenSpiel game, a PettingZoo
            environment, or a `Game` of your own.
        solver: Picks each target: a spec, a solver, or a function of the payoff table.
        oracle: Finds responses: by default `exact` where the game can be enumerated.
        iterations: The rounds of responses.
        seed: Decides all that is random.
        samples: Episodes a profile. By default payoffs are exact where they can be.
        profiles: Which profiles to evaluate: `all`, `bps` or `adaptive`.
        start: In a payoff table: `first`, `random`, `worst` or strategies' names.
        tolerance: Stop once the exact regret is no more than this.
        evaluate: More solvers, by which each iteration's empirical game is only scored.
        symmetric: Let all players of a symmetric game share one population.
        read: How to read a payoff file, where the file leaves it open.
        workers: The number of local processes.
        ray: The address of a Ray cluster, or `local`.
        out: A directory in which to keep the run. Without one, nothing is written.
        callback: Called with each `Iteration`, once it is stored.
    """
    check_workers(workers, ray)
    directory = None if out is None else Path(out)
    if directory is not None:
        refuse_occupied(directory)
    plan = plan_run(
        game,
        solver,
        oracle,
        iterations=iterations,
        seed=seed,
        samples=samples,
        profiles=profiles,
        start=start,
        tolerance=tolerance,
        evaluate=evaluate,
        symmetric=symmetric,
        read=read,
    )
    state, method = state_of(plan.header), plan.method
    with ExitStack() as stack:
        crew = stack.enter_context(start_workers(workers, ray))
        database = None if directory is None else stack.enter_context(create_run(directory, plan))
        drive(state, method, crew, Journal(database), callback)
    return RunResult(plan.header["settings"], directory, state, lambda: method.game, method.oracle)


def resume(
    directory: str | PathLike[str],
    iterations: int | None = None,
    *,
    game: Any = None,
    solver: Any = None,
    oracle: Any = None,
    evaluate: Any = (),
    workers: int | None = None,
    ray: str | None = None,
    callback: Callback | None = None,
) -> RunResult:
    """Finish a run that was interrupted, or take one on to a total of `iterations`.

    A game, solver or oracle of your own must be given again: a directory never imports code.
    """
    check_workers(workers, ray)
    with open_run(Path(directory), write=True) as database:
        method = method_of(database, game, solver, oracle, evaluate)
        header, journal = with_iterations(database, iterations), Journal(database)
        state = state_of(header, journal.steps())
        with start_workers(workers, ray) as crew:
            if iterations is not None:
                database.put("setup", "header", header)
            drive(state, method, crew, journal, callback)
    return RunResult(header["settings"], Path(directory), state, lambda: method.game, method.oracle)


def read_run(directory: str | PathLike[str], *, game: Any = None, oracle: Any = None) -> RunResult:
    """A stored run as far as it has got, even while it is being written.

    Give a game or an oracle of your own again only to use the result's `game` or `population`.
    """
    path = Path(directory)
    with open_run(path) as database:
        header = database.header
        state = state_of(header, Journal(database).steps())
    if not state.history:
        raise InputError(f"{path} has no finished iteration yet. Run `sparring resume {path}`.")

    def open_game() -> Game:
        with open_run(path) as database:
            return game_of(database, game)

    return RunResult(header["settings"], path, state, open_game, oracle_of(header, oracle))


def with_iterations(database: Database, iterations: int | None) -> Header:
    """The run's header with a new total, which may not undo any iteration."""
    header = database.header
    if iterations is not None:
        check_count("iterations", iterations)
        if iterations < (done := len(database.keys("step")) - 1):
            raise InputError(
                f"{database.directory} already has {done} iterations, and --iterations is the "
                f"total. Give at least {done}."
            )
        header["settings"]["iterations"] = int(iterations)
    return header
