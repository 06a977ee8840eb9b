"""How good an answer is: its regret, by the best available measure, and its matches."""

from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from sparring.api.agent import Agent
from sparring.api.catalog.sources import find_game, playable
from sparring.api.opponents import Host, opponents_of
from sparring.api.runs.run import read_run
from sparring.api.searching import check_effort, searching
from sparring.core.assessment import Assessment
from sparring.core.checks import check_count, check_switch
from sparring.core.errors import InputError, printable
from sparring.core.failures import work_begun
from sparring.core.jobs import InProcess, Job, Workers
from sparring.core.limits import MOST_GAMES
from sparring.core.protocols import Game, trait
from sparring.evaluation.audit import DEFAULT_STEPS, Audit, with_opponents
from sparring.evaluation.exact import with_caveat
from sparring.evaluation.findings import with_matches
from sparring.evaluation.gameplay import Gameplay, gameplay_of
from sparring.evaluation.matches import Match, MatchResult
from sparring.evaluation.policies import Answer, answer_of
from sparring.evaluation.records import Evaluations, evaluations_in
from sparring.evaluation.variation import warn_if_payoffs_never_vary
from sparring.games.environment import Stepped
from sparring.games.players import are_portable
from sparring.learning.lookahead.policy import has_evaluator
from sparring.methods.loop.payoffs import MOST_EPISODES, Payoffs, payoffs_of
from sparring.methods.loop.result import (
    RunResult,
    alike_seats,
    answer_digest,
    answer_payoffs,
    last_estimate,
    last_responses,
)
from sparring.runtime.workers.start import check_workers, start_workers

_STEPS_A_GAME = 50  # on average, beyond which moves are counted in fewer games


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What `evaluate` found. With `steps=0`, the figures of regret are None."""

    game: str
    """The game's name."""
    assessment: Assessment | None
    """The measure of regret in full, with an audit's learning curves."""
    matches: dict[str, MatchResult]
    """For each opponent, the answer's `payoff`, `interval`, `games` and `score`."""
    directory: Path | None
    """The run directory in which the evaluation is stored, or None if it is not stored."""
    _payoffs: Payoffs | None = None
    _game: Game | None = None
    simulations: int | None = None
    """Those of the answer's search at each move, or None if its networks played alone."""
    _could_search: bool = False
    _gameplay: Gameplay | None = None

    @property
    def payoffs(self) -> list[float] | None:
        """What each player earns when the answer takes every seat."""
        return self._payoffs and list(self._payoffs.means)

    @property
    def payoff_intervals(self) -> list[list[float]] | None:
        """A 95% interval for each of `payoffs`. Its ends are equal where the payoff is exact."""
        return self._payoffs and self._payoffs.intervals

    @property
    def length(self) -> float | None:
        """The mean decisions of an episode, or None if the game is not played in steps."""
        return self._gameplay.length if self._gameplay else None

    @property
    def episodes(self) -> int:
        """The episodes in which `moves` were counted, with the answer in every seat."""
        return self._gameplay.episodes if self._gameplay else 0

    @property
    def moves(self) -> list[dict[str, dict[str, int]]] | None:
        """For each player and each move's name, the times that it was `offered` and `taken`."""
        if self._gameplay is None:
            return None
        return [
            {name: {"offered": offered, "taken": taken} for name, offered, taken in own}
            for own in self._gameplay.moves
        ]

    @property
    def regret(self) -> float | None:
        """The sum of `gains`."""
        return self.assessment.regret if self.assessment else None

    @property
    def regret_kind(self) -> str | None:
        """`exact`, or `estimate`: what exploiters gain, which estimates a lower bound."""
        return self.assessment.kind if self.assessment else None

    @property
    def regret_interval(self) -> tuple[float, float] | None:
        """A 95% interval for an estimate: for the exploiters' gain, not for the true regret."""
        return self.assessment.interval if self.assessment else None

    @property
    def gains(self) -> list[float] | None:
        """What each player gains by deviating."""
        return list(self.assessment.gains) if self.assessment else None

    @property
    def steps(self) -> int:
        """The steps that the audit played."""
        return self.assessment.steps if self.assessment else 0

    @property
    def rising(self) -> bool | None:
        """Whether an audit's gain was still rising at its end. None if that is unknown."""
        return self.assessment.rising if self.assessment else None

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = ("game", "regret", "regret_kind", "regret_interval", "gains", "steps", "rising")
        played = ("payoffs", "payoff_intervals", "length", "episodes", "moves")
        return {
            **{name: getattr(self, name) for name in plain},
            **{name: getattr(self, name) for name in played},
            "exploiters": list(self.assessment.exploiters) if self.assessment else [],
            "regret_note": self.assessment.meaning if self.assessment else None,
            "simulations": self.simulations,
            "curves": list(map(asdict, self.assessment.curves)) if self.assessment else [],
            "matches": {name: match.to_json() for name, match in self.matches.items()},
            "directory": self.directory and str(self.directory),
        }


