"""The loop: one round after another, each measured, stored and reported."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from sparring.core.budget import Budget
from sparring.core.errors import RunError
from sparring.core.failures import failures_named
from sparring.core.gains import Gains
from sparring.core.jobs import Workers
from sparring.core.seeds import derive_seed
from sparring.core.steps import counting_steps
from sparring.core.system import activity
from sparring.core.target import Solution, Target, pure_mixtures, seat_by_seat
from sparring.games.teams import teams_of
from sparring.methods.loop.method import Parts, Round, checked_round
from sparring.methods.loop.options import BUDGETS
from sparring.methods.loop.pacing import Pacing, rounded_up
from sparring.methods.loop.records import Iteration, RoundRecord, StoredStrategy
from sparring.methods.loop.run import Run
from sparring.methods.loop.state import RunState
from sparring.methods.loop.tasks import RunTasks
from sparring.runtime.store.journal import Journal

Callback: TypeAlias = Callable[[Iteration], object]

_ROUNDING = 2e-9  # of the payoff range: the solvers aim no lower than half of this
_WELFARE_EPISODES = 100
_STRENGTH, _WELFARE = 0.017, 0.002  # of the steps of a round of training
_MOST_SIDES = 6  # in which an answer is tried, where seats share roles


def check_affordable(state: RunState, parts: Parts) -> None:
    """Refuse a new run whose steps cannot pay for one iteration."""
    pacing = Pacing(_budget_of(state), state, parts, state.begin_round(parts.saver))
    pacing.check(solves=getattr(parts.method, "solver", None) is not None)


def drive(
    state: RunState, parts: Parts, workers: Workers, journal: Journal, callback: Callback | None
) -> None:
    """Take a run to its end. The callback hears of a round once it is safely stored."""
    budget, tasks = _budget_of(state), RunTasks(state.options, parts, workers, journal.tasks)
    _report(budget)
    try:
        while not state.stopped():
            record = _next_round(state, parts, budget, tasks)
            journal.commit(record.summary.iteration, record.to_record(), state.carried)
            if callback is not None:
                callback(record.summary)
            _report(budget)
    finally:
        with suppress(RunError):  # a full disk must not hide why the run stopped
            journal.tasks.flush()
    _check_iterated(state)


def _next_round(state: RunState, parts: Parts, budget: Budget, tasks: RunTasks) -> RoundRecord:
    """Call the method once, and add what comes of it to the state."""
    budget.iterations = len(state.history)
    tasks.begin_round(budget.iterations)
    place = f"Iteration {budget.iterations}"
    with failures_named(place, unless_named=True), counting_steps(budget):
        population = state.begin_round(parts.saver)
        pacing = Pacing(budget, state, parts, population)
        run = Run(state, parts, population, pacing, tasks)
        with failures_named(f"{place}, the method", unless_named=True):
            returned = parts.method(run)
        with failures_named(f"{place}, the method"):
            result = checked_round(returned, state.shape)
        record = _record_of(result, run, state, parts, pacing)
    state.carried = {name: np.array(array) for name, array in result.carry.items()}
    state.conclude(record)
    return record


def _budget_of(state: RunState) -> Budget:
    """The run's budget, with what its stored rounds have spent."""
    budget = Budget(state.options.limits)
    if state.history:
        line = state.history[-1]
        budget.iterations, budget.steps = line.iteration, line.steps
        budget.began -= line.seconds
    return budget


def _report(budget: Budget) -> None:
    """Say how far the run is, by the nearest limit. Time is shown in seconds."""
    doing, scale = (
        activity.BUDGETS[BUDGETS.index(budget.unit)],
        60 if budget.unit == "minutes" else 1,
    )
    activity.report(doing, scale * min(budget.spent, budget.total), scale * budget.total)


def _check_iterated(state: RunState) -> None:
    """An oracle or a method that cannot be cut short may take all the steps in the first round."""
    spent, total = state.history[-1].steps, state.options.steps or math.inf
    if (
        len(state.history) == 1
        and state.waiting
        and state.stopped() == "steps"
        and spent > total / 2
    ):
        raise RunError(
            f"The first responses took {spent:,} steps, so the budget of {total:,} "
            f"did not pay for one iteration. Resume with --steps {rounded_up(3 * spent)} or more."
        )


def _record_of(
    result: Round, run: Run, state: RunState, parts: Parts, pacing: Pacing
) -> RoundRecord:
    """Measure what the method returned, and decide whether the run can go on."""
    summary, gains = _measured(result, run, state, parts, pacing.budget)
    joining, account = [run.stored(newcomer) for newcomer in result.joining], run.account
    spending = dict(+account.spending)
    if other := run.steps - (run.history[-1].steps if run.history else 0) - sum(spending.values()):
        spending["other"] = other
    ending = _finding(result, run, state, summary, joining) or pacing.exhausted(result.last)
    return RoundRecord(
        summary,
        account.batches,
        account.other_batches,
        result.target.plain(),
        result.answer and result.answer.plain(),
        joining,
        gains,
        spending,
        account.responses,
        ending,
        state.options.limits.get(ending or "", 0.0),
    )


