"""What one iteration produces, and its form in a run directory."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

from sparring.core.target import Target
from sparring.empirical.measurements import Measurements


@dataclass(frozen=True)
class Iteration:
    """One line of a run's history: the state after `iteration` rounds of responses."""

    iteration: int
    target_regret: float
    """In the full game: exact where it can be enumerated, and otherwise `gain`."""
    empirical_regret: float
    """In the game that the solver was shown."""
    gain: float
    """The sum of the gains that the oracle's responses make over the target."""
    gain_error: float
    """The standard error of `gain`."""
    solver_steps: int
    converged: bool
    welfare: float
    """The sum of the players' expected payoffs under the target, in the empirical game."""
    population_sizes: list[int]
    profiles_evaluated: int
    profiles_total: int
    episodes: int
    """Spent on payoffs so far."""
    training_episodes: int
    """Spent on finding responses so far, this iteration's included."""
    seconds: float
    """Since the run began, not counting interruptions."""
    evaluations: dict[str, float] = field(default_factory=dict)
    """The full-game regret of each evaluation solver's answer."""


@dataclass(frozen=True, eq=False)
class Found:
    """A response on its way into the population."""

    player: int
    stored: Any
    """The strategy as a run directory holds it: see `psro.codec`."""
    name: str | None


@dataclass(frozen=True, eq=False)
class Step:
    """An iteration whole. A run's state is a function of its steps.

    `closed` says that the target is settled and that none of the responses is new.
    """

    summary: Iteration
    batches: list[Measurements]
    target: Target
    found: list[Found]
    closed: bool

    def to_record(self) -> dict[str, Any]:
        return {
            "summary": asdict(self.summary),
            "batches": [vars(batch) for batch in self.batches],
            "mixtures": self.target.mixtures,
            "joint": self.target.joint,
            "found": [vars(found) for found in self.found],
            "closed": self.closed,
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        return cls(
            Iteration(**record["summary"]),
            [Measurements(**batch) for batch in record["batches"]],
            Target(record["mixtures"], record["joint"]),
            [Found(**found) for found in record["found"]],
            record["closed"],
        )
