"""What a few thousand random moves show of a game."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.policy import Float32Array
from sparring.games.playouts import random_games
from sparring.games.rules import CHANCE, TERMINAL, Position, Rules, picked

_GAMES = 24
_LONGEST = 400  # moves of a random game
_NUMBERS = 4_000_000  # in the observations that are kept
_PROBED = 60  # positions whose children are compared


class PayoffScale(NamedTuple):
    """The units of values: a payoff of `centre + spread` is a value of 1."""

    centre: float
    spread: float
    bounded: bool
    """Whether games are only won, drawn or lost, so that values lie in [-1, 1]."""
    on_the_way: bool
    """Whether anything is earned before the end. The evaluator then predicts what is to come."""

    def values(self, returns: Floats) -> Float32Array:
        return ((returns - self.centre) / self.spread).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Survey:
    """The findings. They depend on the rules alone, and not on a run's seed."""

    observations: Float32Array
    payoffs: PayoffScale
    hides_pending: bool
    """Whether an observation fails to show the move whose luck is about to be drawn."""


def survey(rules: Rules) -> Survey:
    """Play some games at random."""
    rng = np.random.default_rng(0)
    decisions, ends = list[Position](), list[Position]()
    games = random_games(rules, rules.starts(_GAMES, rng), rng)
    for move, (_, positions, movers) in enumerate(games):
        if move == _LONGEST:
            ends += positions
            break
        ends += picked(positions, np.flatnonzero(movers == TERMINAL))
        decisions += picked(positions, np.flatnonzero(movers != TERMINAL))
    kept = rng.permutation(len(decisions))[: max(_NUMBERS // rules.spaces.observation, _PROBED)]
    decisions = picked(decisions, kept)
    return Survey(
        rules.observations(decisions, rules.movers(decisions)),
        _payoffs(rules, rules.returns(ends), rules.returns(decisions)),
        any(_hides_pending(rules, position) for position in decisions[:_PROBED]),
    )


def _payoffs(rules: Rules, final: Floats, earlier: Floats) -> PayoffScale:
    on_the_way = bool(earlier.any())
    low, high = float(final.min()), float(final.max())
    highest = rules.highest_payoff
    if low == high:  # random play decided no game
        spread = highest - low if highest is not None and low < highest < np.inf else 1.0
        return PayoffScale(low, spread, False, on_the_way)
    competitive = np.ptp(final.sum(axis=1)) < 1e-6 * (high - low) or low < 0 < high
    few = len(np.unique(final)) <= 3 and highest in (None, high)
    if few and competitive and not on_the_way:
        return PayoffScale((high + low) / 2, (high - low) / 2, True, False)
    return PayoffScale(float(final.mean()), float(final.std()), False, on_the_way)


def _hides_pending(rules: Rules, position: Position) -> bool:
    """Whether two moves look alike until chance has moved, but differ in odds or in result."""
    [actions], [mover] = rules.legal([position]), rules.movers([position])
    children = rules.children([position] * len(actions), actions)
    if not (waiting := picked(children, np.flatnonzero(rules.movers(children) == CHANCE))):
        return False
    outcomes = [tuple(rules.outcomes(child)) for child in waiting]
    after = rules.children(waiting, [each[0][0] for each in outcomes])
    going = np.flatnonzero(rules.movers(after) != TERMINAL)
    viewers = np.full(len(going), mover)
    before, later = (
        [row.tobytes() for row in rules.observations(picked(each, going), viewers)]
        for each in (waiting, after)
    )
    return len(set(before)) < len(set(zip(before, later, picked(outcomes, going), strict=True)))
