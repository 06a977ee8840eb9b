"""What a comparison returns, and its form in a directory."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sparring.api.run import read_run
from sparring.core.errors import InputError, printable
from sparring.formats.write import write_rows
from sparring.loop.records import Iteration
from sparring.loop.result import RunResult
from sparring.store.database import Database
from sparring.studies import measures
from sparring.studies.measures import Measure
from sparring.studies.records import damaged, read_record
from sparring.studies.statistics import Estimate

RECORD = "comparison.json"

_ROUNDING = 1e-12  # of a curve's largest value: less than this is shown as zero
_HISTORY_COLUMNS = (
    "iteration target_regret empirical_regret welfare solver_steps converged profiles_evaluated "
    "profiles_total episodes training_episodes seconds"
)


class UnfinishedError(InputError):
    """Some runs have not reached the last iteration."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The runs of each solver, one for each of `seeds`."""

    directory: Path
    runs: Mapping[str, Sequence[RunResult]]
    seeds: Sequence[int]
    iterations: int
    command: str | None

    def __repr__(self) -> str:
        size = f"{len(self.runs)} solvers, {len(self.seeds)} seeds, {self.iterations} iterations"
        return f"<Comparison on {self.first_run.settings['game']}: {size}>"

    @property
    def first_run(self) -> RunResult:
        """A run to stand for what all of them share."""
        return next(iter(self.runs.values()))[0]

    @property
    def regrets(self) -> list[Measure]:
        """The regret of each solver's own target, and then under each evaluation solver."""
        return [measures.TARGET, *map(measures.evaluated, self.first_run.history[0].evaluations)]

    def histories(self, solver: str) -> list[list[Iteration]]:
        """Each seed's history up to `iterations`. A run that stopped early keeps its last line."""
        histories = (run.history[: self.iterations + 1] for run in self.runs[solver])
        return [lines + lines[-1:] * (self.iterations + 1 - len(lines)) for lines in histories]

    def curve(self, solver: str, measure: Measure = measures.TARGET) -> Estimate:
        """A measure at every iteration, with samples of shape (seeds, iterations + 1)."""
        values = [[measure.read(line) for line in lines] for lines in self.histories(solver)]
        samples = np.array(values, dtype=float)
        return Estimate(np.where(np.abs(samples) > _ROUNDING * np.abs(samples).max(), samples, 0.0))

    def final(self, solver: str, measure: Measure = measures.TARGET) -> Estimate:
        """A measure at the last iteration."""
        return Estimate(self.curve(solver, measure).samples[:, -1])

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = (measures.TARGET, measures.WELFARE, measures.SECONDS)
        evaluations = dict(
            zip(self.first_run.history[0].evaluations, self.regrets[1:], strict=True)
        )
        solvers = {
            solver: {
                **{measure.key: self.final(solver, measure).to_json() for measure in plain},
                "evaluations": {k: self.final(solver, m).to_json() for k, m in evaluations.items()},
                "runs": [str(run.directory) for run in runs],
            }
            for solver, runs in self.runs.items()
        }
        return {
            "game": self.first_run.settings["game"],
            "iterations": self.iterations,
            "seeds": list(self.seeds),
            "regret_kind": self.first_run.regret_kind,
            "solvers": solvers,
            "directory": str(self.directory),
        }

    def write_tables(self) -> None:
        """Write `history.csv`, a row an iteration of a run, and `summary.csv`, a row a mean."""
        header = ["solver", "seed", *_HISTORY_COLUMNS.split(), *(m.key for m in self.regrets[1:])]
        write_rows(self.directory / "history.csv", header, self._history_rows())
        header = ["solver", "measure", "iteration", "seeds", "mean", "low", "high", "deviation"]
        write_rows(self.directory / "summary.csv", header, self._summary_rows())

    def _history_rows(self) -> Iterator[list[object]]:
        for solver, runs in self.runs.items():
            for seed, run in zip(self.seeds, runs, strict=True):
                for line in run.history[: self.iterations + 1]:
                    values = (getattr(line, name) for name in _HISTORY_COLUMNS.split())
                    yield [solver, seed, *values, *(m.read(line) for m in self.regrets[1:])]

    def _summary_rows(self) -> Iterator[list[object]]:
        for solver in self.runs:
            for measure in (*self.regrets, measures.WELFARE, measures.SECONDS):
                final = self.final(solver, measure)
                spread = [*(final.to_json()["interval"] or (None, None)), final.deviation]
                yield [solver, measure.key, self.iterations, len(self.seeds), final.mean, *spread]


def run_directory(directory: Path, solver: str, seed: int) -> Path:
    """Where a comparison keeps one run. A solver's folder depends on its name alone."""
    return directory / "runs" / file_name(solver) / f"seed-{seed}"


def file_name(name: str) -> str:
    """A name that is safe on any file system, and different for different names."""
    plain = "-".join(re.findall(r"[a-z0-9_]+(?:\.[0-9]+)?", name.lower()))[:40]
    digest = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:6]
    return plain if plain == name else f"{plain}-{digest}".lstrip("-")


def read_comparison(directory: Path) -> Comparison:
    """The finished comparison in a directory."""
    record = read_record(directory / RECORD, solvers=list, seeds=list, iterations=int)
    solvers, seeds, iterations = record["solvers"], record["seeds"], record["iterations"]
    if {*map(type, solvers)} != {str} or {*map(type, seeds)} != {int} or iterations < 0:
        raise damaged(directory / RECORD)
    runs = {
        solver: [_finished(run_directory(directory, solver, seed), iterations) for seed in seeds]
        for solver in solvers
    }
    return Comparison(directory, runs, seeds, iterations, record.get("command"))


def steps_stored(directory: Path) -> int:
    """The length of a run's history, which is 0 if it has not begun."""
    if not Database.exists(directory):
        return 0
    with Database.open(directory) as database:
        return len(database.keys("step"))


def _finished(directory: Path, iterations: int) -> RunResult:
    if steps_stored(directory):
        run = read_run(directory)
        if run.iterations >= iterations or run.stopped in ("closed", "tolerance"):
            return run
    raise UnfinishedError(
        f"The run {printable(str(directory))} has not reached iteration {iterations}. Repeat the "
        "command that began it: it resumes where it stopped."
    )
