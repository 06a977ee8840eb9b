"""Starting a run, continuing it, and reading it back."""

import inspect
from contextlib import ExitStack
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from sparring.api.opponents import read_result
from sparring.api.runs.closing import closed
from sparring.api.runs.parts import Chosen
from sparring.api.runs.plan import RunPlan, plan_resumed, plan_run
from sparring.api.runs.stored import StoredRun
from sparring.core.checks import check_switch
from sparring.core.failures import work_begun
from sparring.core.jobs import Workers
from sparring.core.protocols import Game
from sparring.core.system.signatures import with_parameters
from sparring.formats.options import ReadOptions
from sparring.methods.loop.driver import Callback, check_affordable, drive
from sparring.methods.loop.options import RunOptions
from sparring.methods.loop.records import Iteration
from sparring.methods.loop.result import RunResult
from sparring.methods.loop.state import RunState
from sparring.runtime.store.database import refuse_occupied
from sparring.runtime.store.journal import Journal
from sparring.runtime.workers.start import check_workers, start_workers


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
            give `solver`, `oracle`, `iterations`, `samples`, `profiles` or `evaluate`.
        iterations: The most rounds of responses. With no budget, PSRO makes 100.
        steps: The budget in players' decisions, counted over all episodes. With no budget, the
            league and self-play take 10 million, and lookahead takes 30 million.
        minutes: The time that the rounds may take.
        audit: The steps of the audit that ends a run in a large game. The default is a fifth of the
            run's steps, or 4% after lookahead. 0 turns the closing measure off.
        seed: The seed of every random choice. The default is 0.
        samples: The episodes from which to estimate each profile's payoffs. By default payoffs are
            exact if the game can be enumerated, and otherwise come from 1,000 episodes.
        profiles: Which profiles to evaluate: `all`, `bps` or `adaptive`. By default all are
            evaluated while they are few, and then `adaptive` takes over.
        start: A player to begin from: another run, whose networks are continued, or a bot, which is
            imitated. In a payoff table it is the first strategies: `first` (the default), `random`,
            `worst`, or a strategy's name, for all players or in a list with one for each.
        against: Players to put in the population, and to meet in closing matches. Give one, a list
            or a mapping from names, as for `evaluate`.
        tolerance: The exact regret at which to stop. By default, a run with an exact oracle stops
            once only rounding error is left.
        evaluate: Other solvers to apply at each iteration. The history records their regrets.
        symmetric: Whether all players share one population, and are dealt to the seats at random.
        roles: A role's name for each seat. The players of a role share one population, and are
            dealt to its seats at random.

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
    state = plan.header.state()
    check_affordable(state, plan.parts)
    with ExitStack() as stack:
        pool, stored = stack.enter_context(start_workers(workers, ray)), None
        if directory is not None:
            stored = stack.enter_context(StoredRun.create(directory, plan.header, plan.parts.game))
        return _finished(plan, state, stored, pool, callback)


def make_rounds(
    plan: RunPlan,
    state: RunState,
    stored: StoredRun | None,
    pool: Workers,
    callback: Callback | None,
) -> RunResult:
    """Take a run from this state to its last round."""
    header, parts = plan.header, plan.parts
    journal = stored.journal if stored else Journal()
    state.carried = journal.carried()

    def round_stored(line: Iteration) -> None:
        if stored:
            stored.keep_replays(parts.game, state, parts.saver, ended=False)
        if callback:
            callback(line)

    drive(state, parts, pool, journal, round_stored)
    if stored:  # whose rounds a worker may have made
        stored.keep_replays(parts.game, state, parts.saver, ended=True)
    directory = stored.directory if stored else None
    return header.result(state, directory, lambda: parts.game, parts.saver, parts.shards)


def _finished(
    plan: RunPlan,
    state: RunState,
    stored: StoredRun | None,
    pool: Workers,
    callback: Callback | None,
) -> RunResult:
    with work_begun():
        result = make_rounds(plan, state, stored, pool, callback)
        return closed(result, stored.database if stored else None, pool, plan.rivals(result))


def resume(
    directory: str | PathLike[str],
    iterations: int | None = None,
    *,
    steps: int | None = None,
    minutes: float | None = None,
    audit: int | None = None,
    game: Any = None,
    game_changed: bool = False,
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
        game_changed: Whether to go on in a game that you have mended. The strategies are kept, and
            their payoffs are measured again.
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
    check_switch("game_changed", game_changed)
    options = RunOptions(
        iterations=iterations,
        steps=steps,
        minutes=minutes,
        audit=audit,
        method=method,
        solver=solver,
        oracle=oracle,
        evaluate=evaluate,
        start=start,
        against=against,
    )
    with StoredRun.open(Path(directory), write=True) as stored:
        plan = plan_resumed(stored, game, options, game_changed)
        state = stored.state(plan.header)
        with start_workers(workers, ray) as pool:
            if game_changed:
                stored.change_game(plan.header, plan.parts.game)
            stored.rewrite(plan.header)
            return _finished(plan, state, stored, pool, callback)


def read_run(
    directory: str | PathLike[str],
    *,
    game: Any = None,
    game_changed: bool = False,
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
        game_changed: Whether to accept a game that you have mended since. The result's figures
            remain those of the old game.
        oracle: The run's oracle, if it is your own or has your own network.
        method: The run's method, if it is your own or has your own network.
        bots: Your own bots from the run's `start` and `against`, if its answer plays them.

    Returns:
        The result so far. Its `stopped` is None if the run has not ended.

    Raises:
        InputError: If the directory holds no run, the run has not finished its first iteration, or
            `game` is not the run's.

    Examples:
        >>> result = sparring.run("kuhn_poker", solver="uniform", iterations=3, out="kuhn")
        >>> stored = sparring.read_run("kuhn")
        >>> stored.iterations, stored.stopped, stored.regret == result.regret
        (3, 'iterations', True)
    """
    check_switch("game_changed", game_changed)
    path, chosen = Path(directory), Chosen.given(RunOptions(method=method, oracle=oracle))

    @cache
    def open_game() -> Game:
        with StoredRun.open(path) as stored:
            return stored.game(game, saver, changed=game_changed)

    with StoredRun.open(path) as stored:
        saver = chosen.saver_of(stored.header.specs)
        if game is not None:
            open_game()
        if game_changed:
            stored.header = stored.marked_as_changed(stored.header)
        return read_result(stored, open_game, saver, bots)
