"""Several solvers or methods over several seeds, from the same starts."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from sparring.api.catalog.names import METHODS, SOLVERS
from sparring.api.catalog.sources import files_of
from sparring.api.runs.batch import run_many
from sparring.api.runs.stored import StoredRun
from sparring.core.errors import InputError, printable
from sparring.core.system import activity
from sparring.methods.loop.records import Iteration
from sparring.runtime.store.outputs import check_outputs
from sparring.studies.comparison import RECORD, TABLES, Comparison, read_comparison, rounds_stored
from sparring.studies.comparison_page import comparison_page
from sparring.studies.pages.write import write_report
from sparring.studies.records import write_record
from sparring.studies.report import kind_of
from sparring.studies.study import Study, named, read_study

ALL_ITERATIONS = "Iterations of all runs"
"""The activity that is a whole comparison or reproduction."""
ALL_BUDGETS = "Percent of all runs"
"""The same, where the runs are limited in steps or minutes."""


def compare(
    game: Any,
    solvers: Mapping[str, Any] | Sequence[Any] = (),
    *,
    methods: Mapping[str, Any] | Sequence[Any] = (),
    out: str | PathLike[str],
    workers: int | None = None,
    ray: str | None = None,
    command: str | None = None,
    **settings: Any,
) -> Comparison:
    """Run several solvers or methods on the same seeds, and write tables and a report.

    Calling it again with the same `out` resumes the comparison.

    Args:
        game: A game, as for `run`, or a study's `.toml` file. Solvers and methods given here are
            added to the file's, and settings given here override the file's.
        solvers: A list of specs or solvers, or a mapping from names to them. Each is run in PSRO.
        methods: A list of specs or methods, or a mapping from names to them. Each method gets only
            the settings that it takes.
        out: The directory for the runs, `history.csv`, `summary.csv` and `report.html`.
        workers: The number of local processes over which to spread the runs.
        ray: The address of a Ray cluster, or `local`, to use in place of `workers`.
        command: The command that the report shows. By default it is the equivalent command line.
        **settings: `seeds`, and the options of `run` that all the runs share, such as `iterations`
            and `oracle`. `seeds` is the number of seeds, 5 by default, counted up from `seed`.
            `evaluate` defaults to `nash`, unless you give `methods`, `steps` or `minutes`.

    Returns:
        The runs of each solver and method, with their means over the seeds.

    Raises:
        InputError: If there is nothing to compare, `run` would refuse one of the runs, or `out`
            holds other work.
        RunError: If a run fails. Finished rounds stay in `out`.

    Examples:
        After ten iterations in Kuhn poker, double oracle has less regret than fictitious play.

        >>> comparison = sparring.compare(
        ...     "kuhn_poker", ["nash", "uniform"], iterations=10, seeds=1, out="study"
        ... )
        >>> bool(comparison.final("nash").mean < comparison.final("uniform").mean)
        True
    """
    directory = Path(out)
    in_file = isinstance(game, str | PathLike) and str(game).lower().endswith(".toml")
    settings = (read_study(Path(game)) if in_file else {"game": game}) | settings
    settings["solvers"] = named(SOLVERS, settings.get("solvers", ()), solvers)
    settings["methods"] = named(METHODS, settings.get("methods", ()), methods)
    study = Study.checked(settings)
    refuse_other_use(directory, "comparison")
    check_outputs([directory / name for name in TABLES], files_of(study.game))
    jobs = study.jobs(directory)
    if (directory / RECORD).exists() and not any(map(rounds_stored, jobs)):
        raise InputError(  # a run in common is what shows that the game and settings are the same
            f"{printable(str(directory))} holds a comparison of other solvers, methods or seeds. "
            "Keep some of them, to add to it, or choose another --out."
        )
    run_jobs(jobs, workers, ray, lambda: record_study(study, directory, command))
    comparison = read_comparison(directory)
    comparison.write_tables()
    write_report(comparison_page(comparison), directory)
    return comparison


def run_jobs(
    jobs: Mapping[Path, Mapping[str, Any]],
    workers: int | None,
    ray: str | None,
    accepted: Callable[[], object],
) -> None:
    """Run the jobs, and say how far they are. `accepted` is called once none can be refused."""
    lines = {directory: _latest(directory) for directory in jobs}
    jobs = {path: _no_shorter(job, lines[path]) for path, job in jobs.items()}
    counted = not any(job["steps"] or job["minutes"] for job in jobs.values())
    name = ALL_ITERATIONS if counted else ALL_BUDGETS
    sizes = {
        path: job["iterations"] + 1 if counted else 100 / len(jobs) for path, job in jobs.items()
    }
    done = {path: sizes[path] * _share_done(job, lines[path]) for path, job in jobs.items()}
    total, begun = round(sum(sizes.values())), False

    def advanced(directory: Path, line: Iteration) -> None:
        nonlocal begun
        if not begun:
            accepted()
        begun, done[directory] = True, sizes[directory] * _share_done(jobs[directory], line)
        activity.report(name, round(sum(done.values())), total)

    run_many(jobs, workers, ray, advanced)
    if begun:  # runs that ended early leave the count short
        activity.report(name, total, total)
    else:
        accepted()


def _latest(directory: Path) -> Iteration | None:
    if not rounds_stored(directory):
        return None
    with StoredRun.open(directory) as stored:
        return stored.latest_line


def _no_shorter(job: Mapping[str, Any], line: Iteration | None) -> Mapping[str, Any]:
    """A run that has gone further is left so: its first iterations are the run asked for."""
    if line is None or job["iterations"] is None:
        return job
    return {**job, "iterations": max(job["iterations"], line.iteration)}


def _share_done(job: Mapping[str, Any], line: Iteration | None) -> float:
    if line is None:
        return 0.0
    rounds = None if job["iterations"] is None else job["iterations"] + 1
    spent = (
        (line.iteration + 1, rounds),
        (line.steps, job["steps"]),
        (line.seconds / 60, job["minutes"]),
    )
    return min(max(float(done / limit) for done, limit in spent if limit), 1.0)


def record_study(study: Study, directory: Path, command: str | None = None) -> None:
    """Say in the directory which of its runs make up the comparison."""
    optional = {"methods": list(study.methods) or None, **study.budget}
    given = {name: value for name, value in optional.items() if value is not None}
    fields = {"solvers": list(study.solvers), "seeds": study.all_seeds, **given}
    write_record(directory / RECORD, **fields, command=command)


def refuse_other_use(directory: Path, kind: str) -> None:
    """Refuse a directory whose report is of something else."""
    if (held := kind_of(directory)) not in (None, kind):
        raise InputError(
            f"{printable(str(directory))} already holds a {held}, which is never overwritten. "
            "Choose another --out."
        )
