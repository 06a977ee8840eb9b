"""What a few thousand random moves show of a game."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats
from sparring.core.policy import Float32Array
from sparring.games.rules import CHANCE, TERMINAL, Position, Rules, picked

_GAMES = 24
_LONGEST = 400  # moves of a random game
_NUMBERS = 4_000_000  # in the observations that are kept
_PROBED = 60  # positions whose children are compared


class Payoffs(NamedTuple):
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
    payoffs: Payoffs
    hides_pending: bool
    """Whether an observation fails to show the move whose luck is about to be drawn."""


def survey(rules: Rules) -> Survey:
    """Play some games at random."""
    rng = np.random.default_rng(0)
    positions, decisions, ends = rules.starts(_GAMES, rng), [], []
    for _ in range(_LONGEST):
        positions = past_chance(rules, positions, rng)
        over = rules.movers(positions) == TERMINAL
        ends += picked(positions, np.flatnonzero(over))
        if not (positions := picked(positions, np.flatnonzero(~over))):
            break
        decisions += positions
        positions = rules.children(positions, rules.at_random(positions, rng))
    kept = rng.permutation(len(decisions))[: max(_NUMBERS // rules.spaces.observation, _PROBED)]
    decisions = picked(decisions, kept)
    return Survey(
        rules.observations(decisions, rules.movers(decisions)),
        _payoffs(rules, rules.returns(ends + positions), rules.returns(decisions)),
        any(_hides_pending(rules, position) for position in decisions[:_PROBED]),
    )


def past_chance(
    rules: Rules, positions: list[Position], rng: np.random.Generator
) -> list[Position]:
    """The positions once chance has made its moves."""
    positions = list(positions)
    rows = np.flatnonzero(rules.movers(positions) == CHANCE)
    while len(rows):
        waiting = picked(positions, rows)
        children = rules.children(waiting, rules.drawn(waiting, rng))
        for row, child in zip(rows.tolist(), children, strict=True):
            positions[row] = child
        rows = rows[rules.movers(children) == CHANCE]
    return positions


def _payoffs(rules: Rules, final: Floats, earlier: Floats) -> Payoffs:
    on_the_way = bool(earlier.any())
    low, high = float(final.min()), float(final.max())
    highest = rules.highest_payoff
    if low == high:  # random play decided no game
        spread = highest - low if highest is not None and low < highest < np.inf else 1.0
        return Payoffs(low, spread, False, on_the_way)
    competitive = np.ptp(final.sum(axis=1)) < 1e-6 * (high - low) or low < 0 < high
    few = len(np.unique(final)) <= 3 and highest in (None, high)
    if few and competitive and not on_the_way:
        return Payoffs((high + low) / 2, (high - low) / 2, True, False)
    return Payoffs(float(final.mean()), float(final.std()), False, on_the_way)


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
