"""From what a method returned to a line of history. Regret and strength are measured here."""

import json
import math
from dataclasses import replace

import numpy as np

from sparring.core.errors import RunError
from sparring.core.gains import Gains
from sparring.core.seeds import derive_seed
from sparring.core.target import Solution, Target
from sparring.loop.method import Newcomer, Round
from sparring.loop.options import DEFAULT_ITERATIONS
from sparring.loop.records import Iteration, RoundRecord
from sparring.loop.strategies import StoredStrategy
from sparring.loop.strength import strength_of
from sparring.loop.work import RoundWork

_ROUNDING = 2e-9  # of the payoff range: the solvers aim no lower than half of this
_WELFARE_EPISODES = 100
_STRENGTH, _WELFARE = 0.017, 0.002  # of the steps of a round of training
_NEARLY = 0.99  # of a budget of steps, after which no round is begun


def checked(result: object, shape: tuple[int, ...]) -> Round:
    """A method's result, once it is seen to be a `Round` over this population."""
    if not isinstance(result, Round):
        raise RunError(f"It returned a {type(result).__name__}. Return a sparring.Round.")
    _check_profile("target", result.target, shape)
    if result.answer is not None:
        _check_profile("answer", result.answer, shape)
    joining = list(result.joining)
    if strangers := [each for each in joining if not isinstance(each, Newcomer)]:
        raise RunError(
            f"A {type(strangers[0]).__name__} is joining. Give what run.respond returns, or "
            "sparring.Newcomer(player, strategy)."
        )
    for name, array in result.carry.items():
        if not isinstance(name, str) or np.asarray(array).dtype.hasobject:
            raise RunError(f"It carries {name!r}, which is no plain array. Carry arrays by name.")
    return replace(result, joining=joining)


def conclude(result: Round, work: RoundWork) -> RoundRecord:
    """Measure the round's profiles, and decide whether the run can go on."""
    state, target = work.state, result.target
    answer = result.answer or target
    scored = {name: work.solve(solver).solution for name, solver in work.parts.evaluators.items()}
    gains = _gains(result, work)
    known = work.full_game is None or (work.exact_responses and answer in work.gains)
    answer_regret = gains.total if known else _regret(answer, work, "answer")
    learns = bool(work.spending["learner"] or state.spending["learner"])
    alike = target is answer or (learns and work.full_game is None)
    target_regret = answer_regret if alike else _regret(target, work, "target")
    evaluations = {name: _regret(each, work, f"evaluation {name}") for name, each in scored.items()}
    solution = target if isinstance(target, Solution) else Solution(target.mixtures)
    previous = state.history[-1] if state.history else None
    strength = {}
    if learns:
        usual = min(work.steps / (len(state.history) + 1), (state.budget.steps or math.inf) / 10)
        strength = strength_of(answer, work, _STRENGTH * usual)
        payoffs, _ = work.sampler.payoffs([answer], _WELFARE * usual)
        empirical_regret, welfare = 0.0, float(payoffs.sum())
    else:
        empirical_regret, welfare = _in_empirical_game(result, work)
    choice = json.loads(json.dumps(dict(result.choice))) if result.choice else None
    summary = Iteration(
        iteration=len(state.history),
        target_regret=target_regret,
        empirical_regret=empirical_regret,
        gain=gains.total,
        gain_error=gains.error,
        solver_steps=int(solution.steps),
        converged=bool(solution.converged),
        welfare=welfare,
        population_sizes=list(state.shape),
        profiles_evaluated=max(state.selection.ledger.size, state.samples.size),
        profiles_total=state.selection.total(state.shape),
        episodes=state.selection.ledger.episodes + state.samples.episodes,
        training_episodes=work.training_episodes + (previous.training_episodes if previous else 0),
        seconds=work.seconds,
        evaluations=evaluations,
        steps=work.steps,
        answer_regret=answer_regret,
        _learning={"strength": strength, "diagnostics": work.diagnostics, "choice": choice},
    )
    joining = [work.stored(newcomer) for newcomer in result.joining]
    spending = dict(+work.spending)
    if other := work.steps - (previous.steps if previous else 0) - sum(spending.values()):
        spending["other"] = other
    ending = _finding(result, work, summary, joining) or _exhausted(result, work, summary)
    return RoundRecord(
        summary,
        work.sampler.batches,
        work.sampler.samples,
        target.plain(),
        result.answer and result.answer.plain(),
        joining,
        gains,
        spending,
        len(work.responses),
        ending,
        vars(state.budget).get(ending or "") or 0.0,
    )


