"""What one round produces, and its form in a run directory."""

from dataclasses import InitVar, asdict, dataclass, field
from typing import Any, Self, cast

from sparring.core.gains import Gains
from sparring.core.target import Target
from sparring.empirical.measurements import Measurements
from sparring.loop.strategies import StoredStrategy

_LEARNING = ("strength", "diagnostics", "choice")


@dataclass(frozen=True)
class Iteration:
    """One line of a run's history: the state after `iteration` rounds of responses."""

    iteration: int
    """The rounds of responses so far."""
    target_regret: float
    """The target's regret in the full game. If the game cannot be enumerated, it is `gain`."""
    empirical_regret: float
    """The target's regret in the game that the solver was shown, or 0 if none was solved."""
    gain: float
    """What this round's responses gain in all. A learner's gain is far below the true regret."""
    gain_error: float
    """The standard error of `gain`."""
    solver_steps: int
    """The work that the solver did, in its own steps."""
    converged: bool
    """Whether the target meets the solver's own definition."""
    welfare: float
    """The sum of the players' expected payoffs under the target, in the empirical game."""
    population_sizes: list[int]
    """The number of strategies of each player."""
    profiles_evaluated: int
    """The number of profiles whose payoffs have been evaluated."""
    profiles_total: int
    """The number of profiles in the empirical game."""
    episodes: int
    """The episodes spent on payoffs so far."""
    training_episodes: int
    """The episodes spent on learning so far, including this iteration's."""
    seconds: float
    """The time since the run began, not counting interruptions."""
    evaluations: dict[str, float] = field(default_factory=dict)
    """The full-game regret of each evaluation solver's answer."""
    steps: int = 0
    """The players' decisions so far, in all episodes that were played for any purpose."""
    answer_regret: float = 0.0
    """As `target_regret`, for the round's answer. That is the target, unless the method says so."""
    # No field, as programs written for earlier releases log every field as a number.
    _learning: InitVar[dict[str, Any] | None] = None

    def __post_init__(self, _learning: dict[str, Any] | None) -> None:
        vars(self)["_learning"] = {"strength": {}, "diagnostics": {}, "choice": None} | (
            _learning or {}
        )

    @property
    def strength(self) -> dict[str, list[float]]:
        """With a learner, the answer's mean payoff against each opponent, and its error."""
        return dict(vars(self)["_learning"]["strength"])

    @property
    def diagnostics(self) -> dict[str, float]:
        """The learner's `entropy`, `value_loss` and `temperature` at the end of this round."""
        return dict(vars(self)["_learning"]["diagnostics"])

    @property
    def choice(self) -> dict[str, Any] | None:
        """After a playoff: the `winner`, the `reason`, and the `finalists` by some `measure`."""
        return cast(dict[str, Any] | None, vars(self)["_learning"]["choice"])


def line_to_json(line: Iteration) -> dict[str, Any]:
    """A line of the history as JSON values."""
    return asdict(line) | {name: getattr(line, name) for name in _LEARNING}


def line_from_json(values: dict[str, Any]) -> Iteration:
    """The inverse of `line_to_json`, for any format."""
    learning = {name: values[name] for name in _LEARNING if name in values}
    return Iteration(**{k: v for k, v in values.items() if k not in learning}, _learning=learning)


@dataclass(frozen=True, eq=False)
class RoundRecord:
    """A round whole. A run's state is a function of these records and of what is carried."""

    summary: Iteration
    batches: list[Measurements]
    """The payoffs measured for the empirical game."""
    samples: list[Measurements]
    """The payoffs that the method sampled by itself."""
    target: Target
    answer: Target | None
    joining: list[StoredStrategy]
    gains: Gains
    spending: dict[str, int]
    """The round's steps, by what they were spent on."""
    responses: int
    """How many times an oracle was called."""
    ending: str | None
    """`closed` or `tolerance` if no further round can help; the budget's name if none fits."""
    limit: float = 0.0
    """The budget that no further round fits in."""

    def to_record(self) -> dict[str, Any]:
        return {
            "summary": line_to_json(self.summary),
            "batches": [vars(batch) for batch in self.batches],
            "samples": [vars(batch) for batch in self.samples],
            **_target_record(self.target),
            "answer": self.answer and _target_record(self.answer),
            "found": [strategy.to_record() for strategy in self.joining],
            "gains": vars(self.gains),
            **{name: getattr(self, name) for name in ("spending", "responses", "ending", "limit")},
        }

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        record = record if "ending" in record else _from_format_1(record)
        return cls(
            line_from_json(record["summary"]),
            [Measurements(**batch) for batch in record["batches"]],
            [Measurements(**batch) for batch in record["samples"]],
            Target(record["mixtures"], record["joint"]),
            record["answer"] and Target(**record["answer"]),
            [StoredStrategy.from_record(strategy) for strategy in record["found"]],
            Gains(tuple(record["gains"]["means"]), tuple(record["gains"]["errors"])),
            *(record[name] for name in ("spending", "responses", "ending", "limit")),
        )


def _target_record(target: Target) -> dict[str, Any]:
    return {"mixtures": target.mixtures, "joint": target.joint}


def _from_format_1(record: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew only PSRO, counted no steps, and kept only the sum of the gains."""
    summary = record["summary"]
    return record | {
        "summary": summary | {"answer_regret": summary["target_regret"]},
        "samples": [],
        "answer": None,
        "gains": {"means": [summary["gain"]], "errors": [summary["gain_error"]]},
        "spending": {},
        "responses": len(record["found"]),
        "ending": "closed" if record["closed"] else None,
        "limit": 0.0,
    }
