"""What a comparison returns, and its form in a directory."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from sparring.api.runs.run import read_run
from sparring.core.errors import InputError, printable
from sparring.formats.write import write_rows
from sparring.methods.loop.options import BUDGETS
from sparring.methods.loop.records import Iteration
from sparring.methods.loop.result import RunResult
from sparring.runtime.store.database import Database
from sparring.studies import metrics
from sparring.studies.metrics import Metric
from sparring.studies.records import damaged, read_record
from sparring.studies.statistics import Estimate

RECORD = "comparison.json"
TABLES = _HISTORY, _SUMMARY = "history.csv", "summary.csv"

_ROUNDING = 1e-12  # of a curve's largest value: less than this is shown as zero
_HISTORY_COLUMNS = (
    "iteration target_regret empirical_regret welfare solver_steps converged profiles_evaluated "
    "profiles_total episodes training_episodes seconds"
)


class UnfinishedError(InputError):
    """Some runs have not reached the end of their budget."""


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The runs of each solver and method, one for each seed."""

    directory: Path
    """Where the runs, the tables and the report are kept."""
    runs: Mapping[str, Sequence[RunResult]]
    """For the name of each solver or method, its runs in the order of `seeds`."""
    seeds: Sequence[int]
    """The seeds on which every solver and method was run."""
    iterations: int
    """The last iteration that is compared: the budget's, or else that of the longest run."""
    command: str | None
    """The command that the report shows, if one was given."""
    methods: Sequence[str] = ()
    """The names in `runs` that are methods. The other names are solvers."""
    budget: Mapping[str, float] = field(default_factory=dict)
    """The limits on every run, among `iterations`, `steps` and `minutes`."""

    def __repr__(self) -> str:
        entrants = f"{len(self.runs)} {self.entrant}s"
        size = f"{entrants}, {len(self.seeds)} seeds, {self.iterations} iterations"
        return f"<Comparison on {self.first_run.settings['game']}: {size}>"

    @property
    def entrant(self) -> str:
        """What is compared: `solver` or `method`."""
        return "method" if self.methods else "solver"

    @property
    def first_run(self) -> RunResult:
        """A run to stand for what all of them share. One with an oracle has the most settings."""
        firsts = [runs[0] for runs in self.runs.values()]
        return next((run for run in firsts if run.settings["oracle"]), firsts[0])

    @property
    def by_iterations(self) -> bool:
        """Whether only solvers are compared, each after the same number of iterations."""
        return not self.methods and not self.budget.keys() & {"steps", "minutes"}

    @property
    def by_result(self) -> bool:
        """Whether runs are ranked by their results' regret, and not by their last iteration."""
        runs = [run for own in self.runs.values() for run in own]
        if any(run.iterations > self.iterations for run in runs):
            return False
        return not self.by_iterations or all(run.closing for run in runs)

    @property
    def regrets(self) -> list[Metric]:
        """The regret of each iteration's own answer, and then under each evaluation solver."""
        first = metrics.TARGET if self.by_iterations else metrics.ANSWER
        regrets = [first, *map(metrics.evaluated, self.first_run.history[0].evaluations)]
        return regrets if self.first_run.rounds_are_exact else list(map(metrics.as_gain, regrets))

    def having(self, metric: Metric) -> list[str]:
        """The solvers and methods whose runs have this metric."""
        return [
            name
            for name, runs in self.runs.items()
            if metric.evaluator in (None, *runs[0].history[0].evaluations)
        ]

    def histories(self, solver: str) -> list[list[Iteration]]:
        """Each seed's history up to `iterations`. A run that stopped early keeps its last line."""
        histories = (_until_solved(run)[: self.iterations + 1] for run in self.runs[solver])
        return [lines + lines[-1:] * (self.iterations + 1 - len(lines)) for lines in histories]

    def curve(self, solver: str, measure: Metric = metrics.ANSWER) -> Estimate:
        """A metric at every iteration, with samples of shape (seeds, iterations + 1)."""
        values = [[measure.read(line) for line in lines] for lines in self.histories(solver)]
        samples = np.array(values, dtype=float)
        return Estimate(np.where(np.abs(samples) > _ROUNDING * np.abs(samples).max(), samples, 0.0))

    def final(self, solver: str, measure: Metric | None = None) -> Estimate:
        """A metric at the last iteration, or by default the regret by which the runs are ranked."""
        if measure is None and self.by_result:
            return Estimate(np.array([run.regret for run in self.runs[solver]]))
        return Estimate(self.curve(solver, measure or metrics.ANSWER).samples[:, -1])

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        entrants = {name: self._entrant_json(name) for name in self.runs}
        methods = {"methods": {name: entrants[name] for name in self.methods}}
        exact = self.first_run.rounds_are_exact
        kind = self.first_run.regret_kind if self.by_result or exact else "estimate"
        return {
            "game": self.first_run.settings["game"],
            **self.budget,
            "iterations": self.iterations,
            "seeds": list(self.seeds),
            "regret_kind": kind,
            "solvers": entrants,
            **(methods if self.methods else {}),
            "directory": str(self.directory),
        }

    def write_tables(self) -> None:
        """Write `history.csv`, a row an iteration of a run, and `summary.csv`, a row a mean."""
        added = [] if self.by_iterations else [metrics.STEPS, metrics.ANSWER]
        added += self.regrets[1:]
        header = ["solver", "seed", *_HISTORY_COLUMNS.split(), *(metric.key for metric in added)]
        write_rows(self.directory / _HISTORY, header, self._history_rows(added))
        header = ["solver", "measure", "iteration", "seeds", "mean", "low", "high", "deviation"]
        write_rows(self.directory / _SUMMARY, header, self._summary_rows())

    def _finals(self, name: str) -> dict[str, Estimate]:
        shown = [metrics.TARGET, *self.regrets[1:], metrics.WELFARE, metrics.SECONDS]
        shown += [] if self.by_iterations else [metrics.STEPS]
        finals = {m.key: self.final(name, m) for m in shown if name in self.having(m)}
        return ({"regret": self.final(name)} if self.by_result else {}) | finals

    def _entrant_json(self, name: str) -> dict[str, Any]:
        finals = {key: final.to_json() for key, final in self._finals(name).items()}
        evaluations = {m.evaluator: finals.pop(m.key) for m in self.regrets[1:] if m.key in finals}
        runs = [str(run.directory) for run in self.runs[name]]
        return {**finals, "evaluations": evaluations, "runs": runs}

    def _history_rows(self, added: Sequence[Metric]) -> Iterator[list[object]]:
        for name, runs in self.runs.items():
            has = {metric: name in self.having(metric) for metric in added}
            for seed, run in zip(self.seeds, runs, strict=True):
                for line in run.history[: self.iterations + 1]:
                    values = (getattr(line, column) for column in _HISTORY_COLUMNS.split())
                    yield [name, seed, *values, *(m.read(line) if has[m] else None for m in added)]

    def _summary_rows(self) -> Iterator[list[object]]:
        for name, runs in self.runs.items():
            reached = min(max(run.iterations for run in runs), self.iterations)
            last = self.iterations if self.by_iterations else reached
            for key, final in self._finals(name).items():
                spread = [*(final.to_json()["interval"] or (None, None)), final.deviation]
                yield [name, key, last, len(self.seeds), final.mean, *spread]


