"""Profiles that are made of a run's members."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.protocols import Strategy
from sparring.core.target import Target, normalised
from sparring.loop.method import Newcomer
from sparring.loop.run import Run


def mean_of(run: Run, kind: str, share: float = 0.0, power: float = 0.0) -> Target:
    """The members of a kind from the last `share` of the steps, weighted by their steps to a power.

    A share of 0 gives the newest. A player who has no such member gets its first strategy.
    """
    mixtures = []
    for members in run.members:
        made = np.array([each.steps if each.kind == kind else -1 for each in members])
        made[0] = 0 if made.max() < 0 else made[0]
        times = (made + 1) / (made.max() + 1)
        mixtures.append(normalised(np.where(times >= 1 - share, times**power, 0) * (made >= 0)))
    return Target(tuple(mixtures))


def newest(run: Run, kind: str) -> list[Strategy]:
    """Each player's newest strategy of a kind, or else its first strategy."""
    pairs = zip(run.population, mean_of(run, kind).mixtures, strict=True)
    return [strategies[np.flatnonzero(mixture)[-1]] for strategies, mixture in pairs]


def greedy_copies(snapshots: Sequence[Newcomer]) -> list[Newcomer]:
    """The snapshots as they would play with their likeliest actions, unless all do already."""
    heads = [each.strategy.head for each in snapshots]
    if "softmax" not in heads:
        return []
    return [
        replace(
            each,
            strategy=replace(each.strategy, head="greedy" if head == "softmax" else head),
            name=f"greedy at {each.steps:,}",
            kind="greedy",
        )
        for each, head in zip(snapshots, heads, strict=True)
    ]


def blend(profiles: Sequence[Target], weights: Sequence[Floats]) -> Target:
    """The profile in which each player draws one of `profiles`, by its row of `weights`."""
    parts = zip(weights, *(profile.mixtures for profile in profiles), strict=True)
    return Target(tuple(normalised(row @ np.array(mixtures)) for row, *mixtures in parts))
