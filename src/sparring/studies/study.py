"""What a comparison is to do."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

from sparring.catalog.solvers import SOLVERS
from sparring.core.checks import check_count
from sparring.core.errors import InputError, quoted, unknown_name
from sparring.formats.options import ReadOptions
from sparring.studies.comparison import run_directory

_MOST_SEEDS = 10_000


@dataclass(frozen=True)
class Study:
    """Solvers by name, each run on `seeds` seeds from `seed` up. The rest is as in `run`."""

    game: Any
    solvers: Mapping[str, Any]
    seeds: int = 5
    seed: int = 0
    iterations: int = 100
    evaluate: Sequence[Any] = ("nash",)
    oracle: Any = None
    samples: int | None = None
    profiles: str = "all"
    start: Any = None
    tolerance: float | None = None
    symmetric: bool = False
    read: ReadOptions | None = None

    def __post_init__(self) -> None:
        if not self.solvers:
            raise InputError(
                "There are no solvers to compare. Name some, as in --solver rrd --solver nash."
            )
        check_count("seeds", self.seeds, low=1, high=_MOST_SEEDS)
        check_count("seed", self.seed)
        check_count("iterations", self.iterations)

    @classmethod
    def checked(cls, solvers: Mapping[str, Any], settings: Mapping[str, Any]) -> Self:
        """A study from a user's settings, whose names may be wrong."""
        known = [field.name for field in fields(cls)]
        for name in settings:
            if name not in known:
                raise unknown_name("setting", name, known, f"There are {', '.join(known)}.")
        return cls(solvers=solvers, **settings)

    @property
    def all_seeds(self) -> list[int]:
        """Every solver gets the same seeds, and so the same starts."""
        return list(range(self.seed, self.seed + self.seeds))

    def jobs(self, directory: Path) -> dict[Path, dict[str, Any]]:
        """Each run's directory and its arguments to `run`."""
        own = ("solvers", "seeds", "seed")
        shared = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in own}
        return {
            run_directory(directory, name, seed): {**shared, "solver": solver, "seed": seed}
            for seed in self.all_seeds
            for name, solver in self.solvers.items()
        }


def named(*groups: Mapping[str, Any] | Sequence[Any]) -> dict[str, Any]:
    """The solvers of all the groups by name. Those that come without one go by their specs."""
    by_name: dict[str, Any] = {}
    for name, solver in (pair for group in groups for pair in _with_names(group)):
        if name in by_name:
            raise InputError(
                f"The solver {quoted(name)} is given twice. Drop one, or give each its own name."
            )
        by_name[name] = solver
    return by_name


def _with_names(solvers: Mapping[str, Any] | Sequence[Any]) -> list[tuple[str, Any]]:
    if isinstance(solvers, Mapping):
        return [(str(name), solver) for name, solver in solvers.items()]
    listed = [solvers] if isinstance(solvers, str) or callable(solvers) else solvers
    return [(_spec_of(solver), solver) for solver in listed]


def _spec_of(solver: Any) -> str:
    if isinstance(solver, str):
        return solver.strip()
    return str(SOLVERS.describe(SOLVERS.resolve(solver)))