def _measured(
    result: Round, run: Run, state: RunState, parts: Parts, budget: Budget
) -> tuple[Iteration, Gains]:
    """The round's line of history, and what responses gain over its answer."""
    account, target, answer = run.account, result.target, result.answer or result.target
    scored = {name: run.solve(solver) for name, solver in parts.evaluators.items()}
    gains = _gains(result, run)
    known = run.full_game is None or (account.exact_responses and answer in account.gains)
    answer_regret = gains.total if known else _regret(answer, run, "answer")
    learns = bool(account.spending["learner"] or state.spending["learner"])
    alike = target is answer or (learns and run.full_game is None)
    target_regret = answer_regret if alike else _regret(target, run, "target")
    evaluations = {name: _regret(each, run, f"evaluation {name}") for name, each in scored.items()}
    strength = {}
    if learns:
        usual = min(run.steps / (run.iteration + 1), (state.options.steps or math.inf) / 10)
        strength = _strength(answer, run, state, _STRENGTH * usual)
        payoffs, _ = run.payoffs([answer], _WELFARE * usual)
        empirical_regret, welfare = 0.0, float(payoffs.sum())
    else:
        empirical_regret, welfare = _in_empirical_game(target, run, state)
    solution = target if isinstance(target, Solution) else Solution(target.mixtures)
    trained_before = run.history[-1].training_episodes if run.history else 0
    line = Iteration(
        iteration=run.iteration,
        target_regret=target_regret,
        empirical_regret=empirical_regret,
        gain=gains.total,
        gain_error=gains.error,
        solver_steps=int(solution.steps),
        converged=bool(solution.converged),
        welfare=welfare,
        population_sizes=list(state.shape),
        profiles_evaluated=max(state.selection.ledger.size, state.other_ledger.size),
        profiles_total=state.selection.total(state.shape),
        episodes=state.selection.ledger.episodes + state.other_ledger.episodes,
        training_episodes=trained_before + account.training_episodes,
        seconds=budget.seconds,
        evaluations=evaluations,
        steps=run.steps,
        answer_regret=answer_regret,
        strength=strength,
        diagnostics=account.diagnostics,
        choice=json.loads(json.dumps(dict(result.choice))) if result.choice else None,
    )
    return line, gains


def _gains(result: Round, run: Run) -> Gains:
    """What responses gain over the answer. They are not trained just to repeat an exact regret."""
    answer, account = result.answer or result.target, run.account
    if answer in account.gains or run.full_game is None:
        return run.gains(answer, "answer")
    if result.target in account.gains and not account.exact_responses:
        return account.gains[result.target]
    best = tuple(response.gain or 0.0 for response in run.full_game.best_responses(answer))
    return Gains(best, (0.0,) * len(best))


def _regret(profile: Target, run: Run, name: str) -> float:
    """In the full game: exact if it can be, and otherwise what the oracle's responses gain."""
    if run.full_game is not None:
        return run.full_game.regret(profile)
    return run.gains(profile, name).total


def _in_empirical_game(target: Target, run: Run, state: RunState) -> tuple[float, float]:
    """The target's regret and welfare, by whatever payoffs were measured. With none, no regret."""
    account = run.account
    if solved := account.solved.get(target):
        return solved.regret, solved.welfare
    if account.empirical_game is not None or state.options.samples is None:  # which takes no steps
        _ = run.empirical_game
        if figures := account.empirical_game and account.empirical_game.judge(target):
            return figures
    rng = np.random.default_rng(derive_seed(state.options.seed, run.iteration, "welfare"))
    drawn = target.sample(rng, _WELFARE_EPISODES)
    sampled = run.sample(*np.unique(drawn, return_counts=True, axis=0))
    return 0.0, float(sampled.episodes @ sampled.means.sum(axis=1)) / len(drawn)


def _strength(answer: Target, run: Run, state: RunState, steps: float) -> dict[str, list[float]]:
    """For each opponent, the answer's mean payoff over the sides of the game, and its error.

    The opponents are the game's first strategies, which play at random, those of `--against`, and
    the answer of half as many rounds ago.
    """
    players, sides = run.game.players, teams_of(run.game)
    opponents = {"random": Target(pure_mixtures(state.shape, (0,) * players)), **run.opponents}
    if earlier := run.iteration // 2:
        opponents["earlier"] = state.answers[earlier].embedded(state.shape)
    if len(sides) == 1:  # there is nobody to beat
        opponents = {"together": answer}
    if run.roles.shared:
        sides = sides[:: math.ceil(len(sides) / _MOST_SIDES)]
    profiles = [
        seat_by_seat(answer if i in side else other for i in range(players))
        for other in opponents.values()
        for side in sides
    ]
    cells = np.arange(len(profiles)), [side[0] for side in sides] * len(opponents)
    means, errors = (
        each[cells].reshape(len(opponents), -1) for each in run.payoffs(profiles, steps)
    )
    return {
        name: [float(mean.mean()), math.hypot(*error) / len(sides)]
        for name, mean, error in zip(opponents, means, errors, strict=True)
    }


def _finding(
    result: Round, run: Run, state: RunState, line: Iteration, joining: list[StoredStrategy]
) -> str | None:
    """Whether exact responses show that no further round can help."""
    game = run.account.empirical_game
    if result.answer is not None or game is None or not run.account.exact_responses:
        return None
    settled = isinstance(result.target, Solution) and result.target.settled and not result.carry
    certain = state.options.samples is None and game.indices is None
    if settled and certain and all(new in state.populations[new.player] for new in joining):
        return "closed"
    best = state.best.summary.answer_regret if state.best else math.inf
    stalled = state.options.tolerance is None and line.answer_regret >= 0.9 * best
    if stalled and min(best, line.answer_regret) <= _ROUNDING * game.game.payoff_range:
        return "tolerance"
    return None
