"""How a run ends: with a measure of regret, where its rounds give no exact one, and payoffs."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from sparring.api.runs.gameplay import keep_gameplay
from sparring.core.assessment import Assessment
from sparring.core.jobs import InProcess, Job, Workers
from sparring.core.protocols import trait
from sparring.core.steps import counting_steps
from sparring.evaluation.variation import warn_if_payoffs_never_vary
from sparring.games.environment import Stepped
from sparring.games.players import are_portable
from sparring.learning.lookahead.policy import has_evaluator
from sparring.methods.loop.payoffs import Payoffs
from sparring.methods.loop.result import RunResult, alike_seats, answer_payoffs, last_responses
from sparring.runtime.store.database import Database

if TYPE_CHECKING:
    from sparring.evaluation.policies import Answer

_AUDIT_SHARE = 0.2  # of the run's steps
_LOOKAHEAD_SHARE = 0.04  # where most steps were moves that were only tried, at far less cost
_GAMES, _FEWEST_GAMES = 1000, 20  # of a closing match
_MATCH_STEPS = 10_000_000  # that a match may take, even after a shorter run
_KIND, _KEY, _PAYOFFS, _MATCHES = "closing", "latest", "payoffs", "matches"


def closed(
    result: RunResult,
    database: Database | None,
    workers: Workers,
    rivals: Mapping[str, "Answer"],
    like: int | None = None,
) -> RunResult:
    """A finished run with its closing measure and its matches. What is stored is not made again.

    With `like`, an audit of the default size is that of a run of so many steps.
    """
    warn_if_payoffs_never_vary(result.game, result.population, result.solution, result.measurements)
    result = with_stored_closing(result, database)
    if rivals and not result.matches:
        result = replace(result, matches=_matches(result, database, workers, rivals))
    unstored = result._payoffs is None and (result.episodes or not result.rounds_are_exact)
    if database is not None and unstored and (payoffs := _payoffs(result, workers)):
        database.put(_KIND, _PAYOFFS, {"iterations": result.iterations, **payoffs._asdict()})
        result = replace(result, _payoffs=payoffs)
    sized = like is None or result.settings["audit"] is not None or _size(database) in (like, None)
    if result.closing is None or not (sized or result.closing.kind == "exact"):
        found = _measured(result, database, workers, rivals, like or result.steps)
        result = replace(result, closing=found)
    if database is not None:
        keep_gameplay(result, database, workers, rivals)
    return result


def with_stored_closing(result: RunResult, database: Database | None) -> RunResult:
    """The result with what its end stored, unless the run has gone further since."""
    if database is None:
        return result
    if (record := database.get(_KIND, _KEY)) and record["of"] == _subject(result):
        found = Assessment.from_record(record["assessment"])
        if found.kind == "exact":
            from sparring.evaluation.exact import with_caveat

            found = with_caveat(found, str(result.settings["game"]), result.rounds_are_exact)
        result = replace(result, closing=found)
    if (record := database.get(_KIND, _PAYOFFS)) and record["iterations"] == result.iterations:
        result = replace(result, _payoffs=Payoffs(*map(record.get, Payoffs._fields)))
    if (record := database.get(_KIND, _MATCHES)) and record["iterations"] == result.iterations:
        from sparring.evaluation.matches import MatchResult

        matches = {name: MatchResult.from_record(match) for name, match in record["matches"]}
        result = replace(result, matches=matches)
    return result


def _matches(
    result: RunResult, database: Database | None, workers: Workers, rivals: Mapping[str, "Answer"]
) -> dict[str, Any]:
    """A thousand games against each rival, or fewer against a search that tries many moves."""
    from sparring.evaluation.matches import Match, match_payoffs, play_match
    from sparring.evaluation.policies import Answer

    answer = Answer(result.game, result.population, result.solution).on_support()
    seed, players, matches = result.settings["seed"], result.game.players, {}
    for name, rival in rivals.items():
        with counting_steps(apart=True) as probe:
            match_payoffs(Match(answer, rival, players, seed))
        fitting = max(result.steps, _MATCH_STEPS) * players // max(probe.steps, 1)
        games = max(min(fitting, _GAMES), _FEWEST_GAMES, players)
        matches[name] = play_match(Match(answer, rival, games, seed), workers)
    if database is not None:
        stored = [[name, asdict(match)] for name, match in matches.items()]
        database.put(_KIND, _MATCHES, {"iterations": result.iterations, "matches": stored})
    return matches


def _measured(
    result: RunResult,
    database: Database | None,
    workers: Workers,
    rivals: Mapping[str, "Answer"],
    run_steps: int,
) -> Assessment | None:
    """Exact in the phantom games, and otherwise what an audit finds. None if none is needed."""
    asked = result.settings["audit"]
    share = _LOOKAHEAD_SHARE if has_evaluator(result.population) else _AUDIT_SHARE
    steps = round(share * run_steps) if asked is None else asked
    if result.rounds_are_exact or not steps or not isinstance(result.game, Stepped):
        return None
    from sparring.evaluation.audit import Audit, run_audit, with_opponents
    from sparring.evaluation.exact import exact_assessment
    from sparring.evaluation.exploiters import search_allowance
    from sparring.evaluation.findings import with_matches
    from sparring.evaluation.policies import Answer
    from sparring.runtime.store.tasks import TaskStore

    answer = Answer(result.game, result.population, result.solution).on_support()
    store = TaskStore(database, "closing piece", f"{result.iterations} {steps}")
    allowance = search_allowance(result.game, run_steps) if asked is None else 0
    known, seed = last_responses(result), result.settings["seed"]
    audit = Audit(answer, steps, seed, known, result._shards, allowance, alike_seats(result))
    found = exact_assessment(answer) or run_audit(audit, workers, store)
    if result.matches:
        found = with_opponents(found, audit, rivals, result.matches, workers)
        payoffs, constant_sum = _payoffs(result, workers), trait(result.game, "constant_sum")
        found = with_matches(found, result.matches, payoffs, constant_sum) or found
    record = {"of": _subject(result), "like": run_steps, "assessment": found.to_record()}
    store.replace_with(_KIND, _KEY, record)
    return found


def _payoffs(result: RunResult, workers: Workers) -> Payoffs | None:
    spread = isinstance(result.game, Stepped) and are_portable(result.population)
    return answer_payoffs(result, Job(workers if spread else InProcess(), result._shards))


def _size(database: Database | None) -> int | None:
    """The steps of the run for which the stored audit was sized, if that is known."""
    record = database and database.get(_KIND, _KEY)
    return record.get("like") if record else None


def _subject(result: RunResult) -> dict[str, Any]:
    return {"iterations": result.iterations, "audit": result.settings["audit"]}