def evaluate(
    run: Any = None,
    policies: Any = None,
    *,
    learned: bool = False,
    steps: int = DEFAULT_STEPS,
    against: Any = (),
    games: int = 1000,
    seed: int = 0,
    simulations: int | None = None,
    game: Any = None,
    game_changed: bool = False,
    oracle: Any = None,
    method: Any = None,
    bots: Any = (),
    workers: int | None = None,
    ray: str | None = None,
) -> Evaluation:
    """Measure the regret of a run's answer or of your own policies, and play matches.

    The regret is exact where it can be computed. Otherwise an audit trains exploiters, and their
    gain estimates a lower bound on the regret.

    Args:
        run: A run directory, or a `RunResult`. With `policies`, give a game here instead.
        policies: One policy for all players, or a list with one for each. A policy is an OpenSpiel
            policy, an object with `act`, or `"uniform"`.
        learned: Whether to audit even if the regret can be computed exactly.
        steps: The steps of an audit, 10 million by default. With 0, only the matches are played.
        against: An opponent, a list of opponents, or a mapping from names to opponents. An opponent
            is `"random"`, `"mcts(simulations=100)"`, another run, a policy, a function of one
            decision, or an OpenSpiel bot. An estimated regret counts each as a deviation,
            unless its moves depend on what is hidden.
        games: The number of games against each opponent, and of those in which moves are counted.
        seed: The seed of the audit and the matches.
        simulations: The nodes that the answer adds to a search tree before each move, or with
            hidden information the worlds that it plays out. All figures are then the search's. By
            default there is no search.
        game: The run's game, if it is your own.
        game_changed: Whether to accept a game that you have mended since the run.
        oracle: The run's oracle, if it is your own or has your own network.
        method: The run's method, if it is your own or has your own network.
        bots: Your own bots from the run's `start` and `against`, if its answer plays them.
        workers: The number of local processes. By default, all work is done in this process.
        ray: The address of a Ray cluster, or `local`, to use in place of `workers`.

    Returns:
        The regret, each player's gain and payoff, its moves, and the results of the matches.

    Raises:
        InputError: If there is no run to evaluate, a policy or an opponent does not suit the game,
            or `learned` is set for a game that is not played in steps.
        RunError: If a policy fails or gives an invalid action, or an episode never ends.

    Examples:
        >>> uniform = sparring.evaluate("kuhn_poker", policies="uniform")
        >>> round(uniform.regret, 3), uniform.regret_kind
        (0.917, 'exact')

        An equilibrium has no regret, and beats random play.

        >>> result = sparring.run("kuhn_poker", solver="nash")
        >>> evaluation = sparring.evaluate(result, against="random", games=10_000)
        >>> round(evaluation.regret, 3), evaluation.matches["random"].payoff > 0
        (0.0, True)
    """
    check_workers(workers, ray)
    check_switch("learned", learned)
    check_count("steps", steps)
    check_count("seed", seed, high=2**128)
    check_count("games", games, 2, MOST_GAMES)
    check_effort(simulations)
    if simulations is None and isinstance(run, Agent):
        simulations = run.simulations
    if policies is None:
        if isinstance(run, str | PathLike):
            own = {"oracle": oracle, "method": method, "bots": bots or against}
            run = read_run(run, game=game, game_changed=game_changed, **own)
        result, label, answer = _of_run(run)
    else:
        source = find_game(game if run is None else run)
        result, label = None, source.label
        answer = answer_of(playable(source, "if possible"), policies)
    if learned and not isinstance(answer.game, Stepped):
        raise InputError(
            f"{printable(label)} is not played in steps, so no exploiter can learn in it. Leave "
            "out --learned."
        )
    opponents = opponents_of(Host(answer.game, label, oracle, method), against)
    if not steps and not opponents:
        raise InputError(
            "With --steps 0 only matches are played, and there is no opponent. Name one with "
            "--against, or leave out --steps."
        )
    place = (result.directory, answer_digest(result)) if result else (None, "")
    measured, bare = result.measurements if result else None, answer
    if simulations:  # nothing that the run measured is true of the search
        answer = replace(answer, population=searching(answer, label, simulations))
        place, result = (place[0], f"search {simulations} {place[1]}"), None
    planned = {k: Match(answer, each.answer, int(games), seed) for k, each in opponents.items()}
    shards = trait(answer.game, "shards")
    known, roles = (last_responses(result), alike_seats(result)) if result else ((), None)
    audit = Audit(answer, int(steps), seed, known, shards, roles=roles)
    with (
        start_workers(workers, ray) as pool,
        evaluations_in(*place, write=True) as kept,
        work_begun(),
    ):
        matches = {k: kept.match(m, k, opponents[k].identity, pool) for k, m in planned.items()}
        assessment = _assess(audit, result, learned, kept, pool) if steps else None
        job = Job(pool if are_portable(answer.population) else InProcess(), shards)
        payoffs = (
            answer_payoffs(result, job)
            if result
            else payoffs_of(answer.game, answer.population, answer.target, seed, job)
        )
        rivals = {name: each.answer for name, each in opponents.items()}
        if assessment is not None:
            raised = with_opponents(assessment, audit, rivals, matches, pool)
            if raised is not assessment:
                kept.keep_deviations(raised)
            assessment = with_matches(raised, matches, payoffs, trait(answer.game, "constant_sum"))
        elif result and payoffs and kept.database:
            _try_winners_alone(result, payoffs, audit, rivals, matches, kept, pool)
        gameplay = None
        if isinstance(answer.game, Stepped):
            gameplay = gameplay_of(answer, seed, int(games), _STEPS_A_GAME * int(games))
            if gameplay.episodes > MOST_EPISODES and gameplay.payoffs:  # which are then surer
                payoffs = gameplay.payoffs
    warn_if_payoffs_never_vary(bare.game, bare.population, bare.target, measured)
    folder = kept.database.directory if kept.database else None
    effort = simulations or None, has_evaluator(bare.population)
    return Evaluation(label, assessment, matches, folder, payoffs, answer.game, *effort, gameplay)


