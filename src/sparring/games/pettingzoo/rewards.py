"""What an agent of an AEC environment has earned, which the environment may tell in two ways."""

import math


class Earnings:
    """One agent's rewards in one episode. They are what `last()` shows at its turns, added up.

    Two slips are common, and `env.rewards` then tells the truth: `last()` always shows 0, or it
    shows the total so far.
    """

    __slots__ = ("_agreed", "_always_total", "_always_zero", "_shown", "listed")

    def __init__(self) -> None:
        self.listed = 0.0
        """The sum of the agent's entries in `env.rewards`."""
        self._shown = 0.0
        self._agreed = self._always_zero = self._always_total = True

    def total(self, shown: float) -> float:
        """All that is earned so far, at a turn where `last()` shows this reward."""
        self._shown += shown
        self._always_zero &= shown == 0
        self._always_total &= math.isclose(shown, self.listed, rel_tol=1e-5)
        self._agreed = math.isclose(self._shown, self.listed, rel_tol=1e-5)
        return self.listed if self._always_zero or self._always_total else self._shown

    def total_on_leaving(self, pending: float) -> float:
        """The same for an agent that got no last turn. Its pending reward may have been deleted."""
        agreed = self._always_zero or self._always_total or self._agreed
        return self.listed if agreed and not pending else self.total(pending)
