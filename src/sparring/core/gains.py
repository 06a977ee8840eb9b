"""What players gain by deviating, as measured on episodes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

_NORMAL_95 = 1.96


@dataclass(frozen=True)
class Gains:
    """Independent measurements of gains, each with its standard error."""

    means: tuple[float, ...]
    errors: tuple[float, ...]

    def times(self, sizes: Sequence[int]) -> "Gains":
        """The gains of whole roles, from those of one player in each."""
        rows = list(zip(self.means, self.errors, sizes, strict=True))
        return Gains(
            tuple(size * mean for mean, _, size in rows),
            tuple(size * error for _, error, size in rows),
        )

    @property
    def total(self) -> float:
        """Their sum. A deviation that loses counts as zero, since the player can stay put."""
        return float(sum(max(mean, 0.0) for mean in self.means))

    @property
    def error(self) -> float:
        """The standard error of the sum."""
        return math.hypot(*self.errors)

    @property
    def interval(self) -> tuple[float, float]:
        """A 95% interval for the true total.

        Counting losses as zero turns noise into gain, the more so the more players there are. So
        the lower end is taken from the plain sum, which has no such bias.
        """
        margin = _NORMAL_95 * self.error
        return max(sum(self.means) - margin, 0.0), self.total + margin
