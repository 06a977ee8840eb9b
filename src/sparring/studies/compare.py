"""Several solvers over several seeds, from the same starts."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from sparring.api.batch import run_many
from sparring.core.errors import InputError, printable
from sparring.loop.records import Iteration
from sparring.studies.comparison import RECORD, Comparison, read_comparison, steps_stored
from sparring.studies.comparison_page import comparison_page
from sparring.studies.pages.write import write_report
from sparring.studies.records import write_record
from sparring.studies.report import kind_of
from sparring.studies.study import Study, named
from sparring.studies.study_file import read_study
from sparring.system import activity

ALL_ITERATIONS = "Iterations of all runs"
"""The activity that is a whole comparison or reproduction."""


def compare(
    game: Any,
    solvers: Mapping[str, Any] | Sequence[Any] = (),
    *,
    out: str | PathLike[str],
    workers: int | None = None,
    ray: str | None = None,
    command: str | None = None,
    **settings: Any,
) -> Comparison:
    """Run each solver on the same seeds, and write the tables and the report. It resumes.

    Args:
        game: As for `run`, or a study's `.toml` file. Solvers given here join the file's, and
            settings take the place of its own.
        solvers: Specs or solvers, in a list or by name.
        out: The directory for the runs, `history.csv`, `summary.csv` and `report.html`.
        workers: The number of local processes over which to spread the runs.
        ray: The address of a Ray cluster, or `local`.
        command: What the report shows as having made it: by default, the equivalent command line.
        settings: `seeds` (5) counts seeds from `seed` (0) up, and `evaluate` (`nash`) scores all
            the runs. The others are those of `run`.
    """
    directory = Path(out)
    in_file = isinstance(game, str | PathLike) and str(game).lower().endswith(".toml")
    settings = (read_study(Path(game)) if in_file else {"game": game}) | settings
    study = Study.checked(named(settings.pop("solvers", ()), solvers), settings)
    refuse_other_use(directory, "comparison")
    jobs = study.jobs(directory)
    if (directory / RECORD).exists() and not any(map(steps_stored, jobs)):
        raise InputError(  # a run in common is what shows that the game and settings are the same
            f"{printable(str(directory))} holds a comparison of other solvers or seeds. Keep some "
            "of them, to add to it, or choose another --out."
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
    done = {directory: steps_stored(directory) for directory in jobs}
    # A run that has gone further is left so: its first iterations are the run that is asked for.
    wanted = {path: max(job["iterations"] + 1, done[path]) for path, job in jobs.items()}
    jobs = {path: {**job, "iterations": wanted[path] - 1} for path, job in jobs.items()}
    begun = False

    def advanced(directory: Path, line: Iteration) -> None:
        nonlocal begun
        if not begun:
            accepted()
        begun, done[directory] = True, line.iteration + 1
        activity.report(ALL_ITERATIONS, sum(done.values()), sum(wanted.values()))

    run_many(jobs, workers, ray, advanced)
    if begun:  # runs that ended early leave the count short
        activity.report(ALL_ITERATIONS, sum(wanted.values()), sum(wanted.values()))
    else:
        accepted()


def record_study(study: Study, directory: Path, command: str | None = None) -> None:
    """Say in the directory which of its runs make up the comparison."""
    size = {"seeds": study.all_seeds, "iterations": int(study.iterations)}
    write_record(directory / RECORD, solvers=list(study.solvers), **size, command=command)


def refuse_other_use(directory: Path, kind: str) -> None:
    """Refuse a directory whose report is of something else."""
    if (held := kind_of(directory)) not in (None, kind):
        raise InputError(
            f"{printable(str(directory))} already holds a {held}, which is never overwritten. "
            "Choose another --out."
        )
