"""Whether the simulator is still the one whose payoffs a directory holds."""

from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from sparring.core.comparing import means_differ
from sparring.core.layout import Layout, Profile, describe
from sparring.runtime.store.search import Saved, Simulation

_PROFILES, _FRESH_SAMPLES = 8, 8

Replay = Callable[[list[tuple[Profile, int]]], list[list[float]]]
"""Simulates profiles, each with its seed."""


def change_in(
    layout: Layout, saved: Mapping[Simulation, Saved], replay: Replay, renamed: bool
) -> str | None:
    """What shows that the simulator has changed, if anything does."""
    by_profile: dict[Profile, list[Saved]] = defaultdict(list)
    for simulation, record in reversed(list(saved.items())):
        by_profile[simulation.profile].append(record)
    latest = {profile: by_profile[profile][0] for profile in _covering(list(by_profile))}
    again = replay([(profile, record.seed or 0) for profile, record in latest.items()])
    differing = [
        (profile, record, payoffs)
        for (profile, record), payoffs in zip(latest.items(), again, strict=True)
        if not np.allclose(payoffs, record.payoffs, rtol=1e-9, atol=0)
    ]
    if not differing:
        return None
    profile, record, payoffs = differing[0]
    if record.seed is not None and replay([(profile, record.seed)] * 3) == [payoffs] * 3:
        before, now = (", ".join(f"{pay:.6g}" for pay in row) for row in (record.payoffs, payoffs))
        return f"[{describe(layout.counts(profile))}] paid {before}, and now pays {now}"
    if renamed:
        return "it is another command or function, and its payoffs do not repeat the saved ones"
    fresh = iter(replay([(profile, n + 1) for profile in latest for n in range(_FRESH_SAMPLES)]))
    pairs = []
    for profile in latest:
        stored = np.array([record.payoffs for record in by_profile[profile]])
        new = np.array([next(fresh) for _ in range(_FRESH_SAMPLES)])
        pairs += list(zip(stored.T, new.T, strict=True))
    return "its mean payoffs are not the saved ones" if means_differ(pairs) else None


def _covering(profiles: list[Profile]) -> list[Profile]:
    """The first few profiles, and then the first to play each of the other strategies."""
    first_to_play = (np.array(profiles) > 0).argmax(axis=0)
    return list(dict.fromkeys([*profiles[:_PROFILES], *(profiles[row] for row in first_to_play)]))
