"""What a reproduction returns, and its form in a directory."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sparring.studies.comparison import UnfinishedError, read_comparison
from sparring.studies.pages.blocks import Block
from sparring.studies.paper.claims import Finding, Results
from sparring.studies.paper.experiment import Experiment, Size, is_random
from sparring.studies.paper.experiments import EXPERIMENTS, number_of
from sparring.studies.paper.matrices import FIRST_EDITIONS
from sparring.studies.records import damaged, read_record, write_record
from sparring.studies.study import Study

RECORD = "experiment.json"
_EDITION = 2  # of the experiments' definitions


@dataclass(frozen=True)
class SizedExperiment:
    """An experiment as it was asked for. `file` holds matrices to use instead of building them."""

    experiment: Experiment
    size: Size
    file: str | None
    directory: Path

    @property
    def studies(self) -> dict[Path, Study]:
        """Each study, by its directory."""
        sized = self.experiment.sized(self.size, self.file)
        return {self.folder(name): study for name, study in sized.items()}

    def folder(self, study: str) -> Path:
        """Where one study's comparison is kept."""
        plain = unicodedata.normalize("NFKD", study).encode("ascii", "ignore").decode()
        return self.directory / re.sub(",? ", "-", plain.lower())

    def record(self) -> None:
        """Say in the directory what it holds."""
        fields = {"name": self.experiment.name, "size": self.size.given(), "file": self.file}
        write_record(self.directory / RECORD, **fields, edition=_EDITION)


@dataclass(frozen=True, eq=False)
class ExperimentResult:
    """A finished experiment."""

    order: SizedExperiment
    results: Results

    @cached_property
    def findings(self) -> list[Finding]:
        """Each claim with its verdict."""
        studies = self.order.experiment.studies
        fixed = {n for n, s in studies.items() if not is_random(s)}
        return [
            claim.judge(self.results, certain={score.study for score in claim.high} <= fixed)
            for claim in self.order.experiment.claims
        ]

    @cached_property
    def views(self) -> list[Block]:
        """The experiment's own figures and tables."""
        experiment = self.order.experiment
        numbered = enumerate(experiment.views, start=1)
        return [b for n, view in numbered for b in view(f"{experiment.name}-{n}", self.results)]


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The experiments in a directory: those finished, and those begun."""

    directory: Path
    """Where the reports are kept, with a folder for each experiment."""
    outcomes: Sequence[ExperimentResult]
    """The finished experiments. Each has `findings`, with a `claim` and a `verdict` in each."""
    unfinished: Sequence[SizedExperiment]
    """The experiments that were begun but are not finished."""

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        experiments = {
            each.order.experiment.name: {
                "number": number_of(each.order.experiment),
                "size": each.order.size.given(),
                "file": each.order.file,
                "directory": str(each.order.directory),
                "claims": [asdict(finding) for finding in each.findings],
            }
            for each in self.outcomes
        }
        unfinished = [order.experiment.name for order in self.unfinished]
        return {
            "experiments": experiments,
            "unfinished": unfinished,
            "directory": str(self.directory),
        }


def experiment_folders(directory: Path) -> list[Path]:
    """The experiments that were begun in a directory."""
    return [directory / e.name for e in EXPERIMENTS if (directory / e.name / RECORD).exists()]


def read_order(directory: Path) -> SizedExperiment:
    """What an experiment's folder was made for."""
    record = read_record(directory / RECORD, name=str, size=dict)
    known = EXPERIMENTS if "edition" in record else (*EXPERIMENTS, *FIRST_EDITIONS)
    try:
        experiment = {each.name: each for each in known}[record["name"]]
        size, file = Size(**record["size"]), record.get("file")
    except (KeyError, TypeError):
        raise damaged(directory / RECORD) from None
    return SizedExperiment(experiment, size, None if file is None else str(file), directory)


def read_outcome(directory: Path) -> ExperimentResult:
    """The finished experiment in a folder."""
    order = read_order(directory)
    return ExperimentResult(
        order, {n: read_comparison(order.folder(n)) for n in order.experiment.studies}
    )


def read_reproduction(directory: Path) -> Reproduction:
    """All the experiments in a directory, whichever command began them."""
    outcomes, unfinished = [], []
    for folder in experiment_folders(directory):
        try:
            outcomes.append(read_outcome(folder))
        except UnfinishedError:
            unfinished.append(read_order(folder))
    return Reproduction(directory, outcomes, unfinished)