def _until_solved(run: RunResult) -> list[Iteration]:
    """An exact run goes one round past an equilibrium, where ties can lead to a worse target."""
    return run.history[: run.solution_iteration + 1] if run.stopped == "tolerance" else run.history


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
    record = read_record(directory / RECORD, solvers=list, seeds=list)
    methods, seeds = record.get("methods", []), record["seeds"]
    budget = {name: record[name] for name in BUDGETS if name in record}
    if not (isinstance(methods, list) and _is_sound(record["solvers"] + methods, seeds, budget)):
        raise damaged(directory / RECORD)
    runs = {
        name: [_finished(run_directory(directory, name, seed), budget) for seed in seeds]
        for name in record["solvers"] + methods
    }
    longest = max(run.iterations for own in runs.values() for run in own)
    iterations = budget.get("iterations", longest)
    return Comparison(directory, runs, seeds, iterations, record.get("command"), methods, budget)


def _is_sound(names: list[Any], seeds: list[Any], budget: Mapping[str, Any]) -> bool:
    limits = all(
        isinstance(limit, int | float if name == "minutes" else int) and limit >= 0
        for name, limit in budget.items()
    )
    return {*map(type, names)} == {str} and {*map(type, seeds)} == {int} and bool(budget) and limits


def rounds_stored(directory: Path) -> int:
    """The length of a run's history, which is 0 if it has not begun."""
    if not Database.exists(directory):
        return 0
    with Database.open(directory) as database:
        return len(database.keys("step"))


def _finished(directory: Path, budget: Mapping[str, Any]) -> RunResult:
    if rounds_stored(directory):
        run = read_run(directory)
        ended = any(run.stopped == k and run.settings[k] >= limit for k, limit in budget.items())
        far = run.iterations >= budget.get("iterations", np.inf)
        if ended or far or run.stopped in ("closed", "tolerance", *_unreachable(run, budget)):
            return run
    raise UnfinishedError(
        f"The run {printable(str(directory))} has not reached {budget_text(budget)}. Repeat the "
        "command that began it: it resumes where it stopped."
    )


def _unreachable(run: RunResult, budget: Mapping[str, Any]) -> list[str]:
    """A run that plays no steps ends at a limit of its own instead."""
    return ["iterations"] if not run.steps and "iterations" not in budget else []


def budget_text(budget: Mapping[str, Any]) -> str:
    """The limits, as they follow "at" in a sentence."""
    forms = {"iterations": "iteration {}", "steps": "{:,} steps", "minutes": "{:g} minutes"}
    return " or ".join(forms[name].format(limit) for name, limit in budget.items())
