"""Starting a run, continuing it, and reading it back."""

import inspect
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from sparring.api.runs.closing import closed, with_stored_closing
from sparring.api.runs.guests import rivals_of, seated_parts, with_bots, with_guests_again
from sparring.api.runs.parts import parts_again, saver_again
from sparring.api.runs.plan import RunPlan, plan_run
from sparring.api.runs.stored import create_run, game_of, header_of, open_run, state_of, with_budget
from sparring.core.errors import InputError
from sparring.core.failures import work_begun
from sparring.core.protocols import Game
from sparring.formats.options import ReadOptions
from sparring.loop.driver import Callback, check_affordable, drive
from sparring.loop.method import Parts
from sparring.loop.options import RunOptions
from sparring.loop.result import RunResult, plays_a_bot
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
    """Find a strategy profile that is hard to exploit, by PSRO, the league or lookahead.

    `iterations`, `steps` and `minutes` are budgets. The run stops when any of them is spent.

    Args:
        game: A name or spec, payoff files, a payoff array, an OpenSpiel game, a PettingZoo
            environment, or a `State`, `Game` or `Environment` of your own.
        solver: The meta-strategy solver, which picks each target. Give a spec, a solver, or a
            function of the payoff table. The default is `rrd`.
        oracle: Finds PSRO's responses. The default is `exact` if the game can be enumerated.
            Otherwise it is `dqn`, or `ppo` for continuous actions.
        read: How to read a payoff file. By default, this is inferred from the file.
        workers: The number of local processes. By default, all work is done in this process.
        ray: The address of a Ray cluster, or `local`, to use in place of `workers`.
        out: A directory in which to keep the run. By default the run is not saved.
        callback: Called with each `Iteration`, once it is stored.

    Keyword Args:
        method: `psro`, `selfplay`, `league`, `lookahead`, or a `Method`. In a game that is played
            in steps and cannot be enumerated, the default, `auto`, chooses lookahead if nothing is
            hidden, and otherwise the league. It chooses PSRO in any other game, and whenever you
            give `solver`, `oracle`, `iterations`, `samples`, `profiles`, `evaluate` or `symmetric`.
        iterations: The most rounds of responses. With no budget, PSRO makes 100.
        steps: The budget in players' decisions, counted over all episodes. With no budget, the
            league and self-play take 10 million, and lookahead takes 30 million.
        minutes: The time that the rounds may take.
        audit: The steps of the audit that ends a run in a large game. The default is a fifth of the
            run's steps, or 4% after lookahead. 0 turns the closing measure off.
        seed: The seed of every random choice. The default is 0.
        samples: The episodes from which to estimate each profile's payoffs. By default payoffs are
            exact if the game can be enumerated, and otherwise come from 1,000 episodes.
        profiles: Which profiles to evaluate: `all` (the default), `bps` or `adaptive`.
        start: A player to begin from: another run, whose networks are continued, or a bot, which is
            imitated. In a payoff table it is the first strategies: `first` (the default), `random`,
            `worst`, or a strategy's name, for all players or in a list with one for each.
        against: Players to put in the population, and to meet in closing matches. Give one, a list
            or a mapping from names, as for `evaluate`.
        tolerance: The exact regret at which to stop. By default, a run with an exact oracle stops
            once only rounding error is left.
        evaluate: Other solvers to apply at each iteration. The history records their regrets.
        symmetric: Whether all the players of a symmetric game share one population.

    Returns:
        The solution, its regret, and the history of the run.

    Raises:
        InputError: If the game cannot be loaded, an option does not suit the game or the method,
            `steps` cannot pay for one iteration, or `out` already holds a run.
        RunError: If the game, solver, oracle or method fails. Finished rounds stay in `out`.

    Examples:
        Double oracle takes Kuhn poker from uniform play to an equilibrium.

        >>> result = sparring.run("kuhn_poker", solver="nash")
        >>> round(result.history[0].target_regret, 3), round(result.regret, 3)
        (0.917, 0.0)
        >>> result.regret_kind
        'exact'
    """
    check_workers(workers, ray)
    directory = None if out is None else Path(out)
    if directory is not None:
        refuse_occupied(directory)
    plan = plan_run(game, RunOptions(solver=solver, oracle=oracle, **options), read)
    return run_plan(plan, directory, workers, ray, callback)


