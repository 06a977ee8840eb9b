"""Whether the simulator is still the one whose payoffs a directory holds."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from sparring.core.comparing import means_differ
from sparring.core.layout import Counts, describe
from sparring.runtime.store.search import Simulation

_LATEST, _MOST_PROFILES, _FRESH_SAMPLES = 8, 32, 8

Replay: TypeAlias = Callable[[list[tuple[Counts, int]]], list[list[float]]]
"""Simulates profiles, each with its seed."""


def change_in(saved: Sequence[Simulation], replay: Replay, renamed: bool) -> str | None:
    """What shows that the simulator has changed, if anything does."""
    chosen = _covering(saved)
    again = replay([(each.counts, each.seed or 0) for each in chosen])
    differing = [
        (old, payoffs)
        for old, payoffs in zip(chosen, again, strict=True)
        if not np.allclose(payoffs, old.payoffs, rtol=1e-9, atol=0)
    ]
    if not differing:
        return None
    old, payoffs = differing[0]
    if old.seed is not None and replay([(old.counts, old.seed)] * 3) == [payoffs] * 3:
        before, now = (", ".join(f"{pay:.6g}" for pay in row) for row in (old.payoffs, payoffs))
        return f"[{describe(old.counts)}] paid {before}, and now pays {now}"
    if renamed:
        return "it is another command or function, and its payoffs do not repeat the saved ones"
    fresh = iter(replay([(each.counts, n + 1) for each in chosen for n in range(_FRESH_SAMPLES)]))
    pairs = []
    for old in chosen:
        stored = np.array([each.payoffs for each in saved if each.counts == old.counts])
        new = np.array([next(fresh) for _ in range(_FRESH_SAMPLES)])
        pairs += list(zip(stored.T, new.T, strict=True))
    return "its mean payoffs are not the saved ones" if means_differ(pairs) else None


def _covering(saved: Sequence[Simulation]) -> list[Simulation]:
    """The latest few profiles, and then the latest to play each of the other strategies."""
    chosen: list[Simulation] = []
    covered: set[tuple[str, str]] = set()
    for each in reversed(saved):
        played = {(role, name) for role, own in each.counts.items() for name in own}
        wanted = len(chosen) < _LATEST or not played <= covered
        if wanted and all(each.counts != other.counts for other in chosen):
            chosen.append(each)
            covered |= played
        if len(chosen) == _MOST_PROFILES:
            break
    return chosen
