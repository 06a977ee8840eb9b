"""Running the paper's experiments."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from sparring.core.errors import InputError, RunError, printable
from sparring.core.system import activity
from sparring.runtime.store.database import FILE_NAME
from sparring.runtime.workers.start import check_workers
from sparring.studies.compare import record_study, refuse_other_use, run_jobs
from sparring.studies.comparison import rounds_stored
from sparring.studies.paper.experiment import Size
from sparring.studies.paper.experiments import chosen
from sparring.studies.paper.matrices import ATTACK_GRAPH, BOARD_GAMES
from sparring.studies.paper.outcome import (
    Reproduction,
    SizedExperiment,
    experiment_folders,
    read_order,
    read_reproduction,
)
from sparring.studies.paper.pages import write_reproduction

Jobs: TypeAlias = dict[Path, dict[str, Any]]


def reproduce(
    experiments: Sequence[str | int] | str | int = (),
    *,
    out: str | PathLike[str],
    quick: bool = False,
    iterations: int | None = None,
    seeds: int | None = None,
    episodes: int | None = None,
    population: int | None = None,
    boards: str | PathLike[str] | None = None,
    attack_graph: str | PathLike[str] | None = None,
    workers: int | None = None,
    ray: str | None = None,
    announce: Callable[[float], object] | None = None,
) -> Reproduction:
    """Rerun the experiments of Wang and Wellman (2023), and judge their claims.

    Calling it again with the same `out` resumes the work. `iterations`, `seeds`, `episodes` and
    `population` override the size of each experiment to which they apply.

    Args:
        experiments: Names or numbers, as `sparring list experiments` shows them. By default, all
            nine are run.
        out: The directory for the reports, with a folder for each experiment.
        quick: Whether to use each experiment's small size in place of its full size.
        iterations: The rounds of responses in every run.
        seeds: The number of runs of each solver. In a matrix, each has a random start.
        episodes: The episodes that train one response.
        population: The number of agents from which each payoff matrix is built.
        boards: Czarnecki et al.'s file of matrices, to use instead of building the board games.
        attack_graph: A payoff file to use instead of building the attack-graph matrix.
        workers: The number of local processes over which to spread the runs.
        ray: The address of a Ray cluster, or `local`, to use in place of `workers`.
        announce: Called before the runs begin, with a rough estimate of the seconds that they will
            take on one core.

    Returns:
        Every experiment in `out`, with a verdict on each claim of those that are finished.

    Raises:
        InputError: If an experiment is unknown, a size is too small, a file cannot be read, or
            `out` holds other work.
        RunError: If a run fails. Finished rounds stay in `out`.

    Examples:
        Two iterations are quick to run, but too few for the verdicts to mean much.

        >>> reproduction = sparring.reproduce("mrcp", iterations=2, out="paper")
        >>> finding = reproduction.outcomes[0].findings[0]
        >>> finding.claim
        'Kuhn poker: MRCP converges faster than double oracle'
        >>> finding.verdict.startswith("unclear")
        True
    """
    directory, changes = Path(out), Size(iterations, seeds, episodes, population)
    files = {BOARD_GAMES: boards, ATTACK_GRAPH: attack_graph}
    orders = []
    for each in chosen([experiments] if isinstance(experiments, str | int) else experiments):
        size, file = (each.quick if quick else each.full).changed(changes), files.get(each)
        size = replace(size, population=None) if file else size
        orders.append(
            SizedExperiment(each, size, str(file) if file else None, directory / each.name)
        )
    for file in filter(None, files.values()):  # before minutes go on building the other games
        if not os.access(file, os.R_OK):
            raise InputError(f"Cannot read {printable(str(file))}. Check the path.")
    check_workers(workers, ray)
    refuse_other_use(directory, "reproduction")

    jobs = _jobs(orders)
    twins = _twins(jobs, _jobs(map(read_order, experiment_folders(directory))))
    to_run = {twins.get(path, path): job for path, job in jobs.items()}
    if announce:
        announce(sum(_seconds(order, to_run) for order in orders))
    run_jobs(to_run, workers, ray, lambda: _record(orders))
    for copy, original in twins.items():
        _copy_run(original, copy)

    activity.report("Drawing the report", 0, 1)
    reproduction = read_reproduction(directory)
    write_reproduction(reproduction)
    activity.report("Drawing the report", 1, 1)
    return reproduction


def _jobs(orders: Iterable[SizedExperiment]) -> Jobs:
    studies = (pair for order in orders for pair in order.studies.items())
    return {path: job for folder, study in studies for path, job in study.jobs(folder).items()}


def _twins(jobs: Jobs, earlier: Jobs) -> dict[Path, Path]:
    """For each run not yet begun, the identical run of another experiment that it can copy."""
    originals = {repr(job): path for path, job in (earlier | jobs).items() if rounds_stored(path)}
    return {
        path: original
        for path, job in jobs.items()
        if not path.exists() and (original := originals.setdefault(repr(job), path)) != path
    }


def _seconds(order: SizedExperiment, to_run: Jobs) -> float:
    cost, size = order.experiment.cost, order.size
    done = [rounds_stored(path) for path in _jobs([order]) if path in to_run]
    games = {study.game for study in order.studies.values()}
    building = 0.0 if any(done) else len(games) * (size.population or 0) * cost.agent
    whole = cost.of_run((size.iterations or 0) + 1, size.episodes)
    return building + sum(max(whole - cost.of_run(steps, size.episodes), 0.0) for steps in done)


def _record(orders: Sequence[SizedExperiment]) -> None:
    for order in orders:
        for folder, study in order.studies.items():
            record_study(study, folder)
        order.record()


def _copy_run(original: Path, copy: Path) -> None:
    """Copy a run whole or not at all, so that each experiment's folder stands alone."""
    try:
        copy.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".copy", dir=copy.parent) as scratch:
            (draft := Path(scratch) / copy.name).mkdir()
            shutil.copyfile(original / FILE_NAME, draft / FILE_NAME)
            os.replace(draft, copy)
    except OSError as error:
        raise RunError(
            f"Cannot write {printable(str(copy))}: {error.strerror}. The runs are intact: make "
            "room, then repeat the command."
        ) from None
