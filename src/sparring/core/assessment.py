"""The best available measure of an answer's regret. Its stored form is its fields, as JSON."""

from dataclasses import asdict, dataclass
from typing import Any, Self

AUDITING = "Audit steps"
"""The activity that is a whole audit."""


@dataclass(frozen=True)
class LearningCurve:
    """What one exploiter gained, with standard errors, after so many steps of training."""

    player: int
    exploiter: str
    steps: list[int]
    gains: list[float]
    errors: list[float]


@dataclass(frozen=True)
class Assessment:
    """What each player gains by deviating from an answer: exactly, or as far as exploiters found.

    Attributes:
        gains: One for each player.
        interval: A 95% interval for what the exploiters gain in all. None if the gains are exact.
        steps: The steps that the audit played.
        rising: Whether the gain still rose in the last stage of training. None if that is unknown.
        exploiters: The name of the exploiter that was measured, for each player.
        curves: The trials by which those exploiters were chosen.
        caveat: What an exact figure leaves out, in sentences, if it leaves out anything.
    """

    gains: tuple[float, ...]
    interval: tuple[float, float] | None = None
    steps: int = 0
    rising: bool | None = None
    exploiters: tuple[str, ...] = ()
    curves: tuple[LearningCurve, ...] = ()
    caveat: str = ""

    @property
    def regret(self) -> float:
        """The sum of the gains. An audit's is an estimate of a lower bound."""
        return sum(self.gains)

    @property
    def kind(self) -> str:
        """`exact` or `estimate`."""
        return "exact" if self.interval is None else "estimate"

    @property
    def meaning(self) -> str:
        """What the regret is, in sentences."""
        if self.interval is None:
            return f"This is what exact best responses gain. {self.caveat}".strip()
        if not self.steps:
            tried = (
                "the deviations that were tried" if self.exploiters else "the run's last responses"
            )
            return f"This is what {tried} gain: the true regret may be higher.{self._set_by}"
        trend = {
            True: " The learners' gain was still rising, so a longer audit would find more.",
            False: " The learners' gain had levelled off.",
            None: " The audit was too short to show whether the gain had levelled off, so the true "
            "regret may be far higher.",
        }
        return (
            f"This is a lower bound: what exploiters gain after an audit of {self.steps:,} steps."
            + self._set_by
            + trend[self.rising]
        )

    @property
    def _set_by(self) -> str:
        """A sentence that names the deviations behind the figure."""
        gaining = [pair for pair in zip(self.exploiters, self.gains, strict=False) if pair[1] > 0]
        names = list(dict.fromkeys(name for name, _ in gaining))
        if names:
            return f" It was set by {' and by '.join(names)}."
        return " No deviation that was tried gained anything." if self.exploiters else ""

    def to_record(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        return cls(
            tuple(record["gains"]),
            record["interval"] and tuple(record["interval"]),
            record["steps"],
            record["rising"],
            tuple(record["exploiters"]),
            tuple(LearningCurve(**curve) for curve in record["curves"]),
            record.get("caveat", ""),
        )
