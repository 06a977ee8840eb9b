"""The measure with which a run ends, where its rounds cannot give an exact regret."""

from typing import Any

from sparring.core.assessment import Assessment
from sparring.evaluation.variation import warn_if_payoffs_never_vary
from sparring.games.environment import Stepped
from sparring.loop.result import RunResult, last_responses
from sparring.store.database import Database
from sparring.workers.interface import Workers

_AUDIT_SHARE = 0.2  # of the run's steps
_KIND, _KEY = "closing", "latest"


def closing_measure(
    result: RunResult, database: Database | None, workers: Workers
) -> Assessment | None:
    """Measure a finished run's answer, unless that is stored already. None if it needs none.

    The regret is exact in the phantom games, and otherwise what an audit finds.
    """
    warn_if_payoffs_never_vary(result.game, result.population, result.solution, result.measurements)
    if stored := stored_closing(result, database):
        return stored
    asked = result.settings["audit"]
    steps = round(_AUDIT_SHARE * result.steps) if asked is None else asked
    if result.rounds_are_exact or not steps or not isinstance(result.game, Stepped):
        return None
    from sparring.evaluation.audit import Audit, run_audit
    from sparring.evaluation.exact import exact_assessment
    from sparring.evaluation.pieces import Pieces
    from sparring.evaluation.policies import Answer

    answer = Answer(result.game, result.population, result.solution).on_support()
    pieces = Pieces(database, "closing piece", f"{result.iterations} {steps}")
    audit = Audit(answer, steps, result.settings["seed"], last_responses(result))
    found = exact_assessment(answer) or run_audit(audit, workers, pieces)
    pieces.replace_with(_KIND, _KEY, {"of": _subject(result), "assessment": found.to_record()})
    return found


def stored_closing(result: RunResult, database: Database | None) -> Assessment | None:
    """The stored closing measure, unless the run has gone further or asks for another audit."""
    record = database and database.get(_KIND, _KEY)
    current = record and record["of"] == _subject(result)
    return Assessment.from_record(record["assessment"]) if record and current else None


def _subject(result: RunResult) -> dict[str, Any]:
    return {"iterations": result.iterations, "audit": result.settings["audit"]}
