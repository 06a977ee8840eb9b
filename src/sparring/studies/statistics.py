"""Means over seeds, with Student's intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparring.core.arrays import Floats

IN_BRACKETS = "Brackets show where the 95% interval of a lower bound begins."

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Estimate:
    """A quantity, or a curve, measured once a seed. The seeds run along the first axis."""

    samples: Floats

    @property
    def mean(self) -> Any:
        """The mean over seeds."""
        return self.samples.mean(axis=0)

    @property
    def deviation(self) -> Any:
        """The standard deviation over seeds, or None for one seed."""
        return self.samples.std(axis=0, ddof=1) if len(self.samples) > 1 else None

    @property
    def margin(self) -> Any:
        """Half the width of the mean's 95% interval, or None for one seed."""
        from scipy.special import stdtrit

        seeds = len(self.samples)
        return stdtrit(seeds - 1, 0.975) * self.deviation / np.sqrt(seeds) if seeds > 1 else None

    @property
    def clearly_positive(self) -> bool:
        """Whether the whole interval lies above zero."""
        return self.margin is not None and bool(self.mean > self.margin)

    def minus(self, other: "Estimate") -> "Estimate":
        """The difference, seed by seed. What is only rounding counts as none."""
        size = max(np.abs(self.samples).max(), np.abs(other.samples).max())
        difference = self.samples - other.samples
        return Estimate(np.where(np.abs(difference) > _ROUNDING * size, difference, 0.0))

    def __str__(self) -> str:
        if self.margin is None:
            return figure(self.mean)
        margin = self.margin if self.margin > _ROUNDING * abs(self.mean) else 0.0
        return f"{figure(self.mean)} ± {figure(margin, 2)}"

    def as_lower_bound(self) -> str:
        """As `str`, but without an upper end, for a measure that can only fall short."""
        return at_least(self.mean, self.margin)

    def to_json(self) -> dict[str, Any]:
        mean, margin = float(self.mean), self.margin
        interval = None if margin is None else [mean - float(margin), mean + float(margin)]
        return {"mean": mean, "interval": interval, "values": self.samples.tolist()}


def figure(value: float, digits: int = 3) -> str:
    """A number to read: a few significant digits, and thousands written out."""
    if 10**digits - 0.5 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"


def at_least(mean: float, margin: float | None) -> str:
    """An estimate of a lower bound on a regret, and in brackets where its interval begins."""
    start = f" ({figure(max(mean - margin, 0.0))})" if margin else ""
    return f"at least {figure(max(mean, 0.0))}{start}"
