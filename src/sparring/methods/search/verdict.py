"""Whether its check confirms an equilibrium, leaves it in doubt, or refutes it.

`scale` is always the regret of play at random.
"""

from sparring.methods.search.found import Found
from sparring.methods.search.result import Bounds, SearchEquilibrium

_CLOSE = 0.1  # of the scale: an upper end that counts as confirming
_FAR = 0.05  # a lower end that refutes


def doubt_of_interval(interval: Bounds | None, scale: float, tolerated: float = 0.0) -> str | None:
    """Why it does not confirm. A sure gain is `tolerated` up to that share of the scale."""
    if interval is None:
        return "the budget leaves too few simulations to check it, or to see a payoff vary"
    low, high = interval
    if low > 0 and high > tolerated * scale:
        return "fresh simulations show that a deviation gains, so it needs a larger budget"
    return "the budget leaves the interval on its regret wide" if high > _CLOSE * scale else None


def doubt_of_finding(finding: Found, interval: Bounds | None, scale: float) -> str | None:
    """A subgame's race confirms it, if that was finished. Otherwise the interval must."""
    if finding.candidate is None or finding.reason is not None:
        doubt = doubt_of_interval(interval, scale)
        return doubt and (finding.reason or doubt)
    if interval is None:
        return "the samples cannot rule out a rare win. If there is no noise, give --samples 1"
    return None


def is_refuted(equilibrium: SearchEquilibrium, scale: float) -> bool:
    """Whether it is unconfirmed, and either far from equilibrium or stable with no basin."""
    low, _ = equilibrium.regret_interval or (0.0, 0.0)
    unreached = bool(equilibrium.stable) and equilibrium.basin == 0
    return not equilibrium.confirmed and (low > _FAR * scale or unreached)
