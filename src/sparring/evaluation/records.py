"""What `sparring evaluate` keeps beside a run, in a store of its own.

| kind | key | record |
|---|---|---|
| `regret` | the answer, and `exact`, an audit's steps and seed, or deviations | an `Assessment` |
| `match` | the answer, the opponent, the games and the seed | `opponent`, and a `MatchResult` |

An answer is named by a digest of its strategies and weights, so a run that goes on outdates what
was measured. Other kinds hold the pieces of unfinished measurements.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from sparring.core.assessment import Assessment
from sparring.core.jobs import Workers
from sparring.evaluation.audit import Audit
from sparring.evaluation.deviations import audit_with_search
from sparring.evaluation.exact import exact_assessment
from sparring.evaluation.matches import Match, play_match
from sparring.evaluation.policies import Answer
from sparring.evaluation.scores import MatchResult
from sparring.store.database import Database
from sparring.store.tasks import TaskStore

FOLDER = "evaluation"


@dataclass(frozen=True)
class Evaluations:
    """The measurements of one answer. Each is made once, if there is a database to keep it."""

    database: Database | None
    answer: str

    def exact(self, answer: Answer) -> Assessment | None:
        """The exact gains, or None if they are out of reach."""
        return self._recalled("exact") or self._kept("exact", exact_assessment(answer))

    def audit(self, audit: Audit, workers: Workers) -> Assessment | None:
        """What the audit finds."""
        key = f"audit {audit.steps} {audit.seed}"
        found = self._recalled(key)
        return found or self._kept(key, audit_with_search(audit, workers, self._tasks(key)))

    def keep_deviations(self, found: Assessment) -> None:
        """Store an estimate that an opponent raised, for the report."""
        if self.database is not None:
            key = f"{self.answer} deviations {found.steps} {' '.join(found.exploiters)}"
            self.database.put("regret", key, found.to_record())

    def match(self, match: Match, name: str, identity: str | None, workers: Workers) -> MatchResult:
        """An opponent with no `identity` is a user's code, which may have changed: play it anew."""
        key = f"{identity or name} {match.games} {match.seed}"
        if match.answer.game.players > 2:  # format 2 split teams, and scored by another rule
            key += " by sides"
        if identity and (record := self._get("match", key)):
            return MatchResult.from_record(record["result"])
        result = play_match(match, workers, self._tasks(key) if identity else None)
        record = {"opponent": name, "result": asdict(result), "by_sides": True}
        self._tasks(key).replace_with("match", f"{self.answer} {key}", record)
        return result

    def assessments(self) -> list[Assessment]:
        """The stored measures of regret: the exact one first, then audits from the longest."""
        found = [Assessment.from_record(record) for record in self._all("regret")]
        return sorted(found, key=lambda each: (each.kind != "exact", -each.steps))

    def matches(self) -> dict[str, MatchResult]:
        """The longest stored match against each opponent."""

        def rank(record: Any) -> tuple[bool, int]:
            current = "by_sides" in record or len(record["result"]["seats"]) <= 2
            return current, record["result"]["games"]

        records = sorted(self._all("match"), key=rank)
        return {each["opponent"]: MatchResult.from_record(each["result"]) for each in records}

    def _recalled(self, key: str) -> Assessment | None:
        record = self._get("regret", key)
        return Assessment.from_record(record) if record else None

    def _kept(self, key: str, found: Assessment | None) -> Assessment | None:
        if found is not None:
            self._tasks(key).replace_with("regret", f"{self.answer} {key}", found.to_record())
        return found

    def _tasks(self, key: str) -> TaskStore:
        return TaskStore(self.database, f"piece {self.answer} {key}")

    def _get(self, kind: str, key: str) -> Any:
        return self.database and self.database.get(kind, f"{self.answer} {key}")

    def _all(self, kind: str) -> list[Any]:
        if (database := self.database) is None:
            return []
        return [
            database.get(kind, key) for key in database.keys(kind) if key.startswith(self.answer)
        ]


@contextmanager
def evaluations_in(run: Path | None, answer: str, *, write: bool = False) -> Iterator[Evaluations]:
    """The measurements kept beside a run. Nothing is kept where its directory is read-only."""
    database = None
    if run is not None:
        folder = run / FOLDER
        if write and os.access(folder if folder.exists() else run, os.W_OK):
            if Database.exists(folder):
                database = Database.open(folder, write=True)
            else:
                database = Database.create(folder, {"kind": "evaluate"})
        elif not write and Database.exists(folder):
            database = Database.open(folder)
    try:
        yield Evaluations(database, answer)
    finally:
        if database is not None:
            database.close()
