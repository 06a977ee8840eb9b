"""A trained evaluator as a strategy, and as plain arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from sparring.core.arrays import Arrays, Bools
from sparring.core.errors import InputError
from sparring.core.policy import Actions, Float32Array, Spaces
from sparring.core.protocols import Population
from sparring.games.rules import Moves
from sparring.learning.lookahead.evaluator import Architecture, Evaluator, Weights
from sparring.learning.lookahead.patterns import Patterns
from sparring.learning.lookahead.survey import PayoffScale


@dataclass(frozen=True, eq=False)
class PatternPolicy:
    """One player's side of an evaluator. It acts by the policy head alone, and needs no rules."""

    architecture: Architecture
    weights: Weights
    player: int
    gap: float = 0.3
    """How far the moves that were tried in training fell short of the best, on average."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "evaluator"}

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.architecture, self.weights)

    @property
    def spaces(self) -> Spaces:
        return Spaces(len(self.architecture.patterns.blank), self.architecture.actions)

    def act(self, observations: Float32Array, legal: Bools) -> Actions:
        """The legal action of highest logit in each row."""
        observations, legal = np.array(observations, np.float32, order="C"), np.asarray(legal)
        rows, spaces = len(observations), self.spaces
        if (observations.shape, legal.shape) != (
            (rows, spaces.observation),
            (rows, spaces.actions),
        ):
            raise InputError(
                f"This strategy was given observations of shape {observations.shape} and a mask of "
                f"shape {legal.shape}. Give it (rows, {spaces.observation}) and (rows, "
                f"{spaces.actions}), from the game in which it was trained."
            )
        places = np.flatnonzero(legal)
        starts = np.searchsorted(places, np.arange(rows + 1) * spaces.actions)
        inputs = self.architecture.inputs(observations, np.full(rows, self.player))
        logits = np.full(legal.shape, -np.inf, np.float32)
        logits.flat[places] = self.evaluator(inputs, Moves(starts, places % spaces.actions))[1]
        best: Actions = logits.argmax(axis=1)
        return best

    def to_arrays(self) -> Arrays:
        architecture = self.architecture
        sizes = self.player, architecture.players, architecture.actions, architecture.hides_pending
        return {
            "sizes": np.array(sizes),
            "gap": np.array(self.gap),
            "payoffs": np.array(architecture.payoffs, float),
            **architecture.patterns._asdict(),
            **self.weights._asdict(),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The kernels check no bounds, so what is stored is checked to fit together."""
        try:
            player, players, actions, hides_pending = arrays["sizes"].tolist()
            centre, spread, bounded, on_the_way = arrays["payoffs"].tolist()
            patterns = Patterns(*(np.array(arrays[name]) for name in Patterns._fields))
            weights = Weights(*(np.array(arrays[name]) for name in Weights._fields))
            payoffs = PayoffScale(centre, spread, bool(bounded), bool(on_the_way))
            architecture = Architecture(patterns, players, actions, payoffs, bool(hides_pending))
            if 0 <= player < players and architecture.fits(weights):
                return cls(architecture, weights, player, float(arrays["gap"]))
        except (LookupError, ValueError):
            pass
        raise InputError(
            f"The stored arrays ({', '.join(arrays)}) are not an evaluator. Give the method with "
            "which the run was made."
        )


def has_evaluator(population: Population) -> bool:
    """Whether any of the strategies was trained by looking ahead."""
    return any(isinstance(each, PatternPolicy) for strategies in population for each in strategies)
