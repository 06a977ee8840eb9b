"""α-rank's Markov chain, in which one mutant at a time may take over a population.

A chain has far more links than its game has payoffs, so they are worked out as they are needed.
"""

import math
from typing import NamedTuple

import numpy as np

from sparring.core.arrays import Floats, Ints
from sparring.core.system.kernels import kernel

NEGLIGIBLE = -37.0  # the logarithm of a share that rounding would lose
_KEPT_LINKS = 30_000_000  # of 12 bytes each


class Invasions(NamedTuple):
    """The links run both ways, and every state has as many."""

    values: Floats  # (players, profiles) of payoffs, or (residents, mutants) of gains
    sizes: Ints  # each player's strategies. It is empty for one population
    links: int  # of a state
    alpha: float
    rounding: float  # a gain of no more than this is neutral
    population_size: int

    @property
    def states(self) -> int:
        return int(self.values.shape[1])


def among_profiles(payoffs: Floats) -> tuple[Floats, Ints, int]:
    """With a population for each player, a state is a profile."""
    sizes = np.array(payoffs.shape[1:])
    return np.array(payoffs.reshape(len(sizes), -1), order="C"), sizes, int(sum(sizes - 1))


def among_strategies(payoffs: Floats) -> tuple[Floats, Ints, int]:
    """With one population a state is a strategy, and a lone mutant plays residents."""
    mutants = np.arange(payoffs.shape[1])
    match = mutants, *[mutants[:, None]] * (len(payoffs) - 1)
    gains = np.subtract(payoffs[0][match], payoffs[-1][match], order="C")
    return gains, np.zeros(0, int), len(mutants) - 1


class Chain(NamedTuple):
    """The rows of `inward_links` for the first states, kept since they are read at every sweep."""

    invasions: Invasions
    leaving: Floats  # the log of each state's total outward rate
    neighbours: Ints  # the last row is scratch, for any later state
    inward: Floats


def chain_of(invasions: Invasions) -> Chain:
    shape = min(invasions.states, _KEPT_LINKS // invasions.links) + 1, invasions.links
    chain = Chain(invasions, np.empty(invasions.states), np.empty(shape, np.int32), np.empty(shape))
    _fill(*chain)
    return chain


@kernel
def _fill(invasions: Invasions, leaving: Floats, neighbours: Ints, inward: Floats) -> None:
    for state in range(len(leaving)):
        _log_rates(invasions, state, False, neighbours[-1], inward[-1])
        leaving[state] = log_sum(inward[-1])
        if state < len(inward) - 1:
            _log_rates(invasions, state, True, neighbours[state], inward[state])


@kernel
def inward_links(chain: Chain, state: int) -> tuple[Ints, Floats]:
    """The states that lead to this one, and the log rates at which they do."""
    row = min(state, len(chain.inward) - 1)
    if row == len(chain.inward) - 1:
        _log_rates(chain.invasions, state, True, chain.neighbours[row], chain.inward[row])
    return chain.neighbours[row], chain.inward[row]


@kernel
def takeovers(
    invasions: Invasions, state: int, back: bool, neighbours: Ints, gains: Floats
) -> None:
    """Write the states one takeover away, and α times the mutant's gain going there or back."""
    values, link, stride = invasions.values, 0, invasions.values.shape[1]
    for player, size in enumerate(invasions.sizes):
        stride //= size
        own = state // stride % size
        for shift in range(1, size):
            neighbours[link] = state + stride * (size * (shift > own) - shift)
            gain = values[player, neighbours[link]] - values[player, state]
            gains[link] = -gain if back else gain
            link += 1
    for shift in range(1, 0 if len(invasions.sizes) else stride):
        neighbours[shift - 1] = mutant = (state + shift) % stride
        gains[shift - 1] = values[mutant, state] if back else values[state, mutant]
    for link in range(len(gains)):
        gains[link] *= invasions.alpha if abs(gains[link]) > invasions.rounding else 0.0


@kernel
def _log_rates(
    invasions: Invasions, state: int, back: bool, neighbours: Ints, rates: Floats
) -> None:
    takeovers(invasions, state, back, neighbours, rates)
    for link in range(len(rates)):
        rates[link] = log_fixation(rates[link], invasions.population_size)


@kernel
def log_sum(logs: Floats) -> float:
    largest, total = -np.inf, 0.0
    for log in logs:
        largest = max(largest, log)
    for log in logs:
        if log - largest > NEGLIGIBLE:
            total += math.exp(log - largest)
    return largest + math.log(total)


@kernel
def log_fixation(gain: float, population_size: int) -> float:
    """The logarithm of (1 - exp(-gain)) / (1 - exp(-population_size * gain))."""
    size = abs(gain)
    if size < 1e-300:
        return -math.log(population_size)
    uphill = 0.0 if size > 37 else math.log(math.expm1(-size) / math.expm1(-population_size * size))
    return uphill + (population_size - 1) * min(gain, 0.0)
