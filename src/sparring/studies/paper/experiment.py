"""What an experiment is, how large, and the solvers that the experiments share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Self

from sparring.core.checks import check_count
from sparring.core.specs import format_value
from sparring.studies.metrics import Metric
from sparring.studies.paper.claims import Claim
from sparring.studies.paper.views import Exhibit
from sparring.studies.study import Study

PAPER, DEFAULT = "RRD (paper)", "RRD (default)"
AUTHORS = "RRD (authors' procedure)"
DO, FP, PRD = "Double oracle", "Fictitious play", "PRD"


@dataclass(frozen=True)
class Size:
    """What an experiment has no use for is None."""

    iterations: int | None = None
    seeds: int | None = None
    episodes: int | None = None
    """To train one response."""
    population: int | None = None
    """The agents from which a matrix is built."""

    def __post_init__(self) -> None:
        for name, value in self.given().items():
            check_count(name, value, low=2 if name in ("iterations", "population") else 1)

    def given(self) -> dict[str, int]:
        """The dimensions that have a value."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    def changed(self, changes: "Size") -> Self:
        """This size with the values of `changes`, where it has a use for them."""
        return replace(self, **{k: v for k, v in changes.given().items() if k in self.given()})

    def flags(self) -> Iterator[str]:
        """The words of a command line that ask for this size."""
        for name, value in self.given().items():
            yield from (f"--{name}", str(value))

    def __str__(self) -> str:
        units = {"episodes": "episodes a response", "population": "agents a population"}
        units |= {"seeds": "seed"} if self.seeds == 1 else {}
        return ", ".join(f"{n:,} {units.get(name, name)}" for name, n in self.given().items())


def paper_rrd(threshold: float, min_steps: int = 10_000) -> str:
    """RRD as its authors ran it: a fixed threshold on the time average, after some steps."""
    return f"rrd(threshold={threshold}, iterate=average, step=0.001, min_steps={min_steps})"


def authors_rrd(threshold: float) -> str:
    """The dynamics of the authors' code for matrices, to the step."""
    limits = "min_steps=1002, max_steps=200000"
    return f"rrd(threshold={threshold}, iterate=average, step=0.001, {limits})"


def solvers(threshold: float, *others: str, min_steps: int = 10_000) -> dict[str, str]:
    """The paper's RRD, Sparring's default RRD, and some of the paper's baselines."""
    baselines = {DO: "nash", FP: "uniform", PRD: "prd"}
    both = {PAPER: paper_rrd(threshold, min_steps), DEFAULT: "rrd"}
    return both | {name: baselines[name] for name in others}


def is_random(study: Study) -> bool:
    """Whether another seed would give other numbers."""
    return bool(study.oracle != "exact" or study.start == "random")


@dataclass(frozen=True)
class UnitCosts:
    """Rough seconds of one core for an iteration, a training episode, a profile and an agent."""

    iteration: float
    episode: float = 0.0
    profile: float = 0.0
    players: int = 2
    agent: float = 0.0

    def of_run(self, rounds: int, episodes: int | None) -> float:
        """The seconds that a run takes to get a history of this length."""
        training = self.players * (episodes or 0) * self.episode
        return float(rounds * (self.iteration + training) + rounds**self.players * self.profile)


@dataclass(frozen=True, eq=False)
class Experiment:
    """Studies, and what to show and judge of them. `scores` are the measures to tabulate.

    In a spec, `{episodes}` comes from the size, and `{agents}` is a population's size or file.
    """

    name: str
    title: str
    about: str
    studies: Mapping[str, Study]
    full: Size
    quick: Size
    cost: UnitCosts
    scores: Sequence[Metric]
    views: Sequence[Exhibit]
    claims: Sequence[Claim]

    def sized(self, size: Size, file: str | None = None) -> dict[str, Study]:
        """The studies at a size, on the matrices in `file` if one is given."""
        agents = f"file={format_value(file)}" if file else f"size={size.population}"
        return {
            name: replace(
                study,
                game=study.game.format(agents=agents),
                oracle=study.oracle.format(episodes=size.episodes),
                iterations=size.iterations or study.iterations,
                seeds=(size.seeds or study.seeds) if is_random(study) else 1,
                audit=0,  # the paper judges by the regret of each iteration
            )
            for name, study in self.studies.items()
        }