def _check_profile(role: str, profile: object, shape: tuple[int, ...]) -> None:
    if not isinstance(profile, Target) or profile.shape != shape:
        found = f"over {profile.shape} strategies" if isinstance(profile, Target) else "no Target"
        raise RunError(
            f"Its {role} is {found}. Give a sparring.Target over the population as the round "
            f"found it, which has {shape} strategies."
        )
    for weights in profile.mixtures if profile.joint is None else [profile.joint]:
        if not (weights.min() >= 0 and abs(weights.sum() - 1) <= 1e-8):
            raise RunError(
                f"Its {role} has weights from {weights.min():g} up that sum to {weights.sum():g}. "
                "Give probabilities that sum to 1."
            )


def _gains(result: Round, work: RoundWork) -> Gains:
    """What responses gain over the answer. They are not trained just to repeat an exact regret."""
    answer = result.answer or result.target
    if answer in work.gains or work.full_game is None:
        return work.gains_over(answer, "answer")
    if result.target in work.gains and not work.exact_responses:
        return work.gains[result.target]
    best = tuple(response.gain or 0.0 for response in work.full_game.best_responses(answer))
    return Gains(best, (0.0,) * len(best))


def _regret(profile: Target, work: RoundWork, place: str) -> float:
    """In the full game: exact if it can be, and otherwise what the oracle's responses gain."""
    if work.full_game is not None:
        return work.full_game.regret(profile)
    return work.gains_over(profile, place).total


def _in_empirical_game(result: Round, work: RoundWork) -> tuple[float, float]:
    """The target's regret and welfare, by whatever payoffs were measured. With none, no regret."""
    target = result.target
    if solved := work.solved.get(target):
        return solved.regret, solved.welfare
    if work.empirical_game is None and work.state.options.samples is None:
        work.empirical(None)  # exact payoffs take no steps
    if work.empirical_game is None or work.empirical_game.indices is not None:
        seed = derive_seed(work.state.options.seed, len(work.state.history), "welfare")
        drawn = target.sample(np.random.default_rng(seed), _WELFARE_EPISODES)
        sampled = work.sampler.sample(*np.unique(drawn, return_counts=True, axis=0))
        return 0.0, float(sampled.episodes @ sampled.means.sum(axis=1)) / len(drawn)
    game = work.empirical_game.game
    return game.regret(target), float(game.values(target).sum())


def _finding(
    result: Round, work: RoundWork, line: Iteration, joining: list[StoredStrategy]
) -> str | None:
    """Whether exact responses show that no further round can help."""
    state, game = work.state, work.empirical_game
    if result.answer is not None or game is None or not work.exact_responses:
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


def _exhausted(result: Round, work: RoundWork, line: Iteration) -> str | None:
    """The budget in which no further round fits, if there is one."""
    budget, history = work.state.budget, work.state.history
    if result.last is not None:
        overdue = bool(history) and budget.is_spent(history[-1])
        return budget.nearest(line) if result.last or overdue else None
    idle = len(history) >= DEFAULT_ITERATIONS and history[-DEFAULT_ITERATIONS].steps == line.steps
    if idle and budget.iterations is None and budget.minutes is None:  # it would never end
        return "steps"
    if work.allowance.last or (budget.steps and line.steps >= _NEARLY * budget.steps):
        return "steps"
    duration = line.seconds - (history[-1].seconds if history else 0.0)
    return "minutes" if budget.seconds_left(line.seconds) <= duration / 2 else None