def run_plan(
    plan: RunPlan,
    directory: Path | None,
    workers: int | None,
    ray: str | None,
    callback: Callback | None,
) -> RunResult:
    """Make a run that has been checked."""
    state, parts = state_of(plan.header), plan.parts
    check_affordable(state, parts)
    with ExitStack() as stack:
        pool = stack.enter_context(start_workers(workers, ray))
        database = None if directory is None else stack.enter_context(create_run(directory, plan))
        stack.enter_context(work_begun())
        drive(state, parts, pool, Journal(database), callback)
        result = RunResult(
            plan.header.settings,
            directory,
            state,
            lambda: parts.game,
            parts.saver,
            plan.header.files,
            parts.shards,
        )
        return closed(result, database, pool, rivals_of(plan.header, result))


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
    start: Any = None,
    against: Any = (),
    workers: int | None = None,
    ray: str | None = None,
    callback: Callback | None = None,
) -> RunResult:
    """Finish an interrupted run, or extend a run to a larger budget.

    If you give any of `iterations`, `steps` and `minutes`, they replace the run's whole budget.
    A run directory never imports code, so give your own game, method, solver or oracle again.

    Args:
        directory: The `out` directory of a run.
        iterations: The total number of rounds, including those already made.
        steps: The total number of steps, including those already played. A new total must be at
            least a tenth more than those.
        minutes: The total time, including the time already spent.
        audit: The steps of the closing audit, as for `run`. By default the run's setting is kept.
        game: The run's game, if it is your own.
        method: The run's method, if it is your own or has your own network.
        solver: The run's solver, if it is your own.
        oracle: The run's oracle, if it is your own or has your own network.
        evaluate: Those of the run's evaluation solvers that are your own.
        start: The run's starting player, if it is your own bot.
        against: Those of the run's opponents that are your own bots.
        workers: The number of local processes. By default, all work is done in this process.
        ray: The address of a Ray cluster, or `local`, to use in place of `workers`.
        callback: Called with each new `Iteration`, once it is stored.

    Returns:
        The result of the whole run, with its history from the first round.

    Raises:
        InputError: If the directory holds no run or is in use, a total is too small, or a part of
            your own is missing or has changed.
        RunError: If the game, solver, oracle or method fails. Finished rounds stay stored.

    Examples:
        >>> short = sparring.run("kuhn_poker", solver="uniform", iterations=2, out="kuhn")
        >>> longer = sparring.resume("kuhn", iterations=10)
        >>> longer.iterations, longer.regret < short.regret
        (10, True)
    """
    check_workers(workers, ray)
    budget = RunOptions(iterations=iterations, steps=steps, minutes=minutes, audit=audit)
    own = RunOptions(method=method, solver=solver, oracle=oracle, evaluate=evaluate)
    path = Path(directory)
    with open_run(path, write=True) as database:
        stored, journal = header_of(database), Journal(database)
        parts = parts_again(stored.specs, game_of(database, game), own)
        header = with_guests_again(with_budget(database, budget), parts, start, against)
        parts = seated_parts(parts, header)
        state = state_of(header, journal.rounds(), journal.carried())
        with start_workers(workers, ray) as pool:
            if header.options != stored.options:
                journal.rewrite(header.to_record())
            with work_begun():
                drive(state, parts, pool, journal, callback)
                result = RunResult(
                    header.settings,
                    path,
                    state,
                    lambda: parts.game,
                    parts.saver,
                    header.files,
                    parts.shards,
                )
                return closed(result, database, pool, rivals_of(header, result))


def read_run(
    directory: str | PathLike[str],
    *,
    game: Any = None,
    oracle: Any = None,
    method: Any = None,
    bots: Any = (),
) -> RunResult:
    """Read a stored run as far as it has got, even while it is still running.

    The result's figures need no code of yours. Give your own game, oracle or method again only if
    you will use the result's `game` or `population`.

    Args:
        directory: The `out` directory of a run.
        game: The run's game, if it is your own.
        oracle: The run's oracle, if it is your own or has your own network.
        method: The run's method, if it is your own or has your own network.
        bots: Your own bots from the run's `start` and `against`, if its answer plays them.

    Returns:
        The result so far. Its `stopped` is None if the run has not ended.

    Raises:
        InputError: If the directory holds no run, or the run has not finished its first iteration.

    Examples:
        >>> result = sparring.run("kuhn_poker", solver="uniform", iterations=3, out="kuhn")
        >>> stored = sparring.read_run("kuhn")
        >>> stored.iterations, stored.stopped, stored.regret == result.regret
        (3, 'iterations', True)
    """
    path = Path(directory)

    @cache
    def open_game() -> Game:
        with open_run(path) as database:
            return game_of(database, game)

    with open_run(path) as database:
        header = header_of(database)
        state = state_of(header, Journal(database).rounds())
        if not state.history:
            raise InputError(f"{path} has no finished iteration yet. Run `sparring resume {path}`.")
        saver = saver_again(header.specs, method, oracle)
        result = RunResult(header.settings, path, state, open_game, saver, header.files)
        if plays_a_bot(result):
            with suppress(*() if bots else (InputError,)):  # the figures need no game
                header = with_bots(header, Parts(open_game(), method, None, oracle), bots)
                result = replace(result, _state=state_of(header, Journal(database).rounds()))
        return with_stored_closing(result, database)
