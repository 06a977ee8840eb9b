"""Distributions over profiles: what solvers return and oracles respond to."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from sparring.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Target:
    """A distribution over profiles: one mixture for each player, or a joint distribution.

    Args:
        mixtures: For each player, the probability of each of its strategies.
        joint: A probability for each profile, of which `mixtures` are then the marginals. Make such
            a target with `from_joint`.
    """

    mixtures: tuple[Floats, ...]
    joint: Floats | None = None

    def __post_init__(self) -> None:
        mixtures = tuple(np.ascontiguousarray(mixture, dtype=float) for mixture in self.mixtures)
        object.__setattr__(self, "mixtures", mixtures)
        if self.joint is not None:
            object.__setattr__(self, "joint", np.asarray(self.joint, dtype=float))

    @classmethod
    def from_joint(cls, joint: Floats, **fields: Any) -> Self:
        """From probabilities of shape (k1, ..., kn)."""
        joint = np.asarray(joint, dtype=float)
        axes = range(joint.ndim)
        marginals = (joint.sum(axis=tuple(j for j in axes if j != i)) for i in axes)
        return cls(tuple(marginals), joint, **fields)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of strategies of each player."""
        return tuple(len(mixture) for mixture in self.mixtures)

    def plain(self) -> "Target":
        """The distribution alone, without what a solver said of it."""
        return Target(self.mixtures, self.joint)

    def sample(self, rng: np.random.Generator, count: int) -> Ints:
        """Draw profiles: strategy indices of shape (count, players)."""
        if self.joint is None:
            return np.stack([rng.choice(len(mix), count, p=mix) for mix in self.mixtures], axis=1)
        cells = rng.choice(self.joint.size, count, p=self.joint.ravel())
        return np.stack(np.unravel_index(cells, self.joint.shape), axis=1)

    def embedded(self, shape: tuple[int, ...], indices: tuple[Ints, ...] | None = None) -> Self:
        """The same distribution in a larger game, on the strategies `indices` (or the first)."""
        indices = indices or tuple(np.arange(size) for size in self.shape)
        mixtures = tuple(np.zeros(size) for size in shape)
        for wide, narrow, where in zip(mixtures, self.mixtures, indices, strict=True):
            wide[where] = narrow
        joint = None
        if self.joint is not None:
            joint = np.zeros(shape)
            joint[np.ix_(*indices)] = self.joint
        return replace(self, mixtures=mixtures, joint=joint)


@dataclass(frozen=True, eq=False)
class Assignment:
    """A response that a solver asks for. A `novel` one must lie outside the population."""

    player: int
    target: Target
    novel: bool = False


@dataclass(frozen=True, eq=False)
class Solution(Target):
    """A solver's answer: a `Target`, with what the solver knows about it.

    Args:
        mixtures: For each player, the probability of each of its strategies.
        joint: A probability for each profile, of which `mixtures` are then the marginals.
        converged: Whether the answer meets the solver's own definition.
        steps: The work that the solver did.
        settled: Whether the answer depends on the table alone, so that a run with nothing new to
            add may stop.
        assignments: The responses to train, in place of one for each player against this target.
    """

    converged: bool = True
    steps: int = 0
    settled: bool = False
    assignments: tuple[Assignment, ...] = ()


def uniform_mixtures(shape: tuple[int, ...]) -> tuple[Floats, ...]:
    """Equal weight on each strategy of each player."""
    return tuple(np.full(size, 1.0 / size) for size in shape)


def pure_mixtures(shape: tuple[int, ...], profile: tuple[int, ...]) -> tuple[Floats, ...]:
    """All of each player's weight on that player's strategy in `profile`."""
    return tuple(np.eye(1, size, index)[0] for size, index in zip(shape, profile, strict=True))


def normalised(weights: Floats) -> Floats:
    """Weights as probabilities, with the negatives that rounding leaves set to zero."""
    positive = np.maximum(weights, 0.0)
    probabilities: Floats = positive / positive.sum()
    return probabilities


def on_support(
    population: Sequence[Sequence[Any]], targets: Sequence[Target]
) -> tuple[list[list[Any]], list[Target]]:
    """The strategies that any of the targets plays, and the targets over those alone."""
    played = [
        np.flatnonzero(sum(each)).tolist()
        for each in zip(*(t.mixtures for t in targets), strict=True)
    ]
    kept = [[each[k] for k in indices] for each, indices in zip(population, played, strict=True)]
    return kept, [
        Target(
            tuple(mix[indices] for mix, indices in zip(target.mixtures, played, strict=True)),
            None if target.joint is None else target.joint[np.ix_(*played)],
        )
        for target in targets
    ]


def seat_by_seat(profiles: Iterable[Target]) -> Target:
    """The profile in which player i plays as in the i-th of these."""
    return Target(tuple(profile.mixtures[i] for i, profile in enumerate(profiles)))