def _try_winners_alone(
    result: RunResult,
    payoffs: Payoffs,
    audit: Audit,
    rivals: dict[str, Answer],
    matches: dict[str, MatchResult],
    kept: Evaluations,
    workers: Workers,
) -> None:
    """For the report, try in one seat each opponent that won a match of three players or more.

    Such a match is no deviation, as the opponent has several seats, so it shows no regret itself.
    """
    if result.regret_kind == "exact" or (players := len(payoffs.means)) < 3:
        return
    even = sum(payoffs.means) / players
    if winners := {name: each for name, each in rivals.items() if matches[name].payoff < even}:
        so_far = result.closing or Assessment((0.0,) * players, (0.0, 0.0))
        if (raised := with_opponents(so_far, audit, winners, matches, workers)) is not so_far:
            kept.keep_deviations(raised)


def _of_run(run: Any) -> tuple[RunResult | None, str, Answer]:
    """The result is None if the game has changed since, so that none of its figures is used."""
    result = run.result if isinstance(run, Agent) else run
    if not isinstance(result, RunResult):
        raise InputError(
            "There is nothing to evaluate. Give a run's directory or its result, or a game and "
            "its players' policies."
        )
    answer = Answer(result.game, result.population, result.solution)
    outdated = len(result.history) in result.settings.get("game_changed", ())
    return None if outdated else result, str(result.settings["game"]), answer.on_support().present()


def _assess(
    audit: Audit, result: RunResult | None, learned: bool, kept: Evaluations, workers: Workers
) -> Assessment | None:
    closing = result.closing if result else None
    if not learned:
        if closing and closing.kind == "exact":
            return closing
        if exact := kept.exact(audit.answer):
            if result is None:
                return exact
            return with_caveat(exact, str(result.settings["game"]), result.rounds_are_exact)
    if not isinstance(audit.answer.game, Stepped):
        return last_estimate(result) if result else None
    found = kept.audit(audit, workers)
    if found and closing and closing.interval and closing.interval[0] > found.regret:
        names = tuple(f"{name}, in the run's closing measure" for name in closing.exploiters)
        return replace(found, gains=closing.gains, interval=closing.interval, exploiters=names)
    return found
