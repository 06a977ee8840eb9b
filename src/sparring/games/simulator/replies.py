"""Checking what a user's simulator says that the players got."""

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple, Protocol

from sparring.core.errors import printable, quoted
from sparring.core.layout import Counts
from sparring.core.table import LARGEST_PAYOFF


class Outcome(NamedTuple):
    """One simulation: the mean payoff of each strategy played, in the order of the profile."""

    payoffs: list[float]
    retries: int = 0


class ProfileSimulator(Protocol):
    """Plays role-symmetric profiles, and raises a `SparringError` that names one it cannot."""

    name: str

    def __call__(self, counts: Counts, seed: int, /) -> Outcome:
        """Simulate the profile once."""

    def close(self) -> None:
        """Stop whatever was started."""


class BadReplyError(Exception):
    """A reply that cannot be used. The text says what the simulator did, in the past tense."""


def checked_payoff(value: Any, whose: str) -> float:
    """The value as a float, if it is a finite number."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    is_number: bool = isinstance(value, float | Real) and not isinstance(value, bool)
    if not is_number or not abs(value) <= LARGEST_PAYOFF:
        shown = "NaN" if isinstance(value, float) and math.isnan(value) else repr(value)[:60]
        raise BadReplyError(f"gave {whose} a payoff of {printable(shown)}, not a finite number")
    return float(value)


def payoffs_by_player(reply: Any, counts: Counts) -> list[float]:
    """From `{"players": [{"role": ..., "strategy": ..., "payoff": ...}, ...]}`."""
    groups = defaultdict(list)
    try:
        for player in reply["players"]:
            groups[player["role"], player["strategy"]].append(player["payoff"])
    except (TypeError, KeyError, IndexError):
        raise BadReplyError(
            f'answered {quoted(reply, 200)}, not "players" each with a "role", a "strategy" and '
            'a "payoff"'
        ) from None
    means = []
    for role, own in counts.items():
        for strategy, count in own.items():
            whose, payoffs = _group(role, strategy), groups.pop((role, strategy), [])
            if len(payoffs) != count:
                fault = "left out a player" if len(payoffs) < count else "added a player"
                raise BadReplyError(f"{fault}: it listed {len(payoffs)} of {whose}, not {count}")
            means.append(math.fsum(checked_payoff(payoff, whose) for payoff in payoffs) / count)
    if groups:
        raise BadReplyError(f"added a player: nobody plays {_group(*next(iter(groups)))}")
    return means


def payoffs_by_strategy(reply: Any, counts: Counts) -> list[float]:
    """From `{role: {strategy: payoff}}`, which may cover strategies that nobody plays."""
    if not isinstance(reply, Mapping):
        raise BadReplyError(f"returned {quoted(reply)}, not {{role: {{strategy: payoff}}}}")
    means = []
    for role, own in counts.items():
        given = reply.get(role)
        for strategy in own:
            if not isinstance(given, Mapping) or strategy not in given:
                raise BadReplyError(f"left out the payoff of {_group(role, strategy)}")
            means.append(checked_payoff(given[strategy], _group(role, strategy)))
    return means


@lru_cache(maxsize=4096)
def _group(role: object, strategy: object) -> str:
    return f"{quoted(strategy)} in {quoted(role)}"
