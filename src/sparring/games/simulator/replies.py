"""Checking what a user's simulator says that the players got."""

import math
import operator
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple, Protocol

from sparring.core.errors import printable, quoted
from sparring.core.layout import Counts
from sparring.core.table import LARGEST_PAYOFF
from sparring.formats.egta import groups_in


class Reply(NamedTuple):
    """A checked reply: the mean payoff of each strategy played, in the profile's order."""

    payoffs: list[float]
    features: dict[str, float]
    retries: int = 0


class ProfileSimulator(Protocol):
    """Plays role-symmetric profiles, and raises a `SparringError` that names one it cannot."""

    name: str
    seeded: bool
    """Whether it is told the seed."""

    def __call__(self, counts: Counts, seed: int, /) -> Reply:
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


def read_reply(reply: Any, counts: Counts) -> Reply:
    """From a reply in any form that egtaonline reads."""
    listed: dict[tuple[str, str], list[tuple[int, Any]]] = defaultdict(list)
    try:
        for role, strategy, players, payoffs in _groups(reply, counts):
            if operator.index(players) > 0:
                listed[role, strategy].append((players, payoffs))
    except (TypeError, KeyError, IndexError, AttributeError, ValueError):
        raise BadReplyError(
            f"answered {quoted(reply, 200)}, not {{role: {{strategy: payoff}}}}, "
            '{role: [[strategy, count, payoff], ...]}, "symmetry_groups", or "players" each with '
            'a "role", a "strategy" and a "payoff"'
        ) from None
    means = [
        _mean_payoff(listed.pop((role, strategy), []), count, _whose(role, strategy))
        for role, own in counts.items()
        for strategy, count in own.items()
    ]
    if listed:
        raise BadReplyError(f"added a player: nobody plays {_whose(*next(iter(listed)))}")
    features = None if "features" in counts else reply.get("features")
    return Reply(means, dict(_numbers_in(features)) if isinstance(features, Mapping) else {})


def _numbers_in(features: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    """The finite numbers. True counts as 1, and a nested name is joined by dots."""
    for name, value in features.items():
        if getattr(value, "shape", None) == ():
            value = value.item()
        if isinstance(value, Mapping):
            yield from _numbers_in(value, f"{prefix}{name}.")
        elif isinstance(value, float | Real) and abs(float(value)) <= LARGEST_PAYOFF:
            yield f"{prefix}{name}", float(value)


def _groups(reply: Any, counts: Counts) -> Iterator[Sequence[Any]]:
    """Each group's role, strategy, number of players and payoff, unchecked."""
    if _lists_objects(reply, "players", counts):
        for player in reply["players"]:
            yield player["role"], player["strategy"], 1, player["payoff"]
    elif _lists_objects(reply, "symmetry_groups", counts):
        yield from groups_in(reply)
    elif not (roles := [role for role in counts if role in reply]):
        raise KeyError
    else:
        for role in roles:
            if isinstance(given := reply[role], Mapping):  # it may cover unplayed strategies
                own = counts[role].items()
                yield from [(role, name, n, given[name]) for name, n in own if name in given]
            else:
                yield from ((role, name, n, payoffs) for name, n, payoffs in given)


def _lists_objects(reply: Any, key: str, counts: Counts) -> bool:
    """Whether the reply has this key of the protocol, as opposed to a role of the same name."""
    if (entries := reply.get(key)) is None or not isinstance(entries, list | tuple):
        return False
    return key not in counts or not any(isinstance(entry, list | tuple) for entry in entries)


def _mean_payoff(groups: list[tuple[int, Any]], count: int, whose: str) -> float:
    if len(groups) == 1 and groups[0][0] == count:
        return _mean(groups[0][1], whose)
    if not groups:
        raise BadReplyError(f"left out the payoff of {whose}")
    if (found := sum(players for players, _ in groups)) != count:
        fault = "left out a player" if found < count else "added a player"
        raise BadReplyError(f"{fault}: it listed {found} of {whose}, not {count}")
    return math.fsum(players * _mean(payoffs, whose) for players, payoffs in groups) / count


def _mean(payoffs: Any, whose: str) -> float:
    if type(payoffs) is float and abs(payoffs) <= LARGEST_PAYOFF:  # the usual case, kept quick
        return payoffs
    if not isinstance(payoffs, list | tuple) or not payoffs:
        return checked_payoff(payoffs, whose)
    return math.fsum(checked_payoff(payoff, whose) for payoff in payoffs) / len(payoffs)


@lru_cache(maxsize=4096)
def _whose(role: object, strategy: object) -> str:
    return f"{quoted(strategy)} in {quoted(role)}"
