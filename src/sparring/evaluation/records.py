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
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sparring.core.assessment import Assessment
from sparring.core.errors import InputError
from sparring.core.jobs import Workers
from sparring.core.protocols import trait
from sparring.evaluation.audit import Audit, run_audit
from sparring.evaluation.exact import exact_assessment, with_caveat
from sparring.evaluation.findings import with_matches
from sparring.evaluation.matches import Match, MatchResult, opponent_label, play_match
from sparring.evaluation.policies import Answer
from sparring.methods.loop.result import RunResult, answer_digest, answer_payoffs
from sparring.runtime.store.database import Database
from sparring.runtime.store.tasks import TaskStore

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
        return found or self._kept(key, run_audit(audit, workers, self._tasks(key)))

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
        """The stored measures of regret."""
        return [Assessment.from_record(record) for record in self._all("regret")]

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


class KnownOfRun(NamedTuple):
    """All that a run and its evaluations have measured of its answer."""

    exact: Assessment | None
    estimate: Assessment | None
    matches: dict[str, MatchResult]


def known_of(run: RunResult) -> KnownOfRun:
    """The estimate is the one whose interval begins highest, or more if a match shows more."""
    with evaluations_in(run.directory, answer_digest(run)) as kept:
        found, matches = kept.assessments(), kept.matches()
    for name, match in run.matches.items():
        if name not in matches or matches[name].games < match.games:
            matches[name] = match
    found += [run.closing] if run.closing else []
    game = str(run.settings["game"])
    exact = [with_caveat(x, game, run.rounds_are_exact) for x in found if x.kind == "exact"]
    # Formats 1 to 3 counted a bot without testing it.
    peeking = {opponent_label(name) for name, match in matches.items() if match.peeks}
    estimates = [x for x in found if x.interval and peeking.isdisjoint(x.exploiters)]
    estimate = max(estimates, key=lambda x: (x.interval and x.interval[0], x.steps), default=None)
    if matches and (estimate or not (exact or run.rounds_are_exact)):
        estimate = with_matches(estimate, matches, answer_payoffs(run), _has_constant_sum(run))
    return KnownOfRun(next(iter(exact), None), estimate, matches)


def _has_constant_sum(run: RunResult) -> bool:
    """As the game declares, or as the run's payoffs show."""
    with suppress(InputError):  # a user's own game, which a report does not need
        if trait(run.game, "constant_sum"):
            return True
    means = run.measurements.means
    return len(means) > 1 and bool(np.ptp(means.sum(axis=1)) <= 1e-9 * np.abs(means).max())
