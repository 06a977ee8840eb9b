"""The members of a learning method's population by kind, and the profiles made of them."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.target import Target, normalised
from sparring.loop.method import Newcomer
from sparring.loop.state import State
from sparring.methods.learner import LastingLearner

Kind: TypeAlias = Literal["snapshot", "greedy", "response"]

LATE = 0.1
"""The share of the training from which the late mean takes its snapshots."""
LONG = 0.5
_FADING = 0.5  # the weight of a round's responses, against those of the round after


def member_name(kind: Kind, steps: int) -> str:
    """A member is named by its kind and by the steps that the run had taken when it was made."""
    return f"{kind} at {steps:,}"


def snapshots_of(
    method: LastingLearner, trained: dict[str, Any], before: int, steps: int
) -> list[Newcomer]:
    """The snapshots of a stretch of `steps` that began after `before`."""
    taken = trained["snapshots"]
    return [
        Newcomer(
            player,
            method.load(arrays),
            member_name("snapshot", before + steps * part // len(taken)),
        )
        for part, snapshot in enumerate(taken, start=1)
        for player, arrays in enumerate(snapshot)
    ]


class Members:
    """Profiles over a run's population. A kind that has no member yet stands for random play."""

    def __init__(self, state: State) -> None:
        self._names = state.names

    def latest(self, kind: Kind = "snapshot") -> Target:
        """Each player's newest member of a kind."""
        return self.mean(0.0, kind)

    def mean(self, share: float, kind: Kind = "snapshot") -> Target:
        """Equal weight on the members that were made in the last `share` of the training."""
        return _profile([made >= (1 - share) * made.max() for made in self._made(kind)])

    def greedy(self) -> Target:
        """The greedy copy of the latest snapshot, or with continuous actions that snapshot."""
        pairs = zip(self.latest("greedy").mixtures, self.latest().mixtures, strict=True)
        return Target(tuple(snapshot if copy[0] else copy for copy, snapshot in pairs))

    def responses(self) -> Target:
        """The responses, of which the later weigh more."""
        ages = [np.unique(-made, return_inverse=True)[1] for made in self._made("response")]
        pairs = zip(ages, self._made("response"), strict=True)
        weights = [_FADING**age * (made >= 0) for age, made in pairs]
        return _profile([np.where(own > 0.1, own, 0.0) for own in weights])

    def _made(self, kind: Kind) -> list[Floats]:
        """For each player, the steps at which each member of this kind was made, and else -1."""
        prefix = member_name(kind, 0).removesuffix("0")

        def steps(name: str) -> int:
            return (
                int(name.removeprefix(prefix).replace(",", "")) if name.startswith(prefix) else -1
            )

        made = [np.array([steps(name) for name in names], float) for names in self._names]
        for own in made:
            own[0] = 0 if own.max() < 0 else own[0]
        return made


def blend(profiles: Sequence[Target], weights: Sequence[Floats]) -> Target:
    """The profile in which each player draws one of `profiles` by its own weights."""
    parts = zip(weights, *(profile.mixtures for profile in profiles), strict=True)
    return _profile([own @ np.array(mixtures) for own, *mixtures in parts])


def _profile(weights: Sequence[Any]) -> Target:
    return Target(tuple(normalised(np.asarray(own, float)) for own in weights))
